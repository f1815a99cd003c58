//! The product against a sum over the edges, in tiles and loose, in RAM and on disk.

use super::format::rounded;
use super::laplacian::LaplacianOp;
use super::multiplier::Multiplier;
use super::tiles::Tiles;
use crate::base::error::Result;
use crate::base::random::Random;
use crate::graph::{Adjacency, Edge, EdgeSource, InMemory, ListReader};
use crate::linalg::vector::{Lanes, Strips};
use crate::runtime::context::Context;

type Vector = Vec<Lanes<f64, 2>>;

/// A skewed graph, and its edges at random weights.
fn graph(nodes: f64, random: &mut Random) -> (InMemory, Vec<Edge>) {
    let graph = InMemory::new((0..200_000).map(|line| {
        let [one, other] = [(); 2].map(|()| (random.unit().powi(4) * nodes) as u64);
        // With very many nodes, a few hubs reach far along the vector.
        (if nodes > 1e6 && line % 4 == 0 { one % 5000 } else { one }, other, 1.0)
    }));
    // Runs of small whole numbers take the fewest bytes.
    let mut weight = |row: u32| if row % 128 < 64 { random.unit() } else { f64::from(1 + row % 7) };
    let edges = graph.edges().into_iter().map(|edge| Edge { weight: weight(edge.row), ..edge });
    let edges = edges.collect();
    (graph, edges)
}

/// Claims so many times the edges that it has.
struct Overstated<'a>(&'a Vec<Edge>, u64);

impl EdgeSource for Overstated<'_> {
    fn edge_count(&self) -> u64 {
        self.0.edge_count() * self.1
    }

    fn blocks(&self) -> usize {
        self.0.blocks()
    }

    fn list_reader(&self, context: &Context) -> Result<ListReader<'_>> {
        self.0.list_reader(context)
    }
}

fn naive(edges: &[Edge], weight: impl Fn(&Edge) -> f64, vector: &Vector) -> Vector {
    let mut product = vec![Lanes::zero(); vector.len()];
    for edge in edges {
        let flow =
            Lanes::splat(weight(edge)) * (vector[edge.row as usize] - vector[edge.target as usize]);
        product[edge.row as usize] += flow;
        product[edge.target as usize] -= flow;
    }
    product
}

fn assert_has_degrees(tiles: &dyn LaplacianOp, strips: &Strips, edges: &[Edge]) {
    let (mut found, mut expected) = (vec![1.0; strips.indices()], vec![0.0; strips.indices()]);
    for (strip, range) in strips.ranges().iter().enumerate() {
        tiles.degrees(strip, &mut found[range.clone()], &mut Vec::new()).unwrap();
    }
    for edge in edges {
        expected[edge.row as usize] += edge.weight;
        expected[edge.target as usize] += edge.weight;
    }
    assert!(found.iter().zip(expected).all(|(found, it)| (found - it).abs() <= 1e-6 * it));
}

#[test]
fn products_are_right_and_have_the_same_bits_on_any_threads_memory_and_tasks() {
    let mut shares_strips = false;
    // Overstating the edges gives the batches of a huge graph, which not every thread has room for.
    let without_hubs = [(900.0, 1, 0), (60_000.0, 1, 0), (1e9, 1, 0), (1e9, 20, 0)];
    let with_hubs = [(900.0, 1, 1), (60_000.0, 1, 20_000), (1e9, 1, 140_000), (1e9, 20, 200_000)];
    for (seed, (nodes, overstated, hubs)) in (0..).zip([without_hubs, with_hubs].concat()) {
        let (folder, random) = (tempfile::tempdir().unwrap(), &mut Random::new(seed, "product", 0));
        let context =
            |memory: u64, threads| Context::new(memory << 20, threads, folder.path()).unwrap();
        let (graph, mut edges) = graph(nodes, random);
        // Reconnecting leaves a few edges of a sample out of order.
        edges.rotate_left(500);
        let mut strips = Strips::new(graph.node_count(), graph.edge_count()).with_hubs(hubs);
        graph.scan_degrees(&mut |degrees| degrees.iter().for_each(|&it| strips.push(it))).unwrap();
        strips.close();
        let vector: Vector =
            (0..strips.vector_len()).map(|_| Lanes::from_fn(|_| random.unit())).collect();

        let rounds = seed % 2 == 1;
        let source = Overstated(&edges, overstated);
        let least = if hubs > 0 { 48 } else { 32 };
        let settings =
            [(256, 5, 1 << 27, u64::MAX, 1), (least, 1, 0, u64::MAX, 4), (256, 5, 0, 14 << 20, 3)];
        let products = settings.map(|(memory, threads, allowance, room, task_strips)| {
            let context = &context(memory, threads);
            let plain = Tiles::of_plain(context, &strips, &graph, allowance).unwrap();
            let taken = context.budget.reserve(context.budget.available().saturating_sub(room), "");
            let weighted =
                Tiles::of_weighted(context, &strips, &source, &|_| (), rounds, &|| allowance);
            drop(taken);
            let tiles: [&dyn LaplacianOp; 2] = [&plain, &weighted.unwrap()];
            shares_strips |= tiles.iter().all(|tiles| tiles.shares(&strips, 0) > 1);
            // With hubs, the tasks shape the sums.
            let task_strips = if hubs > 0 { 1 + seed as usize % 3 } else { task_strips };
            assert_has_degrees(tiles[1], &strips, &edges);
            let mut multiplier =
                Multiplier::with_tasks_of(task_strips, context, &strips, tiles, threads).unwrap();
            let mut found = vec![<[Vector; 2]>::default(); strips.ranges().len()];
            // The second product shows that the first left nothing behind.
            for _ in 0..2 {
                let parts = found.iter_mut().enumerate();
                let keep = |(): &mut (), _, part: &mut [Vector; 2], products: [&mut [_]; 2]| {
                    *part = products.map(|product| product.to_vec());
                    Ok(())
                };
                multiplier.multiply(&vector, &mut vec![(); threads], parts, keep).unwrap();
            }
            [0, 1]
                .map(|graph| found.iter().flat_map(|part| part[graph].clone()).collect::<Vector>())
        });
        assert!(products.iter().all(|other| *other == products[0]), "seed {seed}");
        let weight = |edge: &Edge| if rounds { rounded(edge.weight) } else { edge.weight };
        let is_close = |edge: &Edge| (weight(edge) / edge.weight - 1.0).abs() <= Tiles::ROUNDING;
        assert!(edges.iter().all(is_close));
        let expected = [naive(&edges, |_| 1.0, &vector), naive(&edges, weight, &vector)];
        assert_eq!(products[0].each_ref().map(Vec::len), [strips.indices(); 2]);
        let pairs =
            products[0].iter().zip(&expected).flat_map(|(one, other)| one.iter().zip(other));
        for (found, expected) in pairs {
            assert!((*found - *expected).0.iter().all(|miss| miss.abs() < 1e-6), "seed {seed}");
        }
    }
    assert!(shares_strips);
}
