//! What one pass over each graph tells exactly: weighted degrees, supernodes' cuts, and components.

use super::pencil::Pencil;
use crate::base::error::{Error, Result};
use crate::graph::components::Components;
use crate::graph::{EdgeSource, map_blocks};
use crate::linalg::prepared::PreparedGraph;
use crate::linalg::vector::{Lanes, Paged, Real};

/// The node whose weighted degree is furthest, as a ratio, from the graph's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WorstDegree {
    pub node: u32,
    /// Its degree in the sparsifier over its degree in the graph.
    pub ratio: f64,
}

/// How the sparsifier's components differ from the graph's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Connectivity {
    /// The graph's components, nodes without edges included.
    pub components: u64,
    /// How many edges of the graph it would take to reconnect what the sparsifier cut apart.
    pub split: u64,
    /// How many components the sparsifier's edges merge away.
    pub joined: u64,
}

impl Connectivity {
    pub(super) fn of(prepared: &PreparedGraph, sparsifier: &dyn EdgeSource) -> Result<Self> {
        let (context, nodes) = (prepared.context, prepared.basis.nodes());
        let mut parts = Components::new(context, nodes)?;
        let joiner = parts.joiner();
        map_blocks(context, sparsifier, |edges| joiner.join_all(edges))?;
        let in_sparsifier = parts.count();
        prepared.null_space.join_components(context, nodes, parts.joiner())?;
        let (components, united) = (prepared.null_space.components, parts.count());
        Ok(Self { components, split: in_sparsifier - united, joined: components - united })
    }
}

/// The ratios of H's cuts to G's, around single nodes and supernodes. Each is the quotient of a vector.
#[derive(Clone, Copy)]
pub(super) struct Survey {
    /// The lowest and the highest among the nodes.
    pub extreme_degrees: [WorstDegree; 2],
    /// The lowest and the highest of all.
    pub extremes: [f64; 2],
    sum: f64,
    count: u64,
}

/// The cut around each coordinate, in G and in H. It only steers the solvers.
pub(super) type Degrees<R> = Paged<Lanes<R, 2>>;

impl Survey {
    const EMPTY: Self = Self {
        extreme_degrees: [
            WorstDegree { node: 0, ratio: f64::INFINITY },
            WorstDegree { node: 0, ratio: -1.0 },
        ],
        extremes: [f64::INFINITY, -1.0],
        sum: 0.0,
        count: 0,
    };

    pub fn take<R: Real>(pencil: &Pencil) -> Result<(Self, Degrees<R>)> {
        let PreparedGraph { context, basis, .. } = pencil.prepared;
        let ranges = pencil.prepared.ranges();
        let leave = pencil.prepared.max_bytes() - 8 * basis.coordinates() as u64;
        let mut degrees = Degrees::<R>::new(context, ranges, leave)?;
        let mut parts = vec![Self::EMPTY; ranges.len()];
        let pages = degrees.pages().zip(&mut parts);
        pencil.prepared.for_each_cut(pencil.laplacians(), pages, |(page, part), first, found| {
            for (coordinate, &Lanes([graph, sparsifier])) in (first..).zip(found) {
                if !sparsifier.is_finite() {
                    return Err(Error::Invalid(
                        "the sparsifier's weights are too far above the graph's for a float; check its units".into(),
                    ));
                }
                if graph > 0.0 {
                    part.add(coordinate, coordinate < basis.nodes(), sparsifier / graph);
                }
            }
            page.set(&found.iter().map(|cuts| cuts.to()).collect::<Vec<_>>())
        })?;
        Ok((parts.into_iter().fold(Self::EMPTY, Self::merge), degrees))
    }

    #[inline]
    fn add(&mut self, coordinate: usize, is_node: bool, ratio: f64) {
        let this = WorstDegree { node: coordinate as u32, ratio };
        let extreme_degrees = if is_node { [this; 2] } else { Self::EMPTY.extreme_degrees };
        *self = self.merge(Self { extreme_degrees, extremes: [ratio; 2], sum: ratio, count: 1 });
    }

    #[inline]
    fn merge(self, later: Self) -> Self {
        let ([low, high], [later_low, later_high]) = (self.extreme_degrees, later.extreme_degrees);
        Self {
            extreme_degrees: [
                if later_low.ratio < low.ratio { later_low } else { low },
                if later_high.ratio > high.ratio { later_high } else { high },
            ],
            extremes: [
                self.extremes[0].min(later.extremes[0]),
                self.extremes[1].max(later.extremes[1]),
            ],
            sum: self.sum + later.sum,
            count: self.count + later.count,
        }
    }

    pub fn mean_ratio(&self) -> f64 {
        self.sum / self.count as f64
    }

    pub fn worst_degree(&self) -> WorstDegree {
        let [lightest, heaviest] = self.extreme_degrees;
        if lightest.ratio + heaviest.ratio < 2.0 { lightest } else { heaviest }
    }
}
