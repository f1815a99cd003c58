//! Chooses the next size to try, from the errors of those tried.
//!
//! Sampling a share p of a regular graph of degree d leaves an error near 2 √((1 − p)/(p d)). So if
//! the odds p/(1 − p) of each edge are a **rate** times its score 2/d, the error is √(2/rate). The
//! search carries that over to any scores, and works in the logarithms of the rate and the error.

use crate::score::{Histogram, solve};
use libm::{exp, log};
use serde::{Deserialize, Serialize};

/// The search aims this share of the edges above the least, so that noise seldom takes a try over,
const SPARE_EDGES: f64 = 0.01;
/// but at no less than this share of the error allowed.
const LOWEST_AIM: f64 = 0.96;
/// A try is not worth its time if it would keep this share of the edges of a pass, or more.
const WORTHWHILE_SHARE: f64 = 0.985;
/// The share is lower in a graph of more edges than this, where each try takes minutes.
const HUGE_EDGES: u64 = 1 << 29;
const WORTHWHILE_SHARE_IF_HUGE: f64 = 0.85;
/// The errors of samples that differ by less than this in the logarithm of the rate differ mostly by chance.
const NOISE: f64 = 0.1;
/// Even degrees save up to half an edge for each node, by Ramanujan's bound of 2 √(k − 1) / k.
const BALANCE_GAIN: f64 = 0.25;
/// Clustered graphs need up to about this many times the rate of a regular one.
const CLUSTERED_RATE: f64 = 1.45;
/// The most that one step changes the logarithm of the rate.
const LONGEST_STEP: f64 = 1.5;
/// The error falls as the rate to this power: a half on regular graphs, and more on others.
const SLOPE: f64 = 0.55;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Point {
    kept: u64,
    log_rate: f64,
    error: f64,
}

/// The edges that are kept at `rate`.
fn size_at(scores: &Histogram, rate: f64) -> f64 {
    scores.pinned() + scores.sum(|score| rate * score / (1.0 + rate * score))
}

/// The search over sizes.
#[derive(Serialize, Deserialize)]
pub(super) struct Sizes {
    eps: f64,
    edges: u64,
    worthwhile_share: f64,
    tried: Vec<Point>,
}

impl Sizes {
    pub fn new(eps: f64, edges: u64, apparent_edges: u64) -> Self {
        let worthwhile_share =
            if apparent_edges > HUGE_EDGES { WORTHWHILE_SHARE_IF_HUGE } else { WORTHWHILE_SHARE };
        Self { eps, edges, worthwhile_share, tried: Vec::new() }
    }

    /// What a regular graph of the same mean degree would need. That is far too much where degrees
    /// or weights are very uneven, so it is capped by what the scores call for.
    pub fn first(
        &self,
        scores: &Histogram,
        nodes: u64,
        all_edges: u64,
        triangle_scarcity: f64,
    ) -> u64 {
        let (rate, edges) = (2.0 / (self.eps * self.eps) - BALANCE_GAIN, all_edges as f64);
        let mass = scores.total() / nodes as f64;
        let free = edges - scores.pinned();
        let regular = scores.pinned() + free / (1.0 + edges / (rate * nodes as f64));
        let at = |factor: f64| size_at(scores, factor * rate / mass);
        // With few triangles, uneven degrees lower the rate nearly as much as they lower the size.
        let unclustered = (0.2 + 0.8 * at(1.0) / regular).min(1.0);
        let factor = CLUSTERED_RATE + triangle_scarcity * (unclustered - CLUSTERED_RATE);
        (regular.min(at(factor)) as u64).max(1)
    }

    /// Notes the error of a sample.
    pub fn record(&mut self, scores: &Histogram, kept: u64, error: f64) {
        let log_rate = log(solve(|rate| size_at(scores, rate), kept as f64, 1e-30, 1e30));
        self.tried.push(Point { kept, log_rate, error });
    }

    /// Forgets what was known of a size.
    pub fn forget(&mut self, kept: u64) {
        self.tried.retain(|point| point.kept != kept);
    }

    /// How steeply the error falls with the size, in logarithms, around the last size tried.
    fn steepness(&self, scores: &Histogram) -> f64 {
        let rate = exp(self.tried.last().map_or(0.0, |last| last.log_rate));
        SLOPE * log(1.1) / log(size_at(scores, 1.1 * rate) / size_at(scores, rate))
    }

    /// The share of the error allowed that the next try aims at.
    fn aim(&self, scores: &Histogram) -> f64 {
        (1.0 - SPARE_EDGES * self.steepness(scores)).max(LOWEST_AIM)
    }

    /// The size to try next, or none if no other is worth a measurement.
    pub fn next(&self, scores: &Histogram) -> Option<u64> {
        let aim = self.aim(scores) * self.eps;
        // How far the logarithm of the rate has to move, to judge by one try.
        let step = |point: &Point| {
            (log(point.error.max(1e-9) / aim) / SLOPE).clamp(-LONGEST_STEP, LONGEST_STEP)
        };
        let size_of = |log_rate: f64| size_at(scores, exp(log_rate)) as u64;
        let passes = self.tried.iter().filter(|point| point.error < self.eps);
        let Some(smallest_pass) = passes.map(|point| point.kept).min() else {
            let largest = self.tried.iter().max_by_key(|point| point.kept)?;
            // Falling short costs a whole try, and each failure in a row shows that the line is
            // flatter than assumed.
            let loosening = 1.3 + 0.5 * (self.tried.len() - 1) as f64;
            let near = self.tried.iter().filter(|point| largest.log_rate - point.log_rate < NOISE);
            let log_rates = near.map(|point| point.log_rate + loosening * step(point));
            let size = size_of(log_rates.fold(f64::INFINITY, f64::min));
            return Some(size.min(self.edges - 1).max(largest.kept + 1))
                .filter(|&size| size < self.edges);
        };
        // One failure may be bad luck, so it is no floor. Every try has a say, the more the nearer it came.
        let (mut sum, mut total) = (0.0, 0.0);
        for point in &self.tried {
            let step = step(point);
            let weight = 1.0 / (NOISE * NOISE + step * step);
            (sum, total) = (sum + weight * (point.log_rate + step), total + weight);
        }
        let worthwhile = (self.worthwhile_share * smallest_pass as f64) as u64;
        Some(size_of(sum / total).max(1)).filter(|&size| size < worthwhile)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The smallest passing size that the search finds, and how many it tries.
    fn run(error_of: impl Fn(f64) -> f64) -> (Option<u64>, usize) {
        let (mut sizes, scores) =
            (Sizes::new(0.3, 1_000_000, 1_000_000), &Histogram::of_equal(0.02, 1_000_000));
        let (mut next, mut best, mut tries) =
            (Some(sizes.first(scores, 20_000, 1_000_000, 0.0)), None, 0);
        while let Some(size) = next {
            let error = error_of(size as f64 / 1e6);
            sizes.record(scores, size, error);
            best = if error < 0.3 { Some(size) } else { best };
            (next, tries) = (sizes.next(scores), tries + 1);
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
