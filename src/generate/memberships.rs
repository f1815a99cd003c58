//! A table of who is in which group, with a power law of group sizes.

use super::{Model, Pair, Stretch, require, require_nodes};
use crate::base::error::Result;
use crate::base::random::Random;
use std::ops::Range;

/// Each row is a group and a member, drawn on its own. A row may repeat.
pub struct MembershipTable {
    pub rows: u64,
    pub nodes: u32,
    pub groups: u32,
    /// A row's group is `groups` times a uniform number to this power.
    pub skew: f64,
    pub seed: u64,
}

impl MembershipTable {
    pub fn checked(self) -> Result<Self> {
        require_nodes(self.nodes)?;
        require((1..=1 << 48).contains(&self.rows), "⟨rows⟩ must be from 1 to 2^48")?;
        require(self.groups >= 1, "⟨groups⟩ must be 1 or more")?;
        require((1.0..=100.0).contains(&self.skew), "⟨skew⟩ must be from 1 to 100").map(|()| self)
    }
}

impl Model for MembershipTable {
    fn nodes(&self) -> u64 {
        self.nodes.max(self.groups).into()
    }

    fn stretches(&self) -> Vec<Stretch> {
        vec![Stretch { rows: self.rows, edges_per_row: 1.0 }]
    }

    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>) {
        let mut random = Random::new(self.seed, "memberships", rows.start);
        edges.extend(rows.map(|_| {
            let group = (f64::from(self.groups) * libm::pow(random.unit(), self.skew)) as u32;
            [group.min(self.groups - 1), random.below(self.nodes.into()) as u32]
        }));
    }
}
