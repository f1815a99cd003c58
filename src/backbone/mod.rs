//! Keeps the strong edges of a graph, exactly and at their own weights: each node's nearest neighbours,
//! the edges above a weight, or those that score highest. Nothing is promised of the spectrum.
//!
//! Edges are compared by score, then by a hash of the seed and their labels. That order is total, and
//! every list on disk is in it, so the result depends on neither threads nor memory.

mod graph;
mod highest;
mod local;
mod neighbours;
mod projected;
mod ranked;
mod ranking;
mod scores;

pub use scores::Scores;

use crate::base::error::Result;
use crate::base::names::choices;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::sorted::merge_edges;
use crate::graph::{Columns, Edge, EdgeBlock};
use crate::projection::Projection;
use crate::runtime::context::Context;
use crate::sort::{Sorter, flush};
use crate::store::StoredGraph;
use graph::Selectable;
use highest::{Forest, keep_highest};
use neighbours::{best_neighbours, undirected};
use ranking::{Measure, Ranking};
use scores::Scoring;

choices! {
    /// What a backbone's edges score highest in. With t common neighbours, degree d and strength s:
    Backbone for "backbone" -> Scoring {
        /// The larger, over both ends, of 1 − ln(rank)/ln d, with an end's edges ranked by Jaccard
        /// (Satuluri, Parthasarathy and Ruan, 2011).
        LocalSimilarity = "local-similarity" => Scoring::ByRank(Measure::Jaccard),
        /// The same, ranked by the other end's degree (Lindner et al., 2015).
        LocalDegree = "local-degree" => Scoring::ByRank(Measure::OtherDegree),
        /// The larger, over both ends, of 1 − (1 − w/s)^(d − 1) (Serrano, Boguñá and Vespignani, 2009).
        Disparity = "disparity" => Scoring::Direct(Measure::Disparity),
        /// t/(d_u + d_v − t).
        Jaccard = "jaccard" => Scoring::Direct(Measure::Jaccard),
        /// t.
        Triangles = "triangles" => Scoring::Direct(Measure::Triangles),
        /// The edge's weight.
        Weight = "weight" => Scoring::Direct(Measure::Weight),
    }
}

/// Which edges to keep.
#[derive(Clone, Copy, Debug)]
pub struct Selection {
    pub rule: Rule,
    /// Whether the best edges that keep every component whole are kept too.
    pub is_connected: bool,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// Each node's `count` best edges, as far as they weigh `min_weight`.
    Top {
        count: u32,
        ends: Ends,
        min_weight: f64,
    },
    MinWeight(f64),
    Backbone {
        score: Backbone,
        edges: u64,
    },
}

/// At which of its ends an edge must be among the best.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ends {
    Either,
    Both,
    /// Each end that lists it gives an arc from that end.
    Directed,
}

/// The edges that were kept. A backbone's are best first, and arcs are by node and then best first.
/// Any others are in store order, before those that connect.
pub struct Selected {
    pub edges: EdgeSpill,
    /// How many edges are there only to keep components whole.
    pub connecting: u64,
    /// Whether that took more than the size asked.
    pub too_small: bool,
}

impl Selection {
    /// Whether it needs the common neighbours of a graph that `is_plain`, or of one with weights.
    pub fn needs_counts(&self, is_plain: bool) -> bool {
        let is_ranked = self.is_connected || !matches!(self.rule, Rule::MinWeight(_));
        is_ranked && self.scoring(is_plain).measure().columns() == Columns::All
    }

    fn scoring(&self, is_plain: bool) -> Scoring {
        match self.rule {
            Rule::Backbone { score, .. } => score.kind(),
            _ => Scoring::Direct(if is_plain { Measure::Jaccard } else { Measure::Weight }),
        }
    }

    /// A projection needs its pairs only if the selection needs counts.
    pub fn select(&self, context: &Context, store: &StoredGraph) -> Result<Selected> {
        match Projection::of(context, store)?.filter(|_| !self.needs_counts(false)) {
            Some(projection) => self.select_from(context, &projection),
            None => self.select_from(context, store),
        }
    }

    fn select_from(&self, context: &Context, graph: &dyn Selectable) -> Result<Selected> {
        let scoring = self.scoring(graph.has_no_weights());
        let ranking = || Ranking::new(context, graph, scoring.measure(), self.seed);
        let (mut edges, ranking) = match self.rule {
            Rule::Backbone { edges, .. } => return self.backbone(ranking()?, scoring, edges),
            Rule::MinWeight(least) => {
                (at_least(context, graph, least)?, self.is_connected.then(ranking).transpose()?)
            }
            Rule::Top { count, ends, min_weight } => {
                let ranking = ranking()?;
                let arcs = match graph.as_projection() {
                    Some(projection) => {
                        projected::best_neighbours(projection, &ranking, count, min_weight)
                    }
                    None => best_neighbours(&ranking, &|_| count, min_weight),
                }?;
                let edges = match ends {
                    Ends::Directed => arcs,
                    _ => undirected(context, &arcs, ends == Ends::Both)?,
                };
                (edges, self.is_connected.then_some(ranking))
            }
        };
        let mut connecting = 0;
        if let Some(ranking) = ranking {
            let (forest, mut added) =
                (Forest::new(context, graph, &edges)?, EdgeSpill::new(context)?);
            keep_highest(&Scores::of_best(ranking, scoring, None)?, 0, Some(forest), &mut added)?;
            connecting = added.edges();
            if let Rule::Top { ends: Ends::Directed, .. } = self.rule {
                edges = neighbours::append_to_lists(context, &edges, &added)?;
            } else {
                added.try_scan(|added| edges.append(added))?;
            }
        }
        Ok(Selected { edges, connecting, too_small: false })
    }

    fn backbone(&self, ranking: Ranking, scoring: Scoring, size: u64) -> Result<Selected> {
        let (context, mut edges) = (ranking.context, EdgeSpill::new(ranking.context)?);
        // An edge of any score may be needed to connect.
        let scores = Scores::of_best(ranking, scoring, Some(size).filter(|_| !self.is_connected))?;
        let forest = self
            .is_connected
            .then(|| Forest::new(context, scores.ranking.graph, &edges))
            .transpose()?;
        let min_edges = forest.as_ref().map_or(0, Forest::missing);
        let connecting = keep_highest(&scores, size, forest, &mut edges)?;
        Ok(Selected { edges, connecting, too_small: size < min_edges })
    }
}

/// The edges that weigh at least `least`, in store order.
fn at_least(context: &Context, graph: &dyn Selectable, least: f64) -> Result<EdgeSpill> {
    let (mut kept, sorter) = (EdgeSpill::new(context)?, Sorter::new(context)?);
    graph.for_each_part(context, "choosing the heavy edges", Columns::Weights, &mut |part| {
        let _lists = graph.reserve_lists(context, size_of::<Edge>())?;
        if part.is_whole {
            let lists = &mut vec![Vec::new(); context.threads()];
            let list = |list: &mut Vec<Edge>, block: &EdgeBlock| {
                list.clear();
                list.extend(heavy_edges(block, least));
            };
            return part.in_order(context, lists, list, |list, _| kept.append(list));
        }
        let mut feeders = sorter.feeders_in_half(context)?;
        part.for_each(context, &mut feeders, |feeder, block| {
            feeder.extend(heavy_edges(block, least).map(|edge| edge.record()))
        })?;
        flush(context, feeders)
    })?;
    if sorter.records() == 0 { Ok(kept) } else { merge_edges(context, sorter) }
}

fn heavy_edges(block: &EdgeBlock, least: f64) -> impl Iterator<Item = Edge> {
    block.edges().filter(move |edge| edge.weight >= least)
}
