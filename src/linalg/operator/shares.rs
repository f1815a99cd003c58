//! Multiplies strips that have so many edges that several tasks share each.

use super::laplacian::{Part, Share};
use super::pass::{Pass, Sums, Visit};
use crate::base::error::Result;
use crate::linalg::vector::{Lanes, Real};
use crate::runtime::parallel::{in_order, items};

/// A share of a strip of one of the two graphs, and the strip's part if it is the last.
type Task<T> = (usize, usize, Share, Option<T>);

/// How many tasks share a strip of each graph.
pub(super) fn shares<R, const N: usize>(pass: &Pass<R, N>, strip: usize) -> [u32; 2] {
    pass.laplacians.map(|laplacian| laplacian.shares(pass.strips, strip))
}

/// Each task has one of `sums`, and those are added to `totals` in order.
pub(super) fn multiply_shared<R: Real, const N: usize, S: Send, T: Send>(
    pass: &Pass<R, N>,
    parts: Vec<(usize, T)>,
    sums: &mut [Sums<R, N>],
    totals: &mut [Sums<R, N>; 2],
    state: &mut S,
    visit: Visit<S, T, R, N>,
) -> Result<()> {
    if parts.is_empty() {
        return Ok(());
    }
    let ranges = pass.strips.ranges();
    let tasks = parts.into_iter().flat_map(|(strip, part)| {
        let (counts, mut part) = (shares(pass, strip), Some(part));
        let of_graph = move |graph: usize| {
            (0..counts[graph]).map(move |index| (graph, Share { index, of: counts[graph] }))
        };
        (0..2).flat_map(of_graph).map(move |(graph, share)| {
            let is_last = graph == 1 && share.index + 1 == share.of;
            (strip, graph, share, part.take_if(|_| is_last))
        })
    });
    let work = |sums: &mut Sums<R, N>, task: Task<T>| {
        let (strip, graph, share, _) = task;
        sums.clear(ranges[strip].len());
        let operands = pass.operands(strip, &mut sums.values);
        pass.laplacians[graph].apply(Part::Share(strip, share), operands, &mut sums.words)?;
        Ok(task)
    };
    in_order(pass.context, sums, items(tasks), work, |sums, (strip, graph, share, part)| {
        if share.index == 0 {
            std::mem::swap(&mut totals[graph], sums);
        } else {
            let len = ranges[strip].len();
            Lanes::add_strip(&mut totals[graph].values[..len], &sums.values[..len]);
        }
        part.map_or(Ok(()), |part| visit(state, strip, part, pass.products(strip, totals)))
    })
}
