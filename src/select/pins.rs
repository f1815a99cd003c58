//! The edges that the user wants in every sample, at their own weights.

use crate::base::error::Result;
use crate::graph::edge_spill::EdgeSpill;
use std::hash::Hasher;
use twox_hash::XxHash64;

/// Distinct edges of the graph in store order, on disk. Their weights mean nothing.
pub struct Pins {
    pub edges: EdgeSpill,
    checksum: u64,
}

impl Pins {
    pub fn new(edges: EdgeSpill) -> Result<Self> {
        let mut hasher = XxHash64::with_seed(0);
        edges.scan(|edges| hasher.write(bytemuck::cast_slice(edges)))?;
        Ok(Self { edges, checksum: hasher.finish() })
    }
}

/// It tells one set of pins from another, so that a fit resumes only its own tries.
impl std::fmt::Debug for Pins {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{:016x}", self.checksum)
    }
}
