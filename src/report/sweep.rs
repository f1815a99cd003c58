//! Measures the error of samples of falling size, for each scheme.

use crate::context::Context;
use crate::error::Result;
use crate::fit::measure_sampling;
use crate::sample::{Options, Scheme, Size};
use crate::store::Store;
use crate::units::percent;
use crate::verify::{Gauge, Preconditioner};

pub(super) const SCHEMES: [Scheme; 3] =
    [Scheme::Multinomial, Scheme::Independent, Scheme::Balanced];
const PERCENTS: [f64; 12] = [90.0, 70.0, 50.0, 35.0, 20.0, 10.0, 5.0, 2.0, 1.0, 0.5, 0.2, 0.1];
/// A sample that falls apart has an error of 1, give or take rounding, and smaller ones tell no more.
const USELESS_ERROR: f64 = 0.999;

/// One sample and its error.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Trial {
    pub scheme: &'static str,
    /// The value of `--keep` that draws this sample.
    pub keep: String,
    pub edges_kept: u64,
    pub share: f64,
    /// Only a lower bound unless `converged`.
    pub error: f64,
    pub converged: bool,
    /// What the error was shown not to exceed.
    pub error_bound: Option<f64>,
}

pub(super) fn measure(context: &Context, store: &Store) -> Result<Vec<Trial>> {
    let gauge = Gauge::new(store, context, Preconditioner::Auto)?;
    let mut trials = Vec::new();
    for scheme in SCHEMES {
        for wanted in PERCENTS {
            let (size, score) = (Size::Share(wanted / 100.0), scheme.default_score());
            let options = Options { scheme, score, ..Options::new(size) };
            let (sampled, measurement) = measure_sampling(context, store, &gauge, &options)?;
            let (edges_kept, error) = (sampled.edges_kept, measurement.error());
            let share = edges_kept as f64 / store.graph().edges as f64;
            let (scheme, converged) = (scheme.name(), measurement.converged());
            context.progress.notice(&format!(
                "{scheme}, {} of the edges: error {}{error:.3}",
                percent(share),
                if converged { "" } else { "at least " },
            ));
            let (keep, error_bound) = (format!("{wanted}%"), measurement.error_bound());
            trials.push(Trial { scheme, keep, edges_kept, share, error, converged, error_bound });
            if error >= USELESS_ERROR || sampled.too_small {
                break;
            }
        }
    }
    Ok(trials)
}
