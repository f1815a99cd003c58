//! Exact Ollivier–Ricci curvature of edges, and the upper bound on α that follows from it.
//!
//! An edge's curvature is one less the cost of moving the uniform distribution on one end's
//! neighbours onto the other's. Weights play no part.

mod transport;

use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::Columns;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::runtime::parallel::{for_each, per_thread};
use crate::runtime::progress::Unit;
use crate::store::{Kind, Neighbourhoods, StoredGraph};
use transport::Distances;

/// An edge is skipped if the product of its ends' degrees is above this, so no hub can hang a run.
pub const LARGEST_PROBLEM: u64 = 1 << 24;
/// Positive curvatures are counted in steps of one over this, which every usual fraction divides.
const STEPS: u64 = 10_080;
/// Curvatures are summed as integers, in units of one over this, to be the same in any order.
const SUM_SCALE: f64 = (1u64 << 48) as f64;
const EDGES_AT_A_TIME: usize = 16;

/// The curvature of the edges that were measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Curvature {
    pub measured: u64,
    /// Edges that were chosen, but lie between two hubs.
    pub skipped: u64,
    /// The least, the mean and the greatest, if any edge was measured.
    pub range: Option<[f64; 3]>,
    pub negative: u64,
    pub zero: u64,
    pub positive: u64,
    /// The best `(κ₀, 1/κ₀ + edges below κ₀ / n)`. Skipped edges count as below. It bounds α
    /// unless the edges were a sample, and then it only estimates the bound.
    pub alpha_bound: Option<(f64, f64)>,
    pub is_sample: bool,
}

/// Measures every edge, or a uniform `sample` of so many, drawn with `seed`.
pub fn measure(
    context: &Context,
    store: &StoredGraph,
    sample: Option<u64>,
    seed: u64,
) -> Result<Curvature> {
    let graph = store.graph();
    let chosen = sample.map_or(graph.edges, |sample| sample.min(graph.edges));
    let lists = Neighbourhoods::new(context, store, 0.25)?;
    let mut workers = per_thread(context, || Worker::new(context, store))?;
    context.progress.start("measuring curvature", Some(chosen), Unit::Edges);

    let mut reader = store.reader(context, Columns::Ends)?;
    let mut random = Random::new(seed, "curvature", 0);
    let (mut blocks, mut waiting) = (0..store.spans().len(), Vec::new());
    let (mut to_choose, mut unseen) = (chosen, graph.edges);
    let next_edges = |_: &mut Worker| {
        while waiting.is_empty() {
            let Some(index) = blocks.next() else { return Ok(None) };
            let block = reader.read(index)?;
            for (row, edges) in block.rows() {
                for &hub in &block.targets[edges] {
                    if random.below(unseen) < to_choose {
                        waiting.push((row, hub));
                        to_choose -= 1;
                    }
                    unseen -= 1;
                }
            }
        }
        Ok(Some(waiting.split_off(waiting.len().saturating_sub(EDGES_AT_A_TIME))))
    };
    for_each(context, &mut workers, next_edges, |worker, edges| {
        for &(row, hub) in &edges {
            context.check_cancelled()?;
            worker.measure(&lists, row, hub)?;
        }
        context.progress.advance(edges.len() as u64);
        Ok(())
    })?;

    let tallies = || workers.iter().map(|worker| &worker.tally);
    let [negative, zero, positive] =
        [0, 1, 2].map(|sign| tallies().map(|tally| tally.signs[sign]).sum::<u64>());
    let measured = negative + zero + positive;
    let range = (measured > 0).then(|| {
        let mean =
            tallies().map(|tally| tally.sum).sum::<i128>() as f64 / SUM_SCALE / measured as f64;
        let least = tallies().fold(f64::INFINITY, |least, tally| least.min(tally.least));
        [least, mean, tallies().fold(f64::NEG_INFINITY, |most, tally| most.max(tally.most))]
    });
    let mut below = chosen;
    let bounds = (1..=STEPS).rev().filter_map(|step| {
        let here: u64 = tallies().map(|tally| tally.by_step[step as usize]).sum();
        below -= here;
        let (kappa, below_in_graph) =
            (step as f64 / STEPS as f64, below as f64 * graph.edges as f64 / chosen as f64);
        (here > 0).then_some((kappa, 1.0 / kappa + below_in_graph / graph.nodes as f64))
    });
    let alpha_bound =
        bounds.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| graph.kind == Kind::Plain);
    let (skipped, is_sample) = (chosen - measured, chosen < graph.edges);
    Ok(Curvature { measured, skipped, range, negative, zero, positive, alpha_bound, is_sample })
}

struct Curvatures {
    signs: [u64; 3],
    sum: i128,
    least: f64,
    most: f64,
    by_step: Vec<u64>,
}

impl Curvatures {
    /// Counts a curvature of 1 − cost / mass.
    fn add(&mut self, cost: u64, mass: u64) {
        let curvature = (mass as f64 - cost as f64) / mass as f64;
        self.signs[(mass.cmp(&cost) as isize + 1) as usize] += 1;
        self.sum += (curvature * SUM_SCALE).round() as i128;
        (self.least, self.most) = (self.least.min(curvature), self.most.max(curvature));
        self.by_step[(mass.saturating_sub(cost) * STEPS / mass) as usize] += 1;
    }
}

struct Worker {
    /// For each node, which of 64 targets it is adjacent to.
    beside: Buffer<u64>,
    /// Room for the lists of an edge's two ends, and of one neighbour.
    rooms: [Buffer<u32>; 3],
    distances: Distances,
    tally: Curvatures,
    _memory: Reservation,
}

impl Worker {
    fn new(context: &Context, store: &StoredGraph) -> Result<Self> {
        let (budget, graph, what) = (&context.budget, store.graph(), "curvature");
        let degree = u64::from(graph.max_degree);
        let room = || budget.buffer(degree as usize, what);
        // Three matrices of bits, and the state of a flow for each source.
        let problem_bytes = 3 * (degree * degree).min(LARGEST_PROBLEM) / 8 + 128 * degree;
        let by_step = vec![0; STEPS as usize + 1];
        Ok(Self {
            beside: budget.buffer(graph.nodes as usize, what)?,
            rooms: [room()?, room()?, room()?],
            distances: Distances::default(),
            tally: Curvatures {
                signs: [0; 3],
                sum: 0,
                least: f64::INFINITY,
                most: f64::NEG_INFINITY,
                by_step,
            },
            _memory: budget.reserve(problem_bytes, what)?,
        })
    }

    /// The neighbours of the end of higher degree are the sources.
    fn measure(&mut self, lists: &Neighbourhoods, row: u32, hub: u32) -> Result<()> {
        let (row, hub) =
            if lists.degree(row) > lists.degree(hub) { (hub, row) } else { (row, hub) };
        let mass = lists.degree(row) as u64 * lists.degree(hub) as u64;
        if lists.degree(row) == 1 {
            // A leaf's one neighbour is the hub, which is one step from all of its own.
            self.tally.add(mass, mass);
            return Ok(());
        }
        if mass > LARGEST_PROBLEM {
            return Ok(());
        }
        let (beside, distances) = (&mut self.beside[..], &mut self.distances);
        let [targets, sources, room] = self.rooms.each_mut().map(|room| &mut room[..]);
        let (targets, sources) = (lists.of(row, targets)?, lists.of(hub, sources)?);
        (distances.sources, distances.targets) = (sources.len(), targets.len());
        let words = distances.words();
        distances.adjacent.resize(words * sources.len(), 0);
        distances.two_steps.resize(words * sources.len(), 0);
        distances.same.clear();
        let place_as_source = |(target, node)| Some((sources.binary_search(node).ok()?, target));
        distances.same.extend(targets.iter().enumerate().filter_map(place_as_source));

        for (word, targets) in targets.chunks(64).enumerate() {
            for (bit, &target) in targets.iter().enumerate() {
                lists.of(target, room)?.iter().for_each(|&node| beside[node as usize] |= 1 << bit);
            }
            for (index, &source) in sources.iter().enumerate() {
                distances.adjacent[index * words + word] = beside[source as usize];
                let via = lists.of(source, room)?.iter().map(|&node| beside[node as usize]);
                distances.two_steps[index * words + word] = via.fold(0, |all, bits| all | bits);
            }
            for &target in targets {
                lists.of(target, room)?.iter().for_each(|&node| beside[node as usize] = 0);
            }
        }
        self.tally.add(distances.cost(), mass);
        Ok(())
    }
}
