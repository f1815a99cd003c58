//! Cuts the targets into ranges, each a stage of the pipeline that decides the edges.
//!
//! A decision depends on the earlier ones at both its ends. The blocks go through the stages in
//! order, and a row's targets rise and lie below it. So every node still meets its edges in store
//! order, on any number of threads.

use crate::base::error::Result;
use crate::graph::{Adjacency, EdgeBlock};

const MAX_STAGES: usize = 16;
/// A graph gets a stage for every so many of its blocks.
const STAGE_BLOCKS: usize = 256;

/// The targets of each stage.
pub(super) struct StageRanges {
    /// The first target past each stage, and then `u32::MAX`.
    ends: [u32; MAX_STAGES],
    stages: usize,
}

impl StageRanges {
    /// Ranges that have about as many edges each.
    pub fn of(graph: &dyn Adjacency) -> Result<Self> {
        let stages = (graph.blocks() / STAGE_BLOCKS).clamp(1, MAX_STAGES);
        // If edges join nodes at random, those that hold a share c of all ends are the target of
        // 1 − (1 − c)² of the edges.
        let ends_before = |stage: usize| {
            (1.0 - (1.0 - stage as f64 / stages as f64).sqrt()) * 2.0 * graph.edge_count() as f64
        };
        let mut ranges = Self { ends: [u32::MAX; MAX_STAGES], stages: 1 };
        let (mut node, mut ends, mut next) = (0, 0, ends_before(1) as u64);
        graph.scan_degrees(&mut |degrees| {
            for &degree in degrees {
                (node, ends) = (node + 1, ends + u64::from(degree));
                if ends > next && ranges.stages < stages {
                    ranges.ends[ranges.stages - 1] = node;
                    ranges.stages += 1;
                    next = ends_before(ranges.stages) as u64;
                }
            }
        })?;
        Ok(ranges)
    }

    pub fn stages(&self) -> usize {
        self.stages
    }

    /// A binary search with no branch, since a short row changes its stage at almost every edge.
    #[inline(always)]
    pub fn stage_of(&self, target: u32) -> usize {
        (0..MAX_STAGES.ilog2()).rev().fold(0, |stage, bit| {
            stage | usize::from(self.ends[stage + (1 << bit) - 1] <= target) << bit
        })
    }
}

/// An edge of a block.
#[derive(Clone, Copy, Default)]
pub(super) struct StagedEdge {
    /// The places in the block of the edge and of its row.
    pub index: u32,
    pub row_index: u32,
    pub target: u32,
}

/// A block's edges by stage, and otherwise in store order.
#[derive(Default)]
pub(super) struct EdgesByStage {
    edges: Vec<StagedEdge>,
    stages: Vec<u8>,
    starts: [u32; MAX_STAGES + 1],
}

impl EdgesByStage {
    pub const BYTES_PER_EDGE: usize = size_of::<StagedEdge>() + 1;

    pub fn sort(&mut self, block: &EdgeBlock, ranges: &StageRanges) {
        let mut counts = [0; MAX_STAGES];
        self.stages.clear();
        self.stages.extend(block.targets.iter().map(|&target| {
            let stage = ranges.stage_of(target);
            counts[stage] += 1;
            stage as u8
        }));
        for (stage, count) in counts.into_iter().enumerate() {
            self.starts[stage + 1] = self.starts[stage] + count;
        }
        self.edges.resize(block.targets.len(), StagedEdge::default());
        let (sorted, mut next) = (&mut self.edges[..], self.starts);
        for (row_index, (_, edges)) in (0..).zip(block.rows()) {
            let in_row = block.targets[edges.clone()].iter().zip(&self.stages[edges.clone()]);
            for (index, (&target, &stage)) in (edges.start as u32..).zip(in_row) {
                let place = &mut next[usize::from(stage) % MAX_STAGES];
                sorted[*place as usize] = StagedEdge { index, row_index, target };
                *place += 1;
            }
        }
    }

    pub fn of(&self, stage: usize) -> &[StagedEdge] {
        &self.edges[self.starts[stage] as usize..self.starts[stage + 1] as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;

    #[test]
    fn each_stage_gets_the_edges_of_its_range_in_store_order() {
        let mut by_stage = EdgesByStage::default();
        for stages in (1..=MAX_STAGES).rev() {
            let mut random = Random::new(stages as u64, "stages", 0);
            let (mut ends, mut end) = ([u32::MAX; MAX_STAGES], 0);
            for slot in &mut ends[..stages - 1] {
                end += 1 + random.below(8) as u32;
                *slot = end;
            }
            let mut block = EdgeBlock { first_row: 200, offsets: vec![0], ..Default::default() };
            let mut edges = Vec::new();
            for row_index in 0..50 {
                let density = random.unit().powi(4);
                for target in (0..200).filter(|_| random.unit() < density) {
                    edges.push((block.targets.len() as u32, row_index, target));
                    block.targets.push(target);
                }
                block.offsets.push(block.targets.len() as u32);
            }
            by_stage.sort(&block, &StageRanges { ends, stages });
            for stage in 0..stages {
                let range = stage.checked_sub(1).map_or(0, |before| ends[before])..ends[stage];
                let expected = edges.iter().copied().filter(|edge| range.contains(&edge.2));
                let found = by_stage.of(stage).iter().map(|it| (it.index, it.row_index, it.target));
                assert!(found.eq(expected), "stage {stage} of {stages}");
            }
        }
    }
}
