//! The paper's Algorithm 1: estimates t from random neighbours of an edge's lower-degree end.
//!
//! A pass holds the whole neighbour lists of a range of rows, and goes through their edges by the
//! higher-degree end, whose neighbours it marks once.

use super::counters::Counters;
use super::plan::stretches;
use super::publish::Publisher;
use super::rows::{edges_in, nodes_in};
use super::{Counted, ensure_counts};
use crate::base::error::{Error, Result};
use crate::base::random::Random;
use crate::base::units::MIB;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{CountInfo, Estimate, Kind, Neighbourhoods, StoredGraph};
use bytemuck::{Pod, Zeroable};
use rayon::slice::ParallelSliceMut;
use std::ops::Range;
use std::path::Path;

/// Gives the store at `path` estimated counts. An edge is counted exactly if its lower degree is
/// at most `probes`, or if the share of probes that hit is below `threshold`.
pub fn estimate(
    context: &Context,
    path: &Path,
    probes: Option<u64>,
    threshold: f64,
    seed: u64,
    force: bool,
) -> Result<Counted> {
    let settings = |store: &StoredGraph| {
        let probes =
            probes.unwrap_or_else(|| Estimate::probes_needed(store.graph().nodes, threshold));
        Estimate { probes, threshold, seed }
    };
    let suffice = |store: &StoredGraph, info: &CountInfo| info.estimate == Some(settings(store));
    ensure_counts(context, path, force, suffice, |store, lock| {
        if store.graph().kind != Kind::Plain {
            return Err(Error::Invalid(
                "only a graph without weights can be estimated; use ⟨method=exact⟩".into(),
            ));
        }
        let lists = Neighbourhoods::new(context, store, 0.0)?;
        let estimator = Estimator { context, store, lists, settings: settings(store) };
        let ranges = estimator.ranges()?;
        let mut publisher = Publisher::new(context, store, lock)?;
        context.progress.start("estimating", Some(store.graph().edges), Unit::Edges);
        for blocks in &ranges {
            publisher.append(blocks.clone(), &estimator.pass(blocks.clone())?)?;
        }
        publisher.commit("scalar", ranges.len(), Some(estimator.settings))
    })
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ProbedEdge {
    hub: u32,
    row: u32,
    /// Its position in the pass.
    position: u32,
    count: u32,
}

struct Estimator<'a> {
    context: &'a Context,
    store: &'a StoredGraph,
    lists: Neighbourhoods,
    settings: Estimate,
}

impl Estimator<'_> {
    fn list_bytes(&self, blocks: Range<usize>) -> u64 {
        let positions = self.lists.index_range(nodes_in(&self.store.spans()[blocks]));
        4 * (positions.end - positions.start)
    }

    /// Half of the memory goes to the edges of a pass and half to their rows' lists.
    fn ranges(&self) -> Result<Vec<Range<usize>>> {
        let (graph, spans) = (self.store.graph(), self.store.spans());
        let threads = self.context.threads() as u64
            * (4 * u64::from(graph.max_degree) + graph.nodes / 8 + 2 * MIB);
        self.context.budget.require(threads + 2 * MIB, "estimating")?;
        let half = (self.context.budget.available() - threads) / 2;
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for stretch in
            stretches(spans, 0..spans.len(), |_, edges| edges < 1 << 31 && 20 * edges <= half)
        {
            ranges.push(stretch.start..stretch.start + 1);
            for index in stretch.skip(1) {
                match ranges.last_mut() {
                    Some(range) if self.list_bytes(range.start..index + 1) <= half => {
                        range.end += 1
                    }
                    _ => ranges.push(index..index + 1),
                }
            }
        }
        Ok(ranges)
    }

    fn pass(&self, blocks: Range<usize>) -> Result<Counters> {
        let Self { context, store, lists, settings } = self;
        let (budget, graph, spans) =
            (&context.budget, store.graph(), &store.spans()[blocks.clone()]);
        let nodes = nodes_in(spans);
        let mut room = budget.buffer(self.list_bytes(blocks) as usize / 4, "estimating")?;
        let held = lists.of_range(nodes.clone(), &mut room)?;
        let list_of = |row: u32| {
            let (positions, base) =
                (lists.index_range(row..row + 1), lists.index_range(nodes.clone()).start);
            &held[(positions.start - base) as usize..(positions.end - base) as usize]
        };

        let mut edges = budget.buffer::<ProbedEdge>(edges_in(spans), "estimating")?;
        let stored = nodes.clone().flat_map(|row| {
            list_of(row).iter().take_while(move |&&hub| hub < row).map(move |&hub| (hub, row))
        });
        for ((edge, (hub, row)), position) in edges.iter_mut().zip(stored).zip(0..) {
            *edge = ProbedEdge { hub, row, position, count: 0 };
        }
        context.with_rayon(|| edges.par_sort_unstable_by_key(|edge| (edge.hub, edge.position)))?;

        let mut workers = per_thread(context, || {
            let marks = budget.buffer::<u64>(graph.nodes.div_ceil(64) as usize, "estimating")?;
            Ok((marks, budget.buffer::<u32>(graph.max_degree as usize, "estimating")?))
        })?;
        let by_hub = items(edges.chunk_by_mut(|a, b| a.hub == b.hub));
        for_each(context, &mut workers, by_hub, |(marks, room), edges| {
            let (marks, neighbours) = (&mut marks[..], lists.of(edges[0].hub, room)?);
            neighbours.iter().for_each(|&node| marks[node as usize / 64] |= 1 << (node % 64));
            for edge in edges.iter_mut() {
                let random = || {
                    Random::new(
                        settings.seed,
                        "estimate",
                        spans[0].first_edge + u64::from(edge.position),
                    )
                };
                let is_marked = |node: u32| marks[node as usize / 64] >> (node % 64) & 1 == 1;
                edge.count = estimate_edge(list_of(edge.row), is_marked, settings, random);
            }
            neighbours.iter().for_each(|&node| marks[node as usize / 64] = 0);
            context.progress.advance(edges.len() as u64);
            Ok(())
        })?;
        let mut counters = Counters::new(context, store, edges.len())?;
        edges.iter().for_each(|edge| counters.counts[edge.position as usize] = edge.count);
        Ok(counters)
    }
}

fn estimate_edge(
    neighbours: &[u32],
    is_shared: impl Fn(u32) -> bool,
    settings: &Estimate,
    random: impl FnOnce() -> Random,
) -> u32 {
    let degree = neighbours.len() as u64;
    if degree > settings.probes {
        let mut random = random();
        let hits = (0..settings.probes)
            .filter(|_| is_shared(neighbours[random.below(degree) as usize]))
            .count();
        let share = hits as f64 / settings.probes as f64;
        if share >= settings.threshold {
            // The store keeps whole numbers, and rounding at random keeps the estimate unbiased.
            return (degree as f64 * share + random.unit()) as u32;
        }
    }
    neighbours.iter().filter(|&&node| is_shared(node)).count() as u32
}
