//! The best few of a stream of neighbours, by a buffer that is cut back whenever it is full.

/// A neighbour as one number, which is higher for a better one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Candidate(u128);

impl Candidate {
    #[inline(always)]
    pub fn new(weight: f64, tie: u32, node: u32) -> Self {
        Self(u128::from(weight.to_bits()) << 64 | u128::from(tie) << 32 | u128::from(!node))
    }

    #[inline(always)]
    pub fn weight(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    #[inline(always)]
    pub fn tie(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub fn node(self) -> u32 {
        !(self.0 as u32)
    }
}

pub struct Best {
    count: usize,
    held: Vec<Candidate>,
    /// No worse one can be among the best.
    pub cutoff: Candidate,
    floor: Candidate,
}

impl Best {
    /// For the `count` best that weigh at least `min_weight`.
    pub fn new(count: u32, min_weight: f64) -> Self {
        let floor = Candidate::new(min_weight, 0, u32::MAX);
        Self { count: count as usize, held: Vec::new(), cutoff: floor, floor }
    }

    /// A tie-breaker that enough of so many equal `neighbours` nearly always reach, since they are uniform.
    #[inline(always)]
    pub fn likely_tie(&self, neighbours: usize) -> u32 {
        let enough = 1.5 * self.count as f32 + 3.0;
        ((1.0 - enough / neighbours as f32) * u32::MAX as f32) as u32
    }

    /// Says whether that raised the cutoff.
    #[inline(always)]
    pub fn offer(&mut self, candidate: Candidate) -> bool {
        if candidate < self.cutoff {
            return false;
        }
        self.held.push(candidate);
        let is_full = self.held.len() == 2 * self.count;
        if is_full {
            self.tighten();
        }
        is_full
    }

    /// Raises the cutoff as far as those so far allow.
    #[inline(never)]
    pub fn tighten(&mut self) {
        if self.held.len() >= self.count {
            self.cutoff = *self.held.select_nth_unstable_by(self.count - 1, |a, b| b.cmp(a)).1;
            self.held.truncate(self.count);
        }
    }

    /// Gives them up, best first, and starts again.
    #[inline]
    pub fn take(&mut self) -> impl Iterator<Item = Candidate> {
        self.held.sort_unstable_by(|a, b| b.cmp(a));
        self.held.truncate(self.count);
        self.cutoff = self.floor;
        self.held.drain(..)
    }
}
