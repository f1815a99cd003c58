//! `cn-ooc build`

use crate::input_flags::InputFlags;
use crate::job::{Job, Summary};
use cn_ooc::internal::build::{Duplicates, Options, build};
use cn_ooc::internal::input::Inputs;
use cn_ooc::internal::store::Kind;
use cn_ooc::internal::units::{bytes, counted};
use cn_ooc::{Error, Result};
use serde_json::json;
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "Examples:
  cn-ooc build graph.txt
  cn-ooc build part-*.csv.gz --columns src,dst --memory 2G
  cn-ooc generate rmat --scale 20 | cn-ooc build - --store rmat.store";

/// Sort a graph into a store
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[group(id = "build")]
pub struct Args {
    /// Files, a folder of parts, or - for stdin
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Replace a store that was built from other input
    #[arg(long)]
    pub force: bool,
    #[command(flatten)]
    reading: InputFlags,
    /// What a pair given several times weighs [default: refuse unequal weights]
    #[arg(long, value_name = "RULE")]
    duplicates: Option<DuplicatesFlag>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DuplicatesFlag {
    /// The largest of its weights
    Max,
    /// The sum over all its lines, in either direction. A line without a weight weighs 1
    Sum,
}

impl Args {
    pub fn inputs(&self) -> Result<Inputs> {
        Inputs::resolve(&self.inputs)
    }

    /// The inputs that are folders of parts.
    pub fn folders(&self) -> Vec<PathBuf> {
        self.inputs.iter().filter(|path| path.is_dir()).cloned().collect()
    }

    pub fn run(self, job: &Job) -> Result<Summary> {
        self.build(job, &self.inputs()?, job.flags.store_path())
    }

    pub fn build(&self, job: &Job, inputs: &Inputs, path: &Path) -> Result<Summary> {
        let input = self.reading.options()?;
        let duplicates = match self.duplicates {
            None => Duplicates::Refuse,
            Some(_) if input.hypergraph => {
                return Err(Error::Invalid(
                    "a hypergraph counts repeats; drop --duplicates".into(),
                ));
            }
            Some(DuplicatesFlag::Max) if input.weights.is_none() => {
                let message = "--duplicates max chooses among weights; add --weights, or drop it";
                return Err(Error::Invalid(message.into()));
            }
            Some(DuplicatesFlag::Max) => Duplicates::Max,
            Some(DuplicatesFlag::Sum) => Duplicates::Sum,
        };
        let options = Options { input, duplicates, force: self.force, folders: self.folders() };
        let (store, report) = build(&job.context, path, inputs, &options)?;

        let (graph, adjacency_bytes) = (store.graph(), store.adjacency_file().bytes);
        let mut lines = match &report {
            Some(report) => [&[format!("Read {}.", report.detected)], &report.notices[..]].concat(),
            None => vec!["Already built from this input; nothing to do.".into()],
        };
        let (nodes, repeats) = (counted(graph.nodes, "node"), counted(graph.duplicates, "repeat"));
        let loops = counted(graph.self_loops, "self-loop");
        lines.push(match graph.kind {
            Kind::Plain => {
                format!("{nodes}, {}; dropped {loops} and {repeats}.", counted(graph.edges, "edge"))
            }
            Kind::Weighted => {
                format!(
                    "{nodes}, {}; dropped {loops}, merged {repeats}.",
                    counted(graph.edges, "weighted edge")
                )
            }
            Kind::Hypergraph => format!(
                "{nodes}, {}, expanded into {}.",
                counted(graph.hyperedges, "hyperedge"),
                counted(graph.edges, "weighted edge")
            ),
        });
        let size = bytes(store.files().map(|file| file.bytes).sum());
        let per_edge = adjacency_bytes as f64 / graph.edges as f64;
        lines.push(format!(
            "The store takes {size}, with {per_edge:.2} bytes an edge of adjacency."
        ));
        let json = json!({
            "nodes": graph.nodes,
            "edges": graph.edges,
            "self_loops": graph.self_loops,
            "duplicates": graph.duplicates,
            "adjacency_bytes": adjacency_bytes,
            "wedges": graph.wedges,
            "kind": graph.kind,
            "hyperedges": (graph.kind == Kind::Hypergraph).then_some(graph.hyperedges),
            "up_to_date": report.is_none(),
            "detected": report.as_ref().map(|report| &report.detected),
            "notices": report.as_ref().map_or(&[][..], |report| &report.notices),
            "zero_weights": report.as_ref().map(|report| report.zero_weights),
        });
        Ok(Summary::new(lines.join("\n"), json))
    }
}
