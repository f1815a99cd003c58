//! A ring in which each node is joined to those within `reach` steps.
//!
//! With more than 3 `reach` nodes, an edge that spans k steps has t = 2 `reach` − k − 1.

use super::scramble::Scramble;
use super::{Model, Pair, Stretch, require};
use crate::base::error::Result;
use crate::base::random::Random;
use std::ops::Range;

/// The seed only shuffles the ids.
pub struct Ring {
    nodes: u64,
    reach: u64,
    scramble: Scramble,
}

impl Ring {
    /// A ring of `nodes` × `reach` edges.
    pub fn new(nodes: u32, reach: u32, seed: u64) -> Result<Self> {
        let (nodes, reach) = (u64::from(nodes), u64::from(reach));
        require(reach >= 1, "⟨reach⟩ must be 1 or more")?;
        require(nodes > 2 * reach, "⟨nodes⟩ must be more than twice ⟨reach⟩, or edges repeat")?;
        let scramble = Scramble::new(nodes, &mut Random::new(seed, "ring ids", 0));
        Ok(Self { nodes, reach, scramble })
    }
}

impl Model for Ring {
    fn nodes(&self) -> u64 {
        self.nodes
    }

    fn stretches(&self) -> Vec<Stretch> {
        vec![Stretch { rows: self.nodes, edges_per_row: self.reach as f64 }]
    }

    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>) {
        let id = |place: u64| self.scramble.apply((place % self.nodes) as u32);
        let ids: Vec<u32> = (rows.start..rows.end + self.reach).map(id).collect();
        for window in ids.windows(self.reach as usize + 1) {
            edges.extend(window[1..].iter().map(|&v| [window[0], v]));
        }
    }
}
