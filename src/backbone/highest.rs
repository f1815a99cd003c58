//! Takes edges from the best down, to an exact size, and with Kruskal's rule if components must stay whole.
//!
//! Only the edges that can be wanted are sorted. A sample shows about where those end, as in Floyd and
//! Rivest's selection, and another round takes more if they were too few. Once only a forest is left to
//! find, each round skips the edges that join nothing, as Filter-Kruskal does (Osipov, Sanders and
//! Singler, 2009).

use super::graph::Selectable;
use super::ranked::edge_of;
use super::scores::Scores;
use crate::base::error::Result;
use crate::base::random::scramble;
use crate::graph::components::Components;
use crate::graph::edge_spill::EdgeSpill;
use crate::graph::{Columns, map_blocks};
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::sort::{Keyed, Order, Record};

const SAMPLE_EDGES: f64 = (1 << 16) as f64;
/// A round aims this many standard deviations of the sample past the edges that it needs.
const DEVIATIONS: f64 = 3.0;
/// A round takes two passes, so it is worth sorting at least one edge in this many.
const MIN_ROUND_PARTS: u64 = 256;
/// Each round of a forest sorts this many times as many edges as the one before.
const GROWTH: u64 = 4;

/// The pieces that the kept edges make of a graph.
pub struct Forest {
    pieces: Components,
    missing: u64,
}

impl Forest {
    pub fn new(context: &Context, graph: &dyn Selectable, kept: &EdgeSpill) -> Result<Self> {
        let mut pieces = Components::new(context, graph.nodes())?;
        let joiner = pieces.joiner();
        map_blocks(context, kept, |edges| joiner.join_all(edges))?;
        let mut components = pieces.copy(context)?;
        let (joiner, states) = (components.joiner(), &mut vec![(); context.threads()]);
        graph.for_each_part(context, "finding the components", Columns::Ends, &mut |part| {
            part.for_each(context, states, |(), block| {
                joiner.join_rows(block);
                Ok(())
            })
        })?;
        Ok(Self { missing: pieces.count() - components.count(), pieces })
    }

    /// The edges that it would take to make every component whole.
    pub fn missing(&self) -> u64 {
        self.missing
    }
}

/// Appends `size` edges to `kept`, best first, or more if the `forest` needs more. They are those that
/// complete it, and the best of the others. Returns how many are not among the best `size` of all.
pub fn keep_highest(
    scores: &Scores,
    size: u64,
    mut forest: Option<Forest>,
    kept: &mut EdgeSpill,
) -> Result<u64> {
    let context = scores.ranking.context;
    let mut missing = forest.as_ref().map_or(0, Forest::missing);
    let mut others = size.saturating_sub(missing);
    let (mut reached, mut factor) = (None, 1);
    let (mut seen, mut connecting) = (0, 0);
    while missing + others > 0 {
        let skips = forest.as_ref().filter(|_| others == 0 && seen >= size);
        let roots =
            skips.map(|it| it.pieces.copy(context)).transpose()?.map(Components::into_roots);
        let roots = roots.as_deref();
        let is_open = |edge: &Keyed| {
            let ends = [edge_of(edge).row, edge_of(edge).target].map(|end| end as usize);
            reached.is_none_or(|reached| edge.order() > reached)
                && roots.is_none_or(|roots| roots[ends[0]] != roots[ends[1]])
        };
        let wanted = match roots {
            None => size - seen,
            Some(_) => {
                factor *= GROWTH;
                missing.max(scores.max_edges() / MIN_ROUND_PARTS).saturating_mul(factor)
            }
        };
        let cutoff = cutoff(scores, wanted, is_open)?;
        let is_taken =
            |edge: &Keyed| cutoff.is_none_or(|last| edge.order() <= last) && is_open(edge);
        let sorter = scores.sort("collecting the best edges", is_taken)?;

        context.progress.start("sorting the best edges", Some(sorter.records()), Unit::Edges);
        let joiner = forest.as_mut().map(|forest| forest.pieces.joiner());
        sorter.merge(context, context.budget.available(), |records| {
            context.progress.advance(records.len() as u64);
            kept.extend(records.iter().map(edge_of).filter(|edge| {
                let joins = joiner.is_some_and(|joiner| joiner.join(edge.row, edge.target));
                let left = if joins { &mut missing } else { &mut others };
                seen += 1;
                connecting += u64::from(joins && seen > size);
                left.checked_sub(1).map(|rest| *left = rest).is_some()
            }))
        })?;
        if cutoff.is_none() {
            break;
        }
        reached = cutoff;
    }
    Ok(connecting)
}

/// A place that somewhat more than `wanted` of the `open` edges reach, unless there are no more than that.
fn cutoff(
    scores: &Scores,
    wanted: u64,
    open: impl Fn(&Keyed) -> bool + Sync,
) -> Result<Option<Order>> {
    let context = scores.ranking.context;
    let rate = SAMPLE_EDGES / context.apparent(scores.max_edges()) as f64;
    // A sample takes a pass, which pays only if it spares the sort many edges.
    if rate >= 1.0 || wanted >= scores.max_edges() / 3 * 2 {
        return Ok(None);
    }
    let limit = (rate * u64::MAX as f64) as u64;
    let is_sampled = |edge: &Keyed| scramble(edge.order()[2]) < limit && open(edge);
    let expected = rate * wanted as f64;
    let (mut before, mut found) = ((expected + DEVIATIONS * expected.sqrt()) as usize, None);
    let sample = scores.sort("sampling the scores", is_sampled)?;
    sample.merge(context, context.budget.available(), |records| {
        found = found.or(records.get(before).map(Record::order));
        before = before.saturating_sub(records.len());
        Ok(())
    })?;
    Ok(found)
}
