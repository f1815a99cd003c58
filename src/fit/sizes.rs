//! Chooses the next size to try, from the errors of those tried.
//!
//! Sampling a share p of a regular graph of degree d leaves an error near 2 √((1 − p)/(p d)). So
//! the logarithm of the error falls about in a straight line, of slope −½, with that of the odds
//! p/(1 − p), and the search works in those two.

use libm::{exp, log};

/// The search aims at this share of the error allowed, so that noise seldom takes it over.
const AIM: f64 = 0.99;
/// A pass with at least this share of the error allowed is as good as the noise lets it be.
const CLOSE: f64 = 0.98;
/// A failure this near to a pass, as a share of its edges, also ends the search.
const NARROW: f64 = 0.98;
/// The most that one step changes the logarithm of the odds.
const LONGEST_STEP: f64 = 1.5;

#[derive(Clone, Copy)]
struct Point {
    kept: u64,
    error: f64,
}

/// The search over sizes.
pub(super) struct Sizes {
    eps: f64,
    edges: u64,
    tried: Vec<Point>,
}

impl Sizes {
    pub fn new(eps: f64, edges: u64) -> Self {
        Self { eps, edges, tried: Vec::new() }
    }

    /// What a regular graph of this mean degree would need.
    pub fn first(&self, mean_degree: f64) -> u64 {
        self.size_at(log(4.0 / (self.eps * self.eps * mean_degree)))
    }

    /// Notes the error of a size. It replaces what was known of that size.
    pub fn record(&mut self, kept: u64, error: f64) {
        self.tried.retain(|point| point.kept != kept);
        self.tried.push(Point { kept, error });
    }

    /// The size to try next, or none if no other is worth a measurement.
    pub fn next(&self) -> Option<u64> {
        let (passes, failures) = (self.tried.iter(), self.tried.iter());
        let pass = passes.filter(|point| point.error < self.eps).min_by_key(|point| point.kept);
        let ceiling = pass.map_or(self.edges, |pass| pass.kept);
        let failures = failures.filter(|point| point.error >= self.eps && point.kept < ceiling);
        let failure = failures.clone().max_by_key(|point| point.kept);
        if let Some(pass) = pass
            && (pass.error >= CLOSE * self.eps
                || failure.is_some_and(|failure| failure.kept as f64 >= NARROW * pass.kept as f64))
        {
            return None;
        }
        let excess = |point: &Point| log(point.error.max(1e-9) / (AIM * self.eps));
        let odds = match (failure, pass) {
            (Some(failure), Some(pass)) => {
                // An outlier's error says little about the sizes near it, hence the clamp.
                let along = (excess(pass) / (excess(pass) - excess(failure))).clamp(0.25, 0.9);
                self.odds(pass) + along * (self.odds(failure) - self.odds(pass))
            }
            (Some(failure), None) => {
                // Each failure in a row shows that the line is flatter than assumed.
                let haste = 1.0 + 0.5 * (failures.count() - 1) as f64;
                self.odds(failure) + haste * (2.0 * excess(failure)).min(LONGEST_STEP)
            }
            (None, Some(pass)) => self.odds(pass) + (2.0 * excess(pass)).max(-LONGEST_STEP),
            (None, None) => return None,
        };
        let floor = failure.map_or(0, |failure| failure.kept);
        Some(self.size_at(odds).min(ceiling - 1).max(floor + 1)).filter(|&size| size < ceiling)
    }

    /// The logarithm of the odds that an edge is kept.
    fn odds(&self, point: &Point) -> f64 {
        log((point.kept as f64).max(0.5) / (self.edges.saturating_sub(point.kept) as f64).max(0.5))
    }

    fn size_at(&self, odds: f64) -> u64 {
        ((self.edges as f64 / (1.0 + exp(-odds))) as u64).max(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The smallest passing size that the search finds, and how many it tries.
    fn run(error_of: impl Fn(f64) -> f64) -> (Option<u64>, usize) {
        let mut sizes = Sizes::new(0.3, 1_000_000);
        let (mut next, mut best, mut tries) = (Some(sizes.first(100.0)), None, 0);
        while let Some(size) = next {
            let error = error_of(size as f64 / 1e6);
            sizes.record(size, error);
            best = if error < 0.3 { Some(size) } else { best };
            (next, tries) = (sizes.next(), tries + 1);
        }
        (best, tries)
    }

    #[test]
    fn a_curve_unlike_the_model_takes_few_tries() {
        for (scale, power) in [(0.1, 0.5), (0.6, 0.5), (0.2, 0.9), (0.25, 0.3)] {
            let error_of = |share: f64| scale * ((1.0 - share) / share).powf(power);
            let (best, tries) = run(error_of);
            let error = error_of(best.unwrap() as f64 / 1e6);
            assert!(
                (0.28..0.3).contains(&error) && tries <= 6,
                "{scale} {power}: {error}, {tries}"
            );
        }
    }

    #[test]
    fn it_gives_up_when_nothing_passes() {
        let (best, tries) = run(|_| 1.0);
        assert!(best.is_none() && tries < 10, "{best:?} {tries}");
    }
}
