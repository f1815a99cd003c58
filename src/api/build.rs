//! Building a store, and what to say of it.

use super::figures::{BuildFigures, Figures};
use super::input::Input;
use super::reading::BuildOptions;
use super::store::Store;
use super::summary::Summary;
use crate::base::error::Result;
use crate::base::message::Message;
use crate::base::units::{bytes, counted, grouped};
use crate::build::build;
use crate::input::Inputs;
use crate::runtime::durable::Audience;
use crate::store::{GraphInfo, Kind, ProjectionInfo};

pub(super) const DIRECTIONS_ADDED: &str = "Some pairs weigh otherwise in one direction than in the \
    other, so the two directions of every pair were added up.";

impl Store {
    /// Sorts a graph into the store, dropping direction, repeats and self-loops. It does nothing if
    /// the store holds these very files already.
    pub fn build(&mut self, input: Input, options: &BuildOptions) -> Result<Summary> {
        let options = options.resolve()?;
        self.close();
        // Pins are node numbers of the graph that was there.
        self.pins = None;
        let (store, built) = input.supply(|edges| {
            let audience = edges.inputs().map_or(Audience::Anyone, Inputs::audience);
            let of_files = self.keep_private(audience);
            build(&self.context, self.path(), edges, &options, of_files)
        })?;
        let is_directed = built.as_ref().map(|built| built.is_directed);
        let report = built.map(|built| built.report);

        let (graph, adjacency_bytes) = (store.graph(), store.adjacency_file().bytes);
        let mut lines = match &report {
            Some(report) => [&[format!("Read {}.", report.detected)], &report.notices[..]].concat(),
            None => vec!["Already built from this input; nothing to do.".into()],
        };
        let (nodes, repeats) = (counted(graph.nodes, "node"), counted(graph.duplicates, "repeat"));
        let loops = counted(graph.self_loops, "self-loop");
        let projection = graph.projection.as_ref();
        lines.push(match (projection, graph.kind) {
            (Some(info), _) => describe_projection(graph, info),
            (_, Kind::Plain) => {
                format!("{nodes}, {}; dropped {loops} and {repeats}.", counted(graph.edges, "edge"))
            }
            (_, Kind::Weighted) => {
                format!(
                    "{nodes}, {}; dropped {loops}, merged {repeats}.",
                    counted(graph.edges, "weighted edge")
                )
            }
            (_, Kind::Hypergraph) => format!(
                "{nodes}, {}, expanded into {}.",
                counted(graph.hyperedges, "hyperedge"),
                counted(graph.edges, "weighted edge")
            ),
        });
        if is_directed == Some(true) {
            lines.push(DIRECTIONS_ADDED.into());
        }
        let sides =
            graph.is_bipartite().then(|| [graph.nodes - graph.right_nodes, graph.right_nodes]);
        lines.extend(sides.map(|[left, right]| {
            format!(
                "Bipartite: {} in the first column, {} in the second.",
                counted(left, "node"),
                grouped(right)
            )
        }));
        let size = bytes(store.files().map(|file| file.bytes).sum());
        let per_edge = adjacency_bytes as f64 / graph.edges as f64;
        lines.push(if store.has_pairs() {
            format!("The store takes {size}, with {per_edge:.2} bytes an edge of adjacency.")
        } else {
            format!("The store takes {size}. It holds the memberships, and no pairs.")
        });
        let figures = BuildFigures {
            nodes: graph.nodes,
            edges: graph.known_edges(),
            self_loops: graph.self_loops,
            duplicates: graph.known_edges().map(|_| graph.duplicates),
            adjacency_bytes,
            wedges: store.has_pairs().then_some(graph.wedges),
            kind: graph.kind,
            sides,
            hyperedges: (graph.hyperedges > 0).then_some(graph.hyperedges),
            memberships: projection.map(|info| info.memberships),
            pairs: projection.map(|info| info.pairs),
            similarity: projection.map(|info| info.similarity),
            groups_left_out: projection.map(|info| info.groups_left_out),
            up_to_date: report.is_none(),
            detected: report.as_ref().map(|report| report.detected.clone()),
            notices: report.iter().flat_map(|it| &it.notices).map(|it| Message::new(it)).collect(),
            directed: is_directed,
            missing_ends: report.as_ref().map(|report| report.missing_ends),
            zero_weights: report.as_ref().map(|report| report.zero_weights),
        };
        Ok(Summary::of(lines.join("\n"), Figures::Build(figures)))
    }
}

fn describe_projection(graph: &GraphInfo, info: &ProjectionInfo) -> String {
    let edges = graph.known_edges().map(|edges| format!(", which are {}", counted(edges, "edge")));
    let left_out = format!(" Left out {} for their size.", counted(info.groups_left_out, "group"));
    format!(
        "{}, {} in {}. They make {}{}, weighed by {}{}.{}",
        counted(graph.nodes, "node"),
        counted(info.memberships, "membership"),
        counted(graph.hyperedges, "group"),
        counted(info.pairs, "pair"),
        edges.unwrap_or_default(),
        info.similarity.name(),
        if info.has_values { " of the memberships' weights" } else { "" },
        if info.groups_left_out > 0 { &left_out } else { "" },
    )
}

/// `12 edges`, or what is known of the edges of a projection that has too many pairs to count them.
pub(super) fn describe_edges(graph: &GraphInfo) -> String {
    let bound = if graph.known_edges().is_some() { "" } else { "up to " };
    format!("{bound}{}", counted(graph.max_edges(), "edge"))
}
