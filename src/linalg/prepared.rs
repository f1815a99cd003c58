//! The graph G, prepared once for any number of measurements against it.

use super::basis::HierarchicalBasis;
use super::null_space::NullSpace;
use super::operator::{LaplacianOp, Multiplier, Schur, Tiles};
use super::precondition::{COARSEST_EDGES, Clustering, Multilevel, SUPERNODE_BITS};
use super::vector::{Lanes, STRIP_NODES, Strips, VECTORS};
use crate::base::error::{Error, Result};
use crate::base::units::MIB;
use crate::graph::weight_range::WeightRange;
use crate::graph::{Adjacency, Edge, EdgeSource};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items};
use crate::runtime::progress::Unit;
use std::ops::Range;

/// What a solver's thread keeps: seven strips of 16 bytes an index, and a page of edges.
pub(super) const WORKER_BYTES: u64 = (7 * 16 + 4) * STRIP_NODES as u64;
/// Stars have no supernodes to show a cut that is too thin for single precision. So that is not tried if
/// their weights span more than 2 to this power.
const SINGLE_STAR_SPAN_BITS: i32 = 10;
/// The bytes of an index in the one vector that must be in RAM.
const INDEX_BYTES: u64 = 16;
/// The tiles of a graph of more edges than this may well be on disk, so their bytes count most.
const MIN_EDGES_FOR_HUBS: u64 = 1 << 26;
/// One node in this many is then a [hub](Strips::hubs). Where degrees are skewed, nearly every edge has one.
const NODES_FOR_A_HUB: u64 = 16;
/// What the sample's tiles keep for each hub.
const HUB_DEGREE_BYTES: u64 = 8;

/// How to prepare a graph.
#[derive(Clone, Copy, Default)]
pub struct Preparation {
    /// Whether its Laplacians [round their weights](Tiles::ROUNDING), which hides very small errors.
    pub rounds_weights: bool,
    /// Whether vectors of many lanes will be multiplied, whose sums at the hubs would take too much memory.
    pub has_wide_vectors: bool,
}

pub struct PreparedGraph<'a> {
    pub context: &'a Context,
    /// G, or else the graph of stars whose Schur complement G is. Its first nodes are those of G.
    pub graph: &'a dyn Adjacency,
    pub is_schur: bool,
    pub weights: WeightRange,
    rounds_weights: bool,
    pub basis: HierarchicalBasis,
    /// None if only the diagonal was asked for, or if G has no thin cut.
    pub(super) hierarchy: Option<Multilevel>,
    pub(super) null_space: NullSpace,
    pub strips: Strips,
    /// How many strips hold coordinates. The others hold the sums of [`HierarchicalBasis`].
    coordinate_strips: usize,
    _memory: Reservation,
}

impl<'a> PreparedGraph<'a> {
    /// Without `multilevel`, solvers are preconditioned by the diagonal alone.
    pub fn new(
        graph: &'a dyn Adjacency,
        context: &'a Context,
        multilevel: bool,
        how: Preparation,
    ) -> Result<Self> {
        let Preparation { rounds_weights, has_wide_vectors } = how;
        if graph.edge_count() == 0 {
            let message = "the graph has no edges, so there is no error to measure";
            return Err(Error::Invalid(message.into()));
        }
        let weights = WeightRange::of(context, graph)?;
        if !weights.fits_one_unit() {
            return Err(Error::Invalid(format!(
                "the graph's weights go from {:e} to {:e}, and a measurement can span only 540 powers of ten; drop the lightest edges",
                weights.lightest, weights.heaviest
            )));
        }
        let may_have_supernodes = weights.spans_more_than(SUPERNODE_BITS);
        let (basis, hierarchy) = if multilevel || may_have_supernodes {
            let (clustering, basis) =
                Clustering::of(context, graph, &weights, may_have_supernodes)?;
            let hierarchy = multilevel.then(|| Multilevel::new(context, clustering, &basis));
            let hierarchy = match hierarchy.transpose()? {
                Some(found) if basis.is_empty() => {
                    found.sees_thin_cuts(context, graph, &weights)?.then_some(found)
                }
                other => other,
            };
            (basis, hierarchy)
        } else {
            (HierarchicalBasis::none(context, graph.node_count() as usize)?, None)
        };
        let hubs = if basis.is_empty() && !has_wide_vectors { hubs_of(graph, context) } else { 0 };
        Ok(Self {
            rounds_weights,
            ..Self::assemble(graph, context, weights, basis, hierarchy, hubs)?
        })
    }

    /// For the Schur complement of `star` on its first `nodes`. That has the same components and effective
    /// resistances, so the preconditioner of the stars serves it too. It has no supernodes.
    pub fn of_stars(
        star: &'a dyn Adjacency,
        nodes: usize,
        weights: WeightRange,
        context: &'a Context,
        multilevel: bool,
    ) -> Result<Self> {
        let mut hierarchy = None;
        if multilevel {
            let (clustering, basis) = Clustering::of(context, star, &weights, false)?;
            hierarchy.insert(Multilevel::new(context, clustering, &basis)?).aggregates[nodes..]
                .fill(0);
        }
        Self::assemble(
            star,
            context,
            weights,
            HierarchicalBasis::none(context, nodes)?,
            hierarchy,
            0,
        )
    }

    fn assemble(
        graph: &'a dyn Adjacency,
        context: &'a Context,
        weights: WeightRange,
        basis: HierarchicalBasis,
        hierarchy: Option<Multilevel>,
        hubs: usize,
    ) -> Result<Self> {
        let (strips, coordinate_strips) = cut_into_strips(graph, &basis, hubs)?;
        let _memory = context.budget.reserve(strips.bytes(), VECTORS)?;
        let null_space =
            NullSpace::new(context, graph, &basis, &strips.ranges()[..coordinate_strips])?;
        let prepared = Self {
            context,
            graph,
            is_schur: (basis.nodes() as u64) < graph.node_count(),
            weights,
            rounds_weights: false,
            basis,
            hierarchy,
            null_space,
            strips,
            coordinate_strips,
            _memory,
        };
        let to_sort = Tiles::min_bytes(context, prepared.strips.ranges().len(), graph.edge_count());
        context
            .budget
            .require(prepared.min_bytes().max(to_sort + readers_bytes(graph, context)), VECTORS)?;
        Ok(prepared)
    }

    /// Whether the multilevel preconditioner was asked for, and saw cuts that the degrees do not show.
    pub fn has_thin_cuts(&self) -> bool {
        self.hierarchy.is_some()
    }

    /// The strips of the coordinates.
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.strips.ranges()[..self.coordinate_strips]
    }

    /// The indices after the nodes, if there are supernodes.
    pub fn outer_indices(&self) -> usize {
        if self.basis.is_empty() { 0 } else { self.strips.indices() - self.basis.nodes() }
    }

    /// Each strip after the coordinates, with its part of `outer`, which starts after the nodes.
    pub fn outer_strips<'v, T>(
        &self,
        outer: &'v mut [T],
    ) -> impl Iterator<Item = (usize, &'v mut [T])> {
        let Self { strips, basis, .. } = self;
        let ranges = strips.ranges().iter().enumerate().skip(self.ranges().len());
        let first = ranges.clone().next().map_or(0, |(_, range)| range.start - basis.nodes());
        let mut rest = &mut outer[first..];
        ranges.map_while(move |(strip, range)| Some((strip, rest.split_off_mut(..range.len())?)))
    }

    /// The rank of L_G: the nodes less the components.
    pub fn rank(&self) -> u64 {
        self.basis.nodes() as u64 - self.null_space.components
    }

    /// Shows `visit` each strip of the coordinates, with its item of `parts` and the cut around each
    /// coordinate in each of `graphs`.
    pub fn for_each_cut<T: Send, const K: usize>(
        &self,
        graphs: [&dyn LaplacianOp; K],
        parts: impl Iterator<Item = T> + Send,
        visit: impl Fn(T, usize, &[Lanes<f64, K>]) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { context, basis, strips, .. } = self;
        let mut workers = vec![(Vec::new(), Vec::new()); context.threads()];
        let degrees_of = |(sums, spare): &mut (Vec<f64>, Vec<u32>), strip: usize| {
            let mut degrees = vec![Lanes::zero(); strips.ranges()[strip].len()];
            sums.resize(degrees.len(), 0.0);
            for (graph, laplacian) in graphs.into_iter().enumerate() {
                laplacian.degrees(strip, sums, spare)?;
                degrees.iter_mut().zip(&*sums).for_each(|(degree, &sum)| degree.0[graph] = sum);
            }
            Ok(degrees)
        };
        let mut outer = context.budget.buffer(self.outer_indices(), VECTORS)?;
        let outer_strips = items(self.outer_strips(&mut outer));
        for_each(context, &mut workers, outer_strips, |worker, (strip, values)| {
            degrees_of(worker, strip).map(|found| values.copy_from_slice(&found))
        })?;
        basis.gather(&mut outer);
        for_each(context, &mut workers, items(parts.enumerate()), |worker, (strip, part)| {
            let (mut found, first) = (degrees_of(worker, strip)?, strips.ranges()[strip].start);
            basis.add_gathered(&outer, first, &mut found);
            visit(part, first, &found)
        })
    }

    /// The most by which rounded weights change a quotient, as a share of it.
    pub fn weight_rounding(&self) -> f64 {
        if self.rounds_weights { 2.01 * Tiles::ROUNDING } else { 0.0 }
    }

    /// Whether single precision has the range for G.
    pub fn allows_single(&self) -> bool {
        self.basis.is_empty()
            && !(self.is_schur && self.weights.spans_more_than(SINGLE_STAR_SPAN_BITS))
    }

    /// What a solver must have in RAM.
    pub fn min_bytes(&self) -> u64 {
        let scattered = if self.is_schur { self.strips.indices() } else { 0 };
        let indices = (self.strips.vector_len() + 2 * self.outer_indices() + scattered) as u64;
        let hubs = self.strips.hubs();
        let coarse = 32 * self.hierarchy.as_ref().map_or(0, Multilevel::len) as u64;
        let passing =
            (4 * self.null_space.bytes_to_balance()).max(readers_bytes(self.graph, self.context));
        INDEX_BYTES * indices
            + coarse
            + passing
            + Multiplier::<f64, 2>::bytes(self.strips.indices(), hubs, self.context.threads())
            + HUB_DEGREE_BYTES * hubs as u64
            + WORKER_BYTES * self.context.threads() as u64
    }

    /// What a solver can use, with every vector in RAM.
    pub fn max_bytes(&self) -> u64 {
        let per_coordinate = if self.allows_single() { 40 } else { 96 };
        self.min_bytes() + per_coordinate * self.basis.coordinates() as u64 + MIB
    }

    /// Memory that is better spent on edges than on vectors.
    fn spare_bytes(&self) -> u64 {
        self.context.budget.available().saturating_sub(self.max_bytes())
    }

    /// The same edge between indices of a vector, with its weight in the unit of [`Self::weights`].
    #[inline(always)]
    pub fn edge_in_basis(&self, edge: Edge) -> Edge {
        self.basis.edge_in_basis(Edge { weight: self.weights.normal(edge.weight), ..edge })
    }

    /// L_G.
    pub fn laplacian(&self) -> Result<Box<dyn LaplacianOp + 'a>> {
        let &Self { context, graph, ref strips, .. } = self;
        if self.is_schur {
            return Ok(Box::new(Schur::new(
                context,
                graph,
                self.basis.nodes(),
                self.weights,
                strips,
            )?));
        }
        if !graph.is_plain() {
            return self.laplacian_of(graph, Some("arranging the graph"));
        }
        context.progress.start("arranging the graph", Some(graph.edge_count()), Unit::Edges);
        Ok(Box::new(Tiles::of_plain(context, strips, graph, self.spare_bytes())?))
    }

    /// The Laplacian of any edges between the nodes of G. Progress is shown as `task`, if there is one.
    pub fn laplacian_of(
        &self,
        source: &dyn EdgeSource,
        task: Option<&str>,
    ) -> Result<Box<dyn LaplacianOp>> {
        let Self { context, strips, .. } = self;
        task.inspect(|task| context.progress.start(task, Some(source.edge_count()), Unit::Edges));
        let prepare = |edges: &mut [Edge]| {
            edges.iter_mut().for_each(|edge| *edge = self.edge_in_basis(*edge));
            task.inspect(|_| context.progress.advance(edges.len() as u64));
        };
        let (rounds, allowance) = (self.rounds_weights, || self.spare_bytes());
        Ok(Box::new(Tiles::of_weighted(context, strips, source, &prepare, rounds, &allowance)?))
    }
}

/// Less than any measurement of `graph` needs.
pub fn certain_bytes(graph: &dyn Adjacency, context: &Context) -> u64 {
    INDEX_BYTES * graph.node_count()
        + WORKER_BYTES * context.threads() as u64
        + readers_bytes(graph, context)
}

/// Enough to measure a graph of this size with the multilevel preconditioner, however it is shaped,
/// but for supernodes nested more than a few deep.
pub fn ample_bytes(graph: &dyn Adjacency, context: &Context) -> u64 {
    let coarsest =
        graph.node_count().clamp(*COARSEST_EDGES.start() as u64, *COARSEST_EDGES.end() as u64);
    let per_node = if graph.is_plain() { 48 } else { 48 + 4 * 3 * INDEX_BYTES };
    certain_bytes(graph, context)
        + per_node * graph.node_count()
        + Multiplier::<f64, 2>::bytes(
            graph.node_count() as usize,
            hubs_of(graph, context),
            context.threads(),
        )
        + 128 * graph.edge_count().min(coarsest)
        + Tiles::min_bytes(context, 2 * Strips::most(graph.node_count()), graph.edge_count())
        + graph.edge_count() / 32
}

fn hubs_of(graph: &dyn Adjacency, context: &Context) -> usize {
    let is_large = context.apparent(graph.edge_count()) > MIN_EDGES_FOR_HUBS;
    if is_large { graph.node_count().div_ceil(NODES_FOR_A_HUB) as usize } else { 0 }
}

/// A reader of the graph and a list of one block's edges, for each thread.
fn readers_bytes(graph: &dyn Adjacency, context: &Context) -> u64 {
    (MIB + ((40 + size_of::<Edge>()) * graph.largest_block()) as u64) * context.threads() as u64
}

/// Also returns how many strips hold coordinates.
fn cut_into_strips(
    graph: &dyn Adjacency,
    basis: &HierarchicalBasis,
    hubs: usize,
) -> Result<(Strips, usize)> {
    let mut strips = Strips::new(basis.nodes() as u64, graph.edge_count()).with_hubs(hubs);
    // A node's edges are taken to spread evenly over its indices.
    let add_indices = |strips: &mut Strips, indices_from: fn(usize) -> usize| {
        let mut node = 0;
        graph.scan_degrees(&mut |degrees| {
            for &degree in degrees.iter().take(basis.nodes() - node) {
                let sums = basis.sums_of(node).len();
                let share = if sums == 0 { degree } else { degree / (1 + sums as u32) };
                (0..indices_from(sums)).for_each(|_| strips.push(share));
                node += 1;
            }
        })
    };
    add_indices(&mut strips, |_| 1)?;
    basis.supernodes().iter().for_each(|_| strips.push(0));
    strips.close();
    let coordinate_strips = strips.ranges().len();
    if !basis.is_empty() {
        add_indices(&mut strips, |sums| sums)?;
    }
    Ok((strips, coordinate_strips))
}
