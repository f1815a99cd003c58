//! Shuffles ids without a table, so that their order tells nothing of the graph's structure.

use crate::base::random::Random;

/// A random-looking permutation of `0..len`.
pub(super) struct Scramble {
    len: u64,
    mask: u32,
    shift: u32,
    /// An odd factor and an offset for each round.
    rounds: [(u32, u32); 3],
}

impl Scramble {
    /// `len` is from 2 to 2³².
    pub fn new(len: u64, random: &mut Random) -> Self {
        let bits = (len - 1).ilog2() + 1;
        let rounds = std::array::from_fn(|_| (random.bits() as u32 | 1, random.bits() as u32));
        Self { len, mask: u32::MAX >> (32 - bits), shift: bits.div_ceil(2), rounds }
    }

    /// Walks the cycle of `id` until it is back below `len`: fewer than two steps on average.
    #[inline]
    pub fn apply(&self, mut id: u32) -> u32 {
        loop {
            id = self.mix(id);
            if u64::from(id) < self.len {
                return id;
            }
        }
    }

    /// Permutes the ids below the next power of two, since each step can be undone.
    #[inline]
    pub fn mix(&self, id: u32) -> u32 {
        self.rounds.iter().fold(id, |id, &(factor, offset)| {
            let id = id.wrapping_mul(factor).wrapping_add(offset) & self.mask;
            id ^ (id >> self.shift)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_a_permutation() {
        for len in (2..70).chain([1000, 4096, 4097]) {
            let scramble = Scramble::new(len.into(), &mut Random::new(len.into(), "test", 0));
            let mut ids: Vec<u32> = (0..len).map(|id| scramble.apply(id)).collect();
            assert!(len < 20 || !ids.is_sorted());
            ids.sort_unstable();
            assert!(ids.into_iter().eq(0..len));
        }
    }
}
