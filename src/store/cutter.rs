//! Cuts a sorted stream of edges into the store's blocks, and encodes them.
//!
//! Where a block ends depends on all blocks before it, so batches are cut in order. That takes
//! only a binary search for each block, and any thread can then encode a batch.

use super::codec::{encode_rows, pack_weights};
use super::manifest::Kind;
use super::spans::BLOCK_EDGES;
use crate::base::packed::pack_wide;
use std::ops::Range;

/// An edge on its way into the store.
pub trait NewEdge: Copy {
    /// Its row and its target.
    fn ends(&self) -> (u32, u32);
    /// Its weight, and its sum of hyperedge sizes. A plain graph uses neither.
    fn values(&self) -> (f64, u64);
}

/// Finds where the blocks end.
pub struct BlockCutter<E> {
    nodes: u32,
    /// The first row of the block that has not ended yet, and its edges so far.
    first_row: u32,
    open: Vec<E>,
}

/// The blocks that end in one batch.
pub struct Cut<E> {
    /// The edges that earlier batches gave to the first block.
    earlier: Vec<E>,
    /// Each block's rows, and its edges in the batch.
    blocks: Vec<(Range<u32>, Range<usize>)>,
}

/// Describes one of the blocks that [`Cut::encode`] wrote.
pub struct EncodedBlock {
    pub(super) rows: u32,
    pub(super) edges: u32,
    pub(super) wedges: u64,
    /// Where its bytes for each file lie.
    pub(super) adjacency: Range<usize>,
    pub(super) weights: Range<usize>,
}

impl<E: NewEdge> BlockCutter<E> {
    pub fn new(nodes: u32) -> Self {
        Self { nodes, first_row: 0, open: Vec::new() }
    }

    /// Takes the next edges in store order.
    pub fn cut(&mut self, batch: &[E]) -> Cut<E> {
        // The last row may go on in the next batch.
        self.cut_before(batch.last().map_or(0, |edge| edge.ends().0), batch)
    }

    /// The remaining blocks, to be encoded with an empty batch.
    pub fn finish(mut self) -> Cut<E> {
        self.cut_before(self.nodes, &[])
    }

    fn cut_before(&mut self, unfinished_row: u32, batch: &[E]) -> Cut<E> {
        let (mut cut, mut start) = (Cut { earlier: Vec::new(), blocks: Vec::new() }, 0);
        while self.first_row < self.nodes {
            let filling_edge = match (BLOCK_EDGES - 1).checked_sub(self.open.len()) {
                Some(lacking) => batch.get(start + lacking),
                None => self.open.last(),
            };
            let end_row = filling_edge
                .map_or(self.nodes, |edge| edge.ends().0 + 1)
                .min(self.first_row.saturating_add(BLOCK_EDGES as u32));
            if end_row > unfinished_row {
                break;
            }
            if cut.blocks.is_empty() {
                cut.earlier = std::mem::take(&mut self.open);
            }
            let end = batch.partition_point(|edge| edge.ends().0 < end_row);
            cut.blocks.push((self.first_row..end_row, start..end));
            (self.first_row, start) = (end_row, end);
        }
        self.open.extend_from_slice(&batch[start..]);
        cut
    }
}

impl<E: NewEdge> Cut<E> {
    /// Replaces `bytes` with the blocks. `batch` is the one that was cut.
    pub fn encode(self, kind: Kind, batch: &[E], bytes: &mut Vec<u8>) -> Vec<EncodedBlock> {
        let (mut earlier, mut lengths, mut targets) = (&self.earlier[..], Vec::new(), Vec::new());
        bytes.clear();
        let encode = |(rows, places): (Range<u32>, Range<usize>)| {
            let edges = std::mem::take(&mut earlier).iter().chain(&batch[places]);
            targets.clear();
            targets.extend(edges.clone().map(|edge| edge.ends().1));
            // First each row's end, which stays 0 if the row is empty.
            lengths.clear();
            lengths.resize(rows.len(), 0);
            edges.clone().enumerate().for_each(|(place, edge)| {
                lengths[(edge.ends().0 - rows.start) as usize] = place as u32 + 1;
            });
            let (mut row_start, mut wedges) = (0, 0);
            for length in &mut lengths {
                *length = length.saturating_sub(row_start);
                row_start += *length;
                wedges += u64::from(*length) * u64::from(length.saturating_sub(1)) / 2;
            }
            let start = bytes.len();
            encode_rows(&lengths, &mut targets, bytes);
            let middle = bytes.len();
            if kind != Kind::Plain {
                pack_weights(edges.clone().map(|edge| edge.values().0), bytes);
            }
            if kind == Kind::Hypergraph {
                pack_wide(&edges.map(|edge| edge.values().1).collect::<Vec<_>>(), bytes);
            }
            EncodedBlock {
                rows: rows.len() as u32,
                edges: targets.len() as u32,
                wedges,
                adjacency: start..middle,
                weights: middle..bytes.len(),
            }
        };
        self.blocks.into_iter().map(encode).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    impl NewEdge for (u32, u32) {
        fn ends(&self) -> (u32, u32) {
            *self
        }

        fn values(&self) -> (f64, u64) {
            (1.0, 0)
        }
    }

    #[test]
    fn any_batches_give_the_blocks_of_a_row_by_row_writer() {
        for seed in 0..40 {
            let mut random = Random::new(seed, "cutter", 0);
            // Stretches of empty rows, of rows that fill a block exactly, and of longer rows.
            let mut lengths = Vec::new();
            for _ in 0..5 {
                let (rows, length) = [(40_000, 0), (40_000, 1), (900, 64), (300, 99), (3, 20_000)]
                    [random.below(5) as usize];
                lengths.extend((0..=random.below(rows)).map(|_| length));
            }
            let row = |(row, &length): (u32, &u32)| (0..length).map(move |target| (row, target));
            let edges: Vec<_> = (0..).zip(&lengths).flat_map(row).collect();

            let (mut expected, mut rows, mut targets) = (Vec::new(), Vec::new(), Vec::new());
            for (row, &length) in lengths.iter().enumerate() {
                rows.push(length);
                targets.extend(0..length);
                if rows.len().max(targets.len()) >= BLOCK_EDGES || row + 1 == lengths.len() {
                    let wedges: u64 = targets.iter().map(|&before| u64::from(before)).sum();
                    let mut bytes = Vec::new();
                    encode_rows(&rows, &mut targets, &mut bytes);
                    expected.push((rows.len() as u32, targets.len() as u32, wedges, bytes));
                    (rows, targets) = Default::default();
                }
            }

            let (mut found, mut bytes) = (Vec::new(), Vec::new());
            let mut encode = |cut: Cut<_>, batch: &[_]| {
                for block in cut.encode(Kind::Plain, batch, &mut bytes) {
                    let bytes = bytes[block.adjacency].to_vec();
                    found.push((block.rows, block.edges, block.wedges, bytes));
                }
            };
            let mut cutter = BlockCutter::new(lengths.len() as u32);
            for batch in edges.chunks([1, 777, BLOCK_EDGES, 50_000][seed as usize % 4]) {
                encode(cutter.cut(batch), batch);
                encode(cutter.cut(&[]), &[]);
            }
            encode(cutter.finish(), &[]);
            assert!(found == expected, "seed {seed}");
        }
    }
}
