//! Dense groups that overlap, as in co-authorship or co-purchase: the graphs that shrink best.
//!
//! A row is one pair of one group. A group's members are the start of its own permutation of the
//! nodes, and sizes repeat in a cycle, so nothing is kept for each node or group.

use super::scramble::Scramble;
use super::thinning::BernoulliTrials;
use super::{Model, Pair, Stretch, require, require_nodes};
use crate::base::error::Result;
use crate::base::random::Random;
use std::ops::Range;

const CYCLE_GROUPS: usize = 1 << 12;
const LARGEST_GROUP: u32 = 1 << 24;

/// What the groups are like.
#[derive(Clone, Copy, Debug)]
pub struct GroupShape {
    /// Sizes are log-uniform from `smallest` to `largest`, and never above the number of nodes.
    pub smallest: u32,
    pub largest: u32,
    /// The probability that two members of a group are joined.
    pub density: f64,
}

/// A pair that shares several groups may be on several lines.
pub struct Groups {
    nodes: u32,
    density: f64,
    pairs: u64,
    seed: u64,
    /// The first row of each group of a cycle, and the length of the cycle.
    starts: Vec<u64>,
}

impl Groups {
    /// As many groups as give `edges` lines in expectation; the last is cut to fit.
    pub fn new(nodes: u32, edges: u64, shape: GroupShape, seed: u64) -> Result<Self> {
        let GroupShape { smallest, largest, density } = shape;
        require_nodes(nodes)?;
        require((1..=1 << 48).contains(&edges), "⟨edges⟩ must be from 1 to 2^48")?;
        require(smallest >= 2, "⟨min_group⟩ must be 2 or more")?;
        require(smallest <= largest, "⟨min_group⟩ must not be above ⟨max_group⟩")?;
        require(largest <= LARGEST_GROUP, "⟨max_group⟩ must be 16777216 at most")?;
        require((0.001..=1.0).contains(&density), "⟨density⟩ must be from 0.001 to 1")?;
        let (mut random, mut starts) = (Random::new(seed, "group sizes", 0), vec![0]);
        let spread = (f64::from(largest) + 1.0) / f64::from(smallest);
        for group in 0..CYCLE_GROUPS {
            let size = f64::from(smallest) * libm::pow(spread, random.unit());
            starts.push(starts[group] + pairs_among((size as u32).min(nodes).into()));
        }
        let pairs = (edges as f64 / density).round() as u64;
        Ok(Self { nodes, density, pairs, seed, starts })
    }
}

fn pairs_among(members: u64) -> u64 {
    members * (members - 1) / 2
}

impl Model for Groups {
    fn nodes(&self) -> u64 {
        self.nodes.into()
    }

    fn stretches(&self) -> Vec<Stretch> {
        vec![Stretch { rows: self.pairs, edges_per_row: self.density }]
    }

    fn draw(&self, mut rows: Range<u64>, edges: &mut Vec<Pair>) {
        let mut trials = BernoulliTrials::new(Random::new(self.seed, "group edges", rows.start));
        let cycle_rows = self.starts[CYCLE_GROUPS];
        while !rows.is_empty() {
            let (cycle, row) = (rows.start / cycle_rows, rows.start % cycle_rows);
            let place = self.starts.partition_point(|&start| start <= row) - 1;
            let group = cycle * CYCLE_GROUPS as u64 + place as u64;
            let mut random = Random::new(self.seed, "group members", group);
            let members = Scramble::new(self.nodes.into(), &mut random);

            // Member i is paired with each member before it.
            let mut pair = row - self.starts[place];
            let end = pair + (self.starts[place + 1] - row).min(rows.end - rows.start);
            rows.start += end - pair;
            while pair < end {
                let member = (8 * pair + 1).isqrt().div_ceil(2);
                let (first, u) = (pairs_among(member), members.apply(member as u32));
                let others = pair - first..member.min(end - first);
                pair = first + others.end;
                let keep = |other| edges.push([u, members.apply(other as u32)]);
                trials.run(others, self.density, |_| self.density, keep);
            }
        }
    }
}
