//! One weighted edge.

use bytemuck::{Pod, Zeroable};

/// An edge between two ranks, with `row` the larger.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Edge {
    pub row: u32,
    pub target: u32,
    pub weight: f64,
}
