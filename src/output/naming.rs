//! What a line of output holds, and what its nodes are called.

use crate::store::{Labels, Nodes, Sides};

/// What follows the two ends of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    None,
    Weight,
    /// The weight of an arc, whose ends keep their order.
    ArcWeight,
    Count,
    CountAndWeight,
    CountAndScore,
    CountWeightAndScore,
}

impl Value {
    pub(super) fn has_count(self) -> bool {
        !matches!(self, Self::None | Self::Weight | Self::ArcWeight)
    }

    pub(super) fn has_weight(self) -> bool {
        !matches!(self, Self::None | Self::Count | Self::CountAndScore)
    }

    pub(super) fn has_score(self) -> bool {
        matches!(self, Self::CountAndScore | Self::CountWeightAndScore)
    }

    /// The names of its columns, in order.
    pub(super) fn columns(self) -> impl Iterator<Item = &'static str> {
        let all =
            [("t", self.has_count()), ("weight", self.has_weight()), ("score", self.has_score())];
        all.into_iter().filter_map(|(name, is_there)| is_there.then_some(name))
    }

    /// Why a matrix of these nodes cannot hold it, if it cannot.
    pub(super) fn against_matrix(self, naming: Naming) -> Option<&'static str> {
        if self.columns().count() > 1 {
            return Some("a matrix cannot hold both t and another value");
        }
        let has_two_ways = self == Self::ArcWeight && naming.sides().is_some();
        has_two_ways.then_some("the matrix of a bipartite graph cannot hold both directions")
    }
}

/// What nodes are called in the output.
#[derive(Clone, Copy)]
pub enum Names<'a> {
    Stored(&'a Labels),
    /// A node is its own number.
    Numbers,
}

impl Names<'_> {
    /// Whether no integer label needs the 64th bit.
    pub(super) fn fit_signed(self) -> bool {
        let Self::Stored(Labels::Integers(labels)) = self else { return true };
        labels.iter().all(|&label| label <= i64::MAX as u64)
    }
}

/// The nodes `0..nodes`, with what they are called.
#[derive(Clone, Copy)]
pub(super) struct Naming<'a> {
    pub names: Names<'a>,
    pub nodes: u64,
    /// All that a store knows of them, if they come from one.
    pub stored: Option<&'a Nodes>,
}

impl<'a> Naming<'a> {
    pub(super) fn sides(self) -> Option<&'a Sides> {
        self.stored?.sides.as_ref()
    }

    /// 1 for the right side of a bipartite graph, and else 0.
    pub(super) fn side(self, node: u32) -> usize {
        self.stored.map_or(0, |nodes| nodes.side(node))
    }
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct Line {
    pub u: u32,
    pub v: u32,
    pub count: u32,
    pub weight: f64,
    pub score: f64,
}
