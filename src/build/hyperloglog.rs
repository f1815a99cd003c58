//! Estimates how many distinct labels there are in fixed memory (HyperLogLog), so that a refusal
//! can name a budget that will do.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// 2¹² registers give a standard error of 1.6%.
const REGISTER_BITS: u32 = 12;

pub struct HyperLogLog {
    registers: Vec<AtomicU8>,
}

impl HyperLogLog {
    pub fn new() -> Self {
        Self { registers: (0..1 << REGISTER_BITS).map(|_| AtomicU8::new(0)).collect() }
    }

    pub fn note(&self, hash: u64) {
        // A table's hash is made for speed, and its leading zeros need more mixing.
        let hash = (hash ^ hash >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let register = &self.registers[(hash >> (64 - REGISTER_BITS)) as usize];
        let rarity = (hash << REGISTER_BITS).leading_zeros() as u8 + 1;
        if register.load(Relaxed) < rarity {
            register.fetch_max(rarity, Relaxed);
        }
    }

    /// Too high for a few thousand labels or fewer, which no budget refuses.
    pub fn distinct(&self) -> u64 {
        let registers = self.registers.len() as f64;
        let sum: f64 =
            self.registers.iter().map(|rarity| 0.5f64.powi(rarity.load(Relaxed).into())).sum();
        (0.7213 * registers * registers / sum) as u64
    }
}
