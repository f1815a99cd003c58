//! Graphs whose weights span hundreds of powers of ten, and exact answers for them.

use super::{Weights, grid, unit_weights};
use cn_ooc::internal::random::Random;
use nalgebra::DMatrix;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

/// A heaviest spanning forest, as the steps by which Kruskal's algorithm makes it.
pub struct Forest {
    /// From heavy to light: the weight of each edge, and the nodes of the cluster at one end of it.
    pub merges: Vec<(f64, BTreeSet<u64>)>,
    neighbours: BTreeMap<u64, Vec<(u64, usize)>>,
}

impl Forest {
    pub fn of(graph: &Weights) -> Self {
        let mut edges: Vec<_> = graph.iter().map(|(&pair, &weight)| (pair, weight)).collect();
        edges.sort_by(|one, other| other.1.total_cmp(&one.1));
        let mut cluster: BTreeMap<u64, u64> =
            graph.keys().flat_map(|&(a, b)| [(a, a), (b, b)]).collect();
        let mut forest = Self { merges: Vec::new(), neighbours: BTreeMap::new() };
        for ((a, b), weight) in edges {
            let (one, other) = (cluster[&a], cluster[&b]);
            if one != other {
                let members = cluster.iter().filter(|entry| *entry.1 == one).map(|entry| *entry.0);
                let members: BTreeSet<u64> = members.collect();
                cluster.extend(members.iter().map(|&node| (node, other)));
                for (near, far) in [(a, b), (b, a)] {
                    forest.neighbours.entry(near).or_default().push((far, forest.merges.len()));
                }
                forest.merges.push((weight, members));
            }
        }
        forest
    }

    /// For each node, the edges from a root down to it.
    fn descents(&self) -> BTreeMap<u64, Vec<usize>> {
        let mut descents = BTreeMap::new();
        for &root in self.neighbours.keys() {
            let mut waiting = vec![(root, Vec::new())];
            while let Some((node, descent)) = waiting.pop() {
                if let Entry::Vacant(slot) = descents.entry(node) {
                    let further =
                        |&(far, edge): &(u64, usize)| (far, [&descent[..], &[edge]].concat());
                    waiting.extend(self.neighbours[&node].iter().map(further));
                    slot.insert(descent);
                }
            }
        }
        descents
    }
}

/// The extreme eigenvalues of (L_H, L_G). The unknowns are the drops along a heaviest forest of G,
/// each times the root of its weight, so no entry of either matrix is lost beside a far larger one.
pub fn extremes(graph: &Weights, sparsifier: &Weights) -> [f64; 2] {
    let forest = Forest::of(graph);
    let (descents, size) = (forest.descents(), forest.merges.len());
    let form = |weights: &Weights| {
        let mut matrix = vec![0.0; size * size];
        for ((a, b), weight) in weights {
            let shared = descents[a].iter().zip(&descents[b]).take_while(|(x, y)| x == y).count();
            let entry = |edge: usize, sign: f64| {
                (edge, sign * weight.sqrt() / forest.merges[edge].0.sqrt())
            };
            let down = descents[a][shared..].iter().map(|&edge| entry(edge, 1.0));
            let path: Vec<_> =
                down.chain(descents[b][shared..].iter().map(|&edge| entry(edge, -1.0))).collect();
            for &(row, one) in &path {
                path.iter().for_each(|&(column, other)| matrix[row * size + column] += one * other);
            }
        }
        DMatrix::from_vec(size, size, matrix)
    };
    super::extremes_of_forms(form(graph), &form(sparsifier))
}

/// All pairs of `points`, weighing exp(−γ · distance²), but those that round to nothing.
pub fn kernel(points: &[[f64; 2]], gamma: f64) -> Weights {
    let pairs = (0..points.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    let weigh = |(a, b): (usize, usize)| {
        let [x, y] = [0, 1].map(|axis| points[a][axis] - points[b][axis]);
        ((a as u64, b as u64), (-gamma * (x * x + y * y)).exp())
    };
    pairs.map(weigh).filter(|edge| edge.1 > 0.0).collect()
}

/// This many normal points around each of `centres`.
pub fn blobs(centres: &[[f64; 2]], each: usize, random: &mut Random) -> Vec<[f64; 2]> {
    let mut point = |[x, y]: [f64; 2]| {
        let (radius, angle) =
            ((-2.0 * random.unit().ln()).sqrt(), std::f64::consts::TAU * random.unit());
        [x + radius * angle.cos(), y + radius * angle.sin()]
    };
    (0..each * centres.len()).map(|index| point(centres[index / each])).collect()
}

/// A clustered, kernel, chain or grid graph, by `shape`, with weights from 1 down to 10^−`decades`.
pub fn graph(shape: u64, decades: f64, random: &mut Random) -> Weights {
    let light = |random: &mut Random| 10f64.powf(-decades * random.unit());
    match shape % 4 {
        0 => {
            let (clusters, size) = (2 + random.below(9), 2 + random.below(11));
            let mut graph = Weights::new();
            for first in (0..clusters).map(|cluster| cluster * size) {
                let scale = if random.below(2) == 0 { 1.0 } else { light(random) };
                let pairs = (first..first + size).flat_map(|b| (first..b).map(move |a| (a, b)));
                graph.extend(pairs.map(|pair| (pair, scale * (0.5 + random.unit() / 2.0))));
                // Now and then a cluster stays a component of its own.
                for _ in 0..random.below(5).min(first) {
                    let (earlier, weight) = (random.below(first) / size * size, light(random));
                    for _ in 0..=random.below(4) {
                        graph.insert(
                            (earlier + random.below(size), first + random.below(size)),
                            weight,
                        );
                    }
                }
            }
            graph
        }
        1 => {
            let centres: Vec<_> = (0..=random.below(4))
                .map(|_| [20.0 * random.unit(), 20.0 * random.unit()])
                .collect();
            let broad = kernel(&blobs(&centres, 5 + random.below(20) as usize, random), 0.01);
            let power = -decades / broad.values().copied().fold(1.0, f64::min).log10();
            // A narrower kernel leaves out the far pairs, and brings light cuts within the range.
            let power = power * if random.below(2) == 0 { 1.0 } else { 1.0 + 8.0 * random.unit() };
            let narrowed = broad.into_iter().map(|(pair, weight)| (pair, weight.powf(power)));
            narrowed.filter(|edge| edge.1.log10() >= -1.001 * decades).collect()
        }
        2 => {
            // The weights fall steadily along the chain, or jump about.
            let (nodes, reach, falls) =
                (10 + random.below(110), 1 + random.below(3), random.below(2) == 0);
            let pairs = (1..nodes).flat_map(|b| (b.saturating_sub(reach)..b).map(move |a| (a, b)));
            let falling = |node: u64| 10f64.powf(-decades * node as f64 / nodes as f64);
            pairs.map(|(a, b)| ((a, b), if falls { falling(b) } else { light(random) })).collect()
        }
        _ => {
            let (pairs, share) =
                (unit_weights(&grid(3 + random.below(9))).into_keys(), 2.0 * random.unit());
            pairs
                .map(|pair| (pair, if random.unit() < share { light(random) } else { 1.0 }))
                .collect()
        }
    }
}

/// `graph` with noise on every edge, and with a few cuts of any scale made too light or too heavy.
pub fn skewed(graph: &Weights, random: &mut Random) -> Weights {
    let mut sparsifier = super::noisy(graph, 0.4 * random.unit().powi(3), random.bits());
    let forest = Forest::of(graph);
    for _ in 0..=random.below(3) {
        // Late merges, whose cuts are the lightest, are the likeliest.
        let merge = ((1.0 - random.unit().powi(3)) * forest.merges.len() as f64) as usize;
        let (inside, factor) =
            (&forest.merges[merge].1, 5f64.powf((2.0 * random.unit() - 1.0).powi(3)));
        let cut =
            sparsifier.iter_mut().filter(|((a, b), _)| inside.contains(a) != inside.contains(b));
        cut.for_each(|(_, weight)| *weight *= factor);
    }
    sparsifier
}
