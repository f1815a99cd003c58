//! R-MAT with Graph500's parameters: each line picks a quadrant of the matrix, level by level.
//!
//! An alias table settles six levels with one 32-bit draw.

use super::scramble::Scramble;
use super::{Model, Pair, Stretch, require};
use crate::base::error::Result;
use crate::base::random::Random;
use std::ops::Range;

/// By the bit of the row, then the bit of the column.
const QUADRANTS: [[f64; 2]; 2] = [[0.57, 0.19], [0.19, 0.05]];
const LEVELS: u32 = 6;
const LEVEL_MASK: u32 = (1 << LEVELS) - 1;
/// A path through the levels is its row bits, then its column bits.
const PATHS: usize = 1 << (2 * LEVELS);
const PATH_MASK: u32 = PATHS as u32 - 1;

/// Lines drawn independently, so some repeat and some are loops.
pub struct Rmat {
    scale: u32,
    lines: u64,
    seed: u64,
    scramble: Scramble,
    /// The probability that a path stands for itself in the high bits, and its alias in the low ones.
    aliases: Box<[u32; PATHS]>,
}

impl Rmat {
    /// `edge_factor` lines for each of 2^`scale` ids.
    pub fn new(scale: u32, edge_factor: u32, seed: u64) -> Result<Self> {
        require((1..=32).contains(&scale), "⟨scale⟩ must be from 1 to 32")?;
        require((1..=1 << 24).contains(&edge_factor), "⟨edge_factor⟩ must be from 1 to 16777216")?;
        let scramble = Scramble::new(1 << scale, &mut Random::new(seed, "rmat ids", 0));
        let lines = u64::from(edge_factor) << scale;
        Ok(Self { scale, lines, seed, scramble, aliases: alias_table() })
    }

    #[inline(always)]
    fn path(&self, bits: u32) -> u32 {
        let entry = self.aliases[(bits & PATH_MASK) as usize];
        std::hint::select_unpredictable(bits < entry & !PATH_MASK, bits, entry) & PATH_MASK
    }
}

fn alias_table() -> Box<[u32; PATHS]> {
    let probability = |path: usize| -> f64 {
        (0..LEVELS).map(|at| QUADRANTS[path >> (LEVELS + at) & 1][path >> at & 1]).product()
    };
    let mut loads: Vec<f64> = (0..PATHS).map(|path| probability(path) * PATHS as f64).collect();
    let (mut light, mut heavy): (Vec<_>, Vec<_>) = (0..PATHS).partition(|&it| loads[it] < 1.0);
    let mut table = Box::new(std::array::from_fn(|path| path as u32));
    while let (Some(path), Some(&alias)) = (light.pop(), heavy.last()) {
        let threshold = loads[path] * 2f64.powi(32) + f64::from(PATH_MASK / 2);
        table[path] = threshold as u32 & !PATH_MASK | alias as u32;
        loads[alias] -= 1.0 - loads[path];
        if loads[alias] < 1.0 {
            light.extend(heavy.pop());
        }
    }
    table
}

impl Model for Rmat {
    fn nodes(&self) -> u64 {
        1 << self.scale
    }

    fn stretches(&self) -> Vec<Stretch> {
        vec![Stretch { rows: self.lines, edges_per_row: 1.0 }]
    }

    fn draw(&self, rows: Range<u64>, edges: &mut Vec<Pair>) {
        let mut random = Random::new(self.seed, "rmat", rows.start);
        let (start, lines) = (edges.len(), (rows.end - rows.start) as usize);
        edges.resize(start + lines.next_multiple_of(2), [0, 0]);
        for _ in 0..self.scale.div_ceil(LEVELS) {
            for two in edges[start..].as_chunks_mut::<2>().0 {
                let bits = random.bits();
                for ([u, v], bits) in two.iter_mut().zip([bits as u32, (bits >> 32) as u32]) {
                    let path = self.path(bits);
                    (*u, *v) = (*u << LEVELS | path >> LEVELS, *v << LEVELS | path & LEVEL_MASK);
                }
            }
        }
        edges.truncate(start + lines);
        // Mixing reads only the low `scale` bits, which drops the levels drawn to spare.
        edges[start..].as_flattened_mut().iter_mut().for_each(|id| *id = self.scramble.mix(*id));
    }
}
