//! Measures the error of samples of falling size, for each scheme.

use crate::base::error::Result;
use crate::base::units::percent;
use crate::fit::{Outcome, improve, measure_sampling, verifier_for, within_budget};
use crate::runtime::context::Context;
use crate::select::{Sampling, Scheme, Size};
use crate::store::StoredGraph;
use crate::verify::{Preconditioner, Verifier};

pub(super) const SCHEMES: [Scheme; 3] =
    [Scheme::Multinomial, Scheme::Independent, Scheme::Balanced];
/// What stands for the scheme of a balanced sample with `--refine`.
pub(super) const REFINED: &str = "refined";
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

impl Trial {
    /// The flags of `sample` that draw it.
    pub(super) fn flags(&self) -> String {
        match self.scheme {
            REFINED => format!("--keep {} --refine", self.keep),
            scheme => format!("--keep {} --scheme {scheme}", self.keep),
        }
    }
}

/// With `refine`, the balanced scheme is swept a second time.
pub fn sweep(context: &Context, store: &StoredGraph, refine: bool) -> Result<Vec<Trial>> {
    let options_for = |scheme: Scheme, refine: bool, share: f64| Sampling {
        scheme,
        score: scheme.kind().default_score,
        refine,
        ..Sampling::new(Size::Share(share))
    };
    let verifier = if refine {
        let options = options_for(Scheme::Balanced, true, 1.0);
        within_budget(context, store, &options, || verifier_for(context, store, &options))?
    } else {
        Verifier::new(store, context, Preconditioner::Auto)?
    };
    let curves = SCHEMES.map(|scheme| (scheme, false)).into_iter();
    let mut trials = Vec::new();
    for (scheme, refine) in curves.chain(refine.then_some((Scheme::Balanced, true))) {
        for wanted in PERCENTS {
            let options = options_for(scheme, refine, wanted / 100.0);
            let (edges_kept, too_small, measurement) = if refine {
                let improved = improve(context, store, &options, Some(&verifier))?;
                let Outcome::OfSize(measurement) = improved.outcome else {
                    unreachable!("it is no fit")
                };
                (improved.edges.edges(), improved.too_small, measurement)
            } else {
                let (sampled, measurement) = measure_sampling(context, store, &verifier, &options)?;
                (sampled.edges_kept, sampled.too_small, measurement)
            };
            let (error, converged) = (measurement.error(), measurement.converged());
            let share = edges_kept as f64 / store.graph().edges as f64;
            let scheme = if refine { REFINED } else { scheme.name() };
            context.progress.notice(&format!(
                "{scheme}, {} of the edges: error {}{error:.3}",
                percent(share),
                if converged { "" } else { "at least " },
            ));
            let (keep, error_bound) = (format!("{wanted}%"), measurement.error_bound());
            trials.push(Trial { scheme, keep, edges_kept, share, error, converged, error_bound });
            if error >= USELESS_ERROR || too_small {
                break;
            }
        }
    }
    Ok(trials)
}
