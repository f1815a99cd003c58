//! Projections against the graph that a naive loop over their pairs gives.

mod building;
mod spectral;
mod strong;

use crate::common::Folder;
use crate::dense::Weights;
use cn_ooc::internal::random::Random;
use cn_ooc::{Resources, Store};
use std::collections::BTreeMap;

const SIMILARITIES: [&str; 5] = ["count", "cosine", "association", "fractional", "jaccard"];

/// Each group's members, with their ratings.
#[derive(Clone, Default)]
struct Table(Vec<BTreeMap<u64, f64>>);

impl Table {
    fn add(&mut self, members: impl IntoIterator<Item = u64>) {
        self.0.push(members.into_iter().map(|member| (member, 1.0)).collect());
    }

    /// Groups of very unequal sizes from one member up, with a repeated one, and two more components.
    fn skewed(random: &mut Random, nodes: u64, groups: usize) -> Self {
        let mut table = Self::default();
        for group in 0..groups {
            let power = if group < 3 { 1.0 } else { random.unit().powi(3) };
            let size = (nodes as f64).powf(power) as usize;
            table.add((0..size).map(|_| (random.unit().powf(1.5) * nodes as f64) as u64));
        }
        table.0.push(table.0[groups / 2].clone());
        table.add(nodes..nodes + 9);
        table.add([nodes + 20, nodes + 21]);
        table
    }

    fn rated(mut self, random: &mut Random) -> Self {
        let ratings = self.0.iter_mut().flat_map(|group| group.values_mut());
        ratings.for_each(|rating| *rating = (1 + random.below(10)) as f64 / 2.0);
        self
    }

    fn has_ratings(&self) -> bool {
        self.0.iter().flat_map(|group| group.values()).any(|&rating| rating != 1.0)
    }

    fn csv(&self) -> String {
        let rows = self.0.iter().enumerate().flat_map(|(user, group)| {
            group.iter().map(move |(item, rating)| format!("u{user},{item},{rating}\n"))
        });
        std::iter::once("user,item,rating\n".into()).chain(rows).collect()
    }

    fn projection(&self, similarity: &str) -> Weights {
        let (mut sums, mut norms) = (Weights::new(), BTreeMap::<u64, f64>::new());
        for group in &self.0 {
            let divisor = if similarity == "fractional" { group.len() as f64 - 1.0 } else { 1.0 };
            for (&a, one) in group {
                *norms.entry(a).or_default() += one * one;
                for (&b, other) in group.range(a + 1..) {
                    *sums.entry((a, b)).or_default() += one * other / divisor;
                }
            }
        }
        for ((a, b), sum) in &mut sums {
            *sum /= match similarity {
                "cosine" => (norms[a] * norms[b]).sqrt(),
                "association" => norms[a] * norms[b],
                "jaccard" => norms[a] + norms[b] - *sum,
                _ => 1.0,
            };
        }
        sums
    }

    /// A folder with `rows.csv` and its store.
    fn built(&self, similarity: &str) -> Folder {
        let (folder, weights) = (Folder::new(), if self.has_ratings() { "--weights" } else { "" });
        folder.write("rows.csv", self.csv());
        folder.json(&format!("build rows.csv --group-by user --similarity {similarity} {weights}"));
        folder
    }
}

fn has_pairs(folder: &Folder) -> bool {
    folder.names("cn-ooc.store").iter().any(|name| name.starts_with("adjacency"))
}

fn magnified(folder: &Folder, factor: u64) -> Store {
    Store::at(folder.join("cn-ooc.store"), &Resources::default()).unwrap().magnified(factor)
}

fn is_close(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < 1e-12
}

fn assert_same(found: &Weights, expected: &Weights, case: &str) {
    assert!(found.keys().eq(expected.keys()), "{case}");
    assert!(found.values().zip(expected.values()).all(|(&a, &b)| is_close(a, b)), "{case}");
}
