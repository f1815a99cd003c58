//! Exact binomial draws in constant time, for up to 2⁵³ trials.
//!
//! All functions of reals come from `libm`, so a seed gives the same draws on every machine.

use crate::base::random::Random;
use libm::{exp, log, log1p};

/// Trials are counted in an `f64`.
pub const MAX_TRIALS: u64 = 1 << 53;

/// The successes in `trials` tries that each succeed with `probability`.
#[inline]
pub fn binomial(random: &mut Random, trials: u64, probability: f64) -> u64 {
    if probability >= 1.0 {
        return trials;
    }
    let (n, p) = (trials as f64, probability.min(1.0 - probability));
    let rarer = if n * p < 10.0 { by_inversion(random, n, p) } else { by_rejection(random, n, p) };
    if probability > 0.5 { trials - rarer } else { rarer }
}

/// Walks up the distribution from zero.
fn by_inversion(random: &mut Random, n: f64, p: f64) -> u64 {
    // Rounding 1 − p first would lose the tail when n is huge. The series is exact to an ulp or two.
    let log_miss = if p < 1e-3 {
        -p * (1.0 + p * (0.5 + p * (1.0 / 3.0 + p * (0.25 + p * 0.2))))
    } else {
        log1p(-p)
    };
    let (none, odds) = (exp(n * log_miss), p / (1.0 - p));
    loop {
        let (mut left, mut mass, mut k) = (random.unit(), none, 0.0);
        while left > mass && mass > 0.0 {
            left -= mass;
            mass *= odds * (n - k) / (k + 1.0);
            k += 1.0;
        }
        // Otherwise rounding left a sliver past the last outcome.
        if mass > 0.0 {
            return k as u64;
        }
    }
}

/// Hörmann's transformed rejection with squeeze (BTRS), which needs p ≤ ½ and n p ≥ 10.
#[inline]
fn by_rejection(random: &mut Random, n: f64, p: f64) -> u64 {
    let deviation = (n * p * (1.0 - p)).sqrt();
    let b = 1.15 + 2.53 * deviation;
    let a = -0.0873 + 0.0248 * b + 0.01 * p;
    loop {
        let (u, v) = (random.unit() - 0.5, random.unit());
        let from_edge = 0.5 - u.abs();
        let point = (2.0 * a / from_edge + b) * u + n * p + 0.5;
        if !(0.0..n + 1.0).contains(&point) {
            continue;
        }
        let k = point as i64;
        if from_edge >= 0.07 && v * b <= 0.92 * b - 4.2 {
            return k as u64;
        }
        let height = v * (2.83 + 5.1 / b) * deviation / (a / (from_edge * from_edge) + b);
        if is_under_mass(n, p, k, height) {
            return k as u64;
        }
    }
}

/// Whether `height` is at most P(k) / P(mode), with as few logarithms as will settle it.
fn is_under_mass(n: f64, p: f64, k: i64, height: f64) -> bool {
    let mode = ((n + 1.0) * p) as i64;
    let (gap, variance) = ((k - mode).abs() as f64, n * p * (1.0 - p));
    if gap <= 12.0 {
        // P(i) / P(i − 1) = (n + 1 − i) p / (i (1 − p))
        let steps = (k.min(mode) + 1..k.max(mode) + 1).map(|i| i as f64);
        let (up, down) = steps
            .fold((1.0, 1.0), |(up, down), i| (up * ((n + 1.0 - i) * p), down * (i * (1.0 - p))));
        return if k > mode { height * down <= up } else { height * up <= down };
    }
    let height = log(height);
    if gap < variance / 2.0 - 1.0 {
        // Kachitvichyanukul and Schmeiser's bounds on the distance from the normal curve.
        let slack = gap / variance * (((gap / 3.0 + 0.625) * gap + 1.0 / 6.0) / variance + 0.5);
        let normal = -gap * gap / (2.0 * variance);
        if (height - normal).abs() > slack {
            return height < normal;
        }
    }
    height <= log_mass_over_mode(n, p, k as f64, mode as f64)
}

/// ln P(k) − ln P(mode), arranged so that nothing large cancels.
fn log_mass_over_mode(n: f64, p: f64, k: f64, mode: f64) -> f64 {
    let gap = mode - k;
    (k + 0.5) * log1p(gap / (k + 1.0))
        + (n - k + 0.5) * log1p(-gap / (n - k + 1.0))
        + gap * log((mode + 1.0) * (1.0 - p) / ((n - mode + 1.0) * p))
        + (stirling_error(mode) - stirling_error(k))
        + (stirling_error(n - mode) - stirling_error(n - k))
}

/// ln k! less Stirling's approximation of it, taken at k + 1.
fn stirling_error(k: f64) -> f64 {
    let x = k + 1.0;
    if k < 10.0 {
        return libm::lgamma(x) - ((k + 0.5) * log(x) - x + 0.5 * log(std::f64::consts::TAU));
    }
    let (inverse, square) = (1.0 / x, 1.0 / (x * x));
    inverse * (1.0 / 12.0 - square * (1.0 / 360.0 - square * (1.0 / 1260.0 - square / 1680.0)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The masses around the mean, from the ratio of each to the one before.
    fn masses(n: f64, p: f64) -> (u64, Vec<f64>) {
        let reach = 8.0 * (n * p * (1.0 - p)).sqrt() + 12.0;
        let (first, last) = ((n * p - reach).max(0.0) as u64, (n * p + reach).min(n) as u64);
        let mut masses = vec![1.0];
        for k in (first..last).map(|k| k as f64) {
            masses.push(masses[masses.len() - 1] * (n - k) / (k + 1.0) * p / (1.0 - p));
        }
        let total: f64 = masses.iter().sum();
        (first, masses.iter().map(|mass| mass / total).collect())
    }

    #[test]
    fn every_shortcut_draws_the_line_at_the_true_mass() {
        for (n, p) in
            [(20.0, 0.5), (70.0, 0.3), (500.0, 0.07), (1e5, 0.45), (1e13, 2e-12), (1e13, 1e-9)]
        {
            let (first, masses) = masses(n, p);
            let peak = masses.iter().copied().fold(0.0, f64::max);
            for (k, mass) in (first as i64..).zip(masses) {
                assert!(is_under_mass(n, p, k, mass / peak * (1.0 - 1e-8)), "n {n}, p {p}, k {k}");
                assert!(!is_under_mass(n, p, k, mass / peak * (1.0 + 1e-8)), "n {n}, p {p}, k {k}");
            }
        }
    }

    #[test]
    fn draws_pass_a_chi_square_test_in_every_regime() {
        const DRAWS: usize = 200_000;
        let small = [(1, 0.3), (7, 0.9), (20, 0.5), (40, 0.26), (1000, 0.995), (100_000, 0.4)];
        let huge = [1e-14, 9.9e-13, 1.01e-12, 3e-10].map(|p| (10_000_000_000_000, p));
        for (seed, (n, p)) in (0..).zip(small.into_iter().chain(huge)) {
            let (first, masses) = masses(n as f64, p);
            let (mut random, mut seen) =
                (Random::new(seed, "binomial", 0), vec![0.0; masses.len()]);
            (0..DRAWS).for_each(|_| seen[(binomial(&mut random, n, p) - first) as usize] += 1.0);
            let (mut statistic, mut cells, mut observed, mut expected) = (0.0, 0.0f64, 0.0, 0.0);
            for (seen, mass) in seen.iter().zip(&masses) {
                (observed, expected) = (observed + seen, expected + mass * DRAWS as f64);
                if expected >= 20.0 {
                    statistic += (observed - expected) * (observed - expected) / expected;
                    (cells, observed, expected) = (cells + 1.0, 0.0, 0.0);
                }
            }
            assert!(
                statistic < cells + 4.0 * (2.0 * cells).sqrt(),
                "n {n}, p {p}: {statistic} in {cells} cells"
            );
        }
    }
}
