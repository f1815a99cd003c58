//! The graph G, prepared once for any number of measurements against it.

use super::clustering::{COARSEST_EDGES, Clustering, FRAME_BITS};
use super::frames::Frames;
use super::groups::Groups;
use super::hierarchy::Hierarchy;
use super::solver::WORKER_BYTES;
use super::{Preconditioner, VECTORS};
use crate::base::error::{Error, Result};
use crate::base::units::MIB;
use crate::laplacian::{Lanes, Multiplier, Strips, Tiles};
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, items, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{Columns, EdgeReader, Kind, Store};
use crate::structures::edge_spill::{Edge, EdgeSpill};
use crate::structures::weight_range::WeightRange;
use std::ops::Range;

/// Single precision is not tried if the weights span more than 2 to this power.
const SINGLE_SPAN_BITS: i32 = 10;
/// The bytes of a place in the one vector that must be in RAM.
const PLACE_BYTES: u64 = 16;

pub(crate) struct Reference<'a> {
    pub context: &'a Context,
    pub store: &'a Store,
    pub weights: WeightRange,
    pub frames: Frames,
    /// The one in use. `Multilevel` has no hierarchy if G has no use for one.
    pub(super) preconditioner: Preconditioner,
    pub(super) hierarchy: Option<Hierarchy>,
    pub(super) groups: Groups,
    pub strips: Strips,
    /// How many strips hold coordinates. The others hold the sums of [`Frames`].
    coordinate_strips: usize,
    _memory: crate::runtime::budget::Reservation,
}

impl<'a> Reference<'a> {
    pub fn new(store: &'a Store, context: &'a Context, choice: Preconditioner) -> Result<Self> {
        if store.graph().edges == 0 {
            let message = "the graph has no edges, so there is no error to measure";
            return Err(Error::Invalid(message.into()));
        }
        let weights = WeightRange::of(context, store)?;
        if !weights.fits_one_unit() {
            return Err(Error::Invalid(format!(
                "the graph's weights go from {:e} to {:e}, and a measurement can span only 540 powers of ten; drop the lightest edges",
                weights.lightest, weights.heaviest
            )));
        }
        let with = |preconditioner| Self::prepare(store, context, weights, preconditioner);
        match choice {
            Preconditioner::Auto => match with(Preconditioner::Multilevel) {
                Err(Error::Memory { .. }) => with(Preconditioner::Diagonal),
                prepared => prepared,
            },
            _ => with(choice),
        }
    }

    fn prepare(
        store: &'a Store,
        context: &'a Context,
        weights: WeightRange,
        preconditioner: Preconditioner,
    ) -> Result<Self> {
        let (graph, multilevel) = (store.graph(), preconditioner == Preconditioner::Multilevel);
        let (frames, hierarchy) = if multilevel || weights.spans_more_than(FRAME_BITS) {
            let (clustering, frames) = Clustering::of(context, store, &weights)?;
            let hierarchy = multilevel.then(|| Hierarchy::new(context, clustering, &frames));
            let hierarchy = match hierarchy.transpose()? {
                Some(found) if graph.kind == Kind::Plain => {
                    found.sees_thin_cuts(context, store)?.then_some(found)
                }
                other => other,
            };
            (frames, hierarchy)
        } else {
            (Frames::none(context, graph.nodes as usize)?, None)
        };
        let (strips, coordinate_strips) = cut_into_strips(store, &frames)?;
        let _memory = context.budget.reserve(strips.bytes(), VECTORS)?;
        let groups = Groups::new(context, store, &frames, &strips.ranges()[..coordinate_strips])?;
        let reference = Self {
            context,
            store,
            weights,
            frames,
            preconditioner,
            hierarchy,
            groups,
            strips,
            coordinate_strips,
            _memory,
        };
        let to_sort = Tiles::least_bytes(context, reference.strips.ranges().len(), graph.edges);
        context.budget.require(
            reference.least_bytes().max(to_sort + readers_bytes(store, context)),
            VECTORS,
        )?;
        Ok(reference)
    }

    /// The strips of the coordinates.
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.strips.ranges()[..self.coordinate_strips]
    }

    /// The places after the nodes, if there are frames.
    pub fn outer_places(&self) -> usize {
        if self.frames.is_empty() { 0 } else { self.strips.places() - self.frames.nodes() }
    }

    /// Each strip after the coordinates, with its part of `outer`, which starts after the nodes.
    pub fn outer_strips<'v, T>(
        &self,
        outer: &'v mut [T],
    ) -> impl Iterator<Item = (usize, &'v mut [T])> {
        let Self { strips, frames, .. } = self;
        let ranges = strips.ranges().iter().enumerate().skip(self.ranges().len());
        let first = ranges.clone().next().map_or(0, |(_, range)| range.start - frames.nodes());
        let mut rest = &mut outer[first..];
        ranges.map_while(move |(strip, range)| Some((strip, rest.split_off_mut(..range.len())?)))
    }

    /// The rank of L_G: the nodes less the components.
    pub fn rank(&self) -> u64 {
        self.store.graph().nodes - self.groups.components
    }

    /// Shows `visit` each strip of the coordinates, with its item of `parts` and the cut around each
    /// coordinate in each of `graphs`.
    pub fn for_each_cut<T: Send, const K: usize>(
        &self,
        graphs: [&Tiles; K],
        parts: impl Iterator<Item = T> + Send,
        visit: impl Fn(T, usize, &[Lanes<f64, K>]) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { context, frames, strips, .. } = self;
        let mut workers = vec![(Vec::new(), Vec::new()); context.threads()];
        let degrees_of = |(sums, spare): &mut (Vec<f64>, Vec<u32>), strip: usize| {
            let mut degrees = vec![Lanes::zero(); strips.ranges()[strip].len()];
            sums.resize(degrees.len(), 0.0);
            for (graph, tiles) in graphs.into_iter().enumerate() {
                tiles.degrees(strip, sums, spare)?;
                degrees.iter_mut().zip(&*sums).for_each(|(degree, &sum)| degree.0[graph] = sum);
            }
            Ok(degrees)
        };
        let mut outer = context.budget.buffer(self.outer_places(), VECTORS)?;
        let outer_strips = items(self.outer_strips(&mut outer));
        for_each(context, &mut workers, outer_strips, |worker, (strip, values)| {
            degrees_of(worker, strip).map(|found| values.copy_from_slice(&found))
        })?;
        frames.gather(&mut outer);
        for_each(context, &mut workers, items(parts.enumerate()), |worker, (strip, part)| {
            let (mut found, first) = (degrees_of(worker, strip)?, strips.ranges()[strip].start);
            frames.add_gathered(&outer, first, &mut found);
            visit(part, first, &found)
        })
    }

    /// Whether single precision has the range for G.
    pub fn allows_single(&self) -> bool {
        !self.weights.spans_more_than(SINGLE_SPAN_BITS)
    }

    /// What a solver must have in RAM.
    pub fn least_bytes(&self) -> u64 {
        let places = (self.strips.vector_len() + 2 * self.outer_places()) as u64;
        let coarse = 32 * self.hierarchy.as_ref().map_or(0, Hierarchy::len) as u64;
        let passing =
            (4 * self.groups.bytes_to_balance()).max(readers_bytes(self.store, self.context));
        PLACE_BYTES * places
            + coarse
            + passing
            + Multiplier::<f64, 2>::bytes(self.strips.places(), self.context.threads())
            + WORKER_BYTES * self.context.threads() as u64
    }

    /// What a solver can use, with every vector in RAM.
    pub fn most_bytes(&self) -> u64 {
        let per_coordinate = if self.allows_single() { 40 } else { 96 };
        self.least_bytes() + per_coordinate * self.frames.coordinates() as u64 + MIB
    }

    /// Memory that is better spent on edges than on vectors.
    fn spare_bytes(&self) -> u64 {
        self.context.budget.available().saturating_sub(self.most_bytes())
    }

    /// Reads block `index` of G as edges between places, in the unit of [`Self::weights`].
    pub fn read_graph(
        &self,
        reader: &mut EdgeReader,
        index: usize,
        edges: &mut Vec<Edge>,
    ) -> Result<()> {
        let block = reader.read(index)?;
        edges.clear();
        for (row, range) in block.rows() {
            let edge =
                |at: usize| Edge { row, target: block.targets[at], weight: block.weight(at) };
            edges.extend(range.map(|at| self.place(edge(at))));
        }
        Ok(())
    }

    /// The same for a chunk of H.
    pub fn read_sparsifier(
        &self,
        spill: &EdgeSpill,
        chunk: usize,
        edges: &mut Vec<Edge>,
    ) -> Result<()> {
        spill.read(chunk as u64, edges)?;
        edges.iter_mut().for_each(|edge| *edge = self.place(*edge));
        Ok(())
    }

    #[inline]
    pub fn place(&self, edge: Edge) -> Edge {
        self.frames.place(Edge { weight: self.weights.normal(edge.weight), ..edge })
    }

    pub fn graph_tiles(&self) -> Result<Tiles> {
        let Self { context, store, strips, .. } = self;
        let graph = store.graph();
        context.progress.start("arranging the graph", Some(graph.edges), Unit::Edges);
        if graph.kind == Kind::Plain {
            return Tiles::of_plain(context, strips, store, self.spare_bytes());
        }
        let _lists = context.budget.reserve(lists_bytes(store, context), VECTORS)?;
        let readers =
            per_thread(context, || Ok((store.reader(context, Columns::Weights)?, Vec::new())))?;
        self.tiles_of((graph.edges, store.spans().len()), readers, |(reader, edges), index| {
            self.read_graph(reader, index, edges)?;
            context.progress.advance(edges.len() as u64);
            Ok(&edges[..])
        })
    }

    pub fn sparsifier_tiles(&self, spill: &EdgeSpill) -> Result<Tiles> {
        self.context.progress.start("arranging the sample", Some(spill.edges()), Unit::Edges);
        let readers = vec![Vec::new(); self.context.threads()];
        self.tiles_of((spill.edges(), spill.chunks() as usize), readers, |edges, chunk| {
            self.read_sparsifier(spill, chunk, edges)?;
            self.context.progress.advance(edges.len() as u64);
            Ok(&edges[..])
        })
    }

    /// As [`Tiles::of_weighted`], for edges between places.
    pub fn tiles_of<S: Send>(
        &self,
        size: (u64, usize),
        readers: Vec<S>,
        read: impl Fn(&mut S, usize) -> Result<&[Edge]> + Sync,
    ) -> Result<Tiles> {
        Tiles::of_weighted(self.context, &self.strips, size, readers, self.spare_bytes(), read)
    }
}

/// Less than any measurement of `store` needs.
pub(super) fn certain_bytes(store: &Store, context: &Context) -> u64 {
    PLACE_BYTES * store.graph().nodes
        + WORKER_BYTES * context.threads() as u64
        + readers_bytes(store, context)
}

/// Enough to measure a graph of this size with the multilevel preconditioner, however it is shaped,
/// but for frames nested more than a few deep.
pub(super) fn ample_bytes(store: &Store, context: &Context) -> u64 {
    let graph = store.graph();
    let coarsest = graph.nodes.clamp(*COARSEST_EDGES.start() as u64, *COARSEST_EDGES.end() as u64);
    let per_node = if graph.kind == Kind::Plain { 48 } else { 48 + 4 * 3 * PLACE_BYTES };
    certain_bytes(store, context)
        + per_node * graph.nodes
        + 128 * graph.edges.min(coarsest)
        + Tiles::least_bytes(context, 2 * Strips::most(graph.nodes), graph.edges)
        + graph.edges / 32
}

/// A list of one block's edges for each thread.
pub(super) fn lists_bytes(store: &Store, context: &Context) -> u64 {
    (size_of::<Edge>() * store.largest_block() * context.threads()) as u64
}

/// A reader of the store and a list, for each thread.
fn readers_bytes(store: &Store, context: &Context) -> u64 {
    (MIB + 40 * store.largest_block() as u64) * context.threads() as u64
        + lists_bytes(store, context)
}

/// Also returns how many strips hold coordinates.
fn cut_into_strips(store: &Store, frames: &Frames) -> Result<(Strips, usize)> {
    let mut strips = Strips::new(store.graph().nodes, store.graph().edges);
    // A node's edges are taken to spread evenly over its places.
    let add_places = |strips: &mut Strips, places_from: fn(usize) -> usize| {
        let mut node = 0;
        store.scan_degrees(|degrees| {
            for &degree in degrees {
                let sums = frames.sums_of(node).len();
                let share = if sums == 0 { degree } else { degree / (1 + sums as u32) };
                (0..places_from(sums)).for_each(|_| strips.push(share));
                node += 1;
            }
        })
    };
    add_places(&mut strips, |_| 1)?;
    frames.frames().iter().for_each(|_| strips.push(0));
    strips.close();
    let coordinate_strips = strips.ranges().len();
    if !frames.is_empty() {
        add_places(&mut strips, |sums| sums)?;
    }
    Ok((strips, coordinate_strips))
}
