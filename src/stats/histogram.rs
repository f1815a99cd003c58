//! Counts values by octave: 0, 1, 2 to 3, 4 to 7, and so on.

const OCTAVES: usize = u32::BITS as usize + 1;
/// Neighbouring values often share an octave; separate tallies keep them from waiting on each other.
const LANES: usize = 4;

/// How many values lie from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Bin {
    pub low: u32,
    pub high: u32,
    pub count: u64,
}

impl Bin {
    /// `1` or `1,024–2,047`.
    pub fn range(&self) -> String {
        let [low, high] = [self.low, self.high].map(|end| crate::base::units::grouped(end.into()));
        if self.low == self.high { low } else { format!("{low}–{high}") }
    }
}

pub(super) struct Octaves([u64; OCTAVES]);

impl Octaves {
    pub fn of(values: &[u32]) -> Self {
        let mut lanes = [[0; OCTAVES]; LANES];
        for (index, value) in values.iter().enumerate() {
            lanes[index % LANES][(u32::BITS - value.leading_zeros()) as usize] += 1;
        }
        Self(std::array::from_fn(|octave| lanes.iter().map(|lane| lane[octave]).sum()))
    }

    pub fn absorb(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }

    /// From the first that is not empty to the last.
    pub fn bins(&self) -> Vec<Bin> {
        let end = self.0.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
        let bins = (0..).zip(&self.0[..end]).map(|(bits, &count)| {
            let high = u32::MAX.unbounded_shr(u32::BITS - bits);
            Bin { low: high.div_ceil(2), high, count }
        });
        bins.skip_while(|bin| bin.count == 0).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn octaves_are_exact_at_their_ends() {
        let bins = Octaves::of(&[2, 3, 4, 1023, 1024, u32::MAX]).bins();
        let filled = bins.iter().filter(|bin| bin.count > 0).map(|it| (it.low, it.high, it.count));
        let expected =
            [(2, 3, 2), (4, 7, 1), (512, 1023, 1), (1024, 2047, 1), (1 << 31, u32::MAX, 1)];
        assert!(filled.eq(expected));
        assert_eq!(bins.len(), 31);
    }
}
