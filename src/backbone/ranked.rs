//! The order of edges from best to worst, and the record that sorts them so on disk.

use crate::graph::Edge;
use crate::sort::{Keyed, halves, pair};

/// An edge that sorts by `list`, then by falling score, then by falling tie-breaker, and last by its ends.
/// `score` is not negative, so that its bits are in its order.
#[inline]
pub fn ranked(list: u32, score: f64, tie: u32, edge: Edge) -> Keyed {
    let (high, low) = halves(!score.to_bits());
    let order = [pair(list, high), pair(low, !tie), pair(edge.row, edge.target)];
    // Round numbers end in zero bytes, which pack away once they lead.
    Keyed { order, payload: edge.weight.to_bits().swap_bytes() }
}

/// The inverse of [`ranked`].
#[inline]
pub fn edge_of(record: &Keyed) -> Edge {
    let (row, target) = halves(record.order[2]);
    Edge { row, target, weight: f64::from_bits(record.payload.swap_bytes()) }
}

/// One word that is never lower for a better edge. Scores with few digits, such as whole numbers, tie
/// most often, and leave room in it for the tie-breaker.
#[inline]
pub fn merit(score: f64, tie: u32) -> u64 {
    let (high, low) = halves(score.to_bits());
    pair(high, if low == 0 { tie >> 1 } else { 1 << 31 | low >> 1 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;
    use crate::sort::Record;

    #[test]
    fn the_sort_and_the_merit_agree_with_comparing() {
        for seed in 0..40 {
            let mut random = Random::new(seed, "ranked", 0);
            let (len, lists, ties) = (1 << (seed % 14), 1 << (seed % 9), 1 << (seed % 5 * 8));
            let mut edges = Vec::from_iter((0..len + random.below(len)).map(|target| {
                let whole = random.below(4) as f64;
                let score =
                    [whole, whole / 3.0, random.unit(), f64::INFINITY][random.below(4) as usize];
                (random.below(lists) as u32, score, random.below(ties) as u32, target as u32)
            }));
            let record = |&(list, score, tie, target): &(u32, f64, u32, u32)| {
                ranked(list, score, tie, Edge { row: list, target, weight: score })
            };
            let mut records: Vec<_> = edges.iter().map(record).collect();
            let mut spare = records.clone();
            Keyed::sort(&mut records, &mut spare);
            edges.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)).then(b.2.cmp(&a.2)));
            assert!(records.into_iter().eq(edges.iter().map(record)), "seed {seed}");
            for list in edges.chunk_by(|a, b| a.0 == b.0) {
                assert!(list.is_sorted_by_key(|edge| !merit(edge.1, edge.2)), "seed {seed}");
            }
        }
    }
}
