//! What to say of a sample that has been measured.

use crate::base::units::counted;
use crate::fit::{Fitted, Improved, Outcome};
use crate::graph::edge_spill::EdgeSpill;
use crate::select::{Sampled, Sampling, Size};

pub enum Measured {
    /// From `--fit`.
    Fitted(Fitted),
    /// From `--keep --refine`.
    Improved(Improved),
}

impl Measured {
    pub fn edges(&self) -> &EdgeSpill {
        let (Self::Fitted(Fitted { edges, .. }) | Self::Improved(Improved { edges, .. })) = self;
        edges
    }

    pub fn into_edges(self) -> EdgeSpill {
        let (Self::Fitted(Fitted { edges, .. }) | Self::Improved(Improved { edges, .. })) = self;
        edges
    }

    pub fn sampled(&self) -> Sampled {
        let too_small = matches!(self, Self::Improved(Improved { too_small: true, .. }));
        Sampled { edges_kept: self.edges().edges(), too_small, ..Sampled::default() }
    }

    /// Call it once the sample is safe, and a kill would lose nothing.
    pub fn forget_tries(&self) {
        if let Self::Fitted(fitted) = self {
            fitted.forget_tries();
        }
    }

    /// The error, if its measurement converged.
    pub fn error(&self) -> Option<f64> {
        match self {
            Self::Fitted(fitted) => Some(fitted.outcome.error()),
            Self::Improved(Improved { measurement, .. }) => {
                measurement.converged().then(|| measurement.error())
            }
        }
    }

    pub fn is_refined(&self) -> bool {
        let (Self::Fitted(Fitted { is_refined, .. }) | Self::Improved(Improved { is_refined, .. })) =
            self;
        *is_refined
    }

    /// The samples measured, and the passes over the edges.
    pub fn work(&self) -> (u32, u32) {
        let (Self::Fitted(Fitted { measurements, steps, .. })
        | Self::Improved(Improved { measurements, steps, .. })) = self;
        (*measurements, *steps)
    }

    pub fn describe(&self, options: &Sampling) -> Vec<String> {
        let remark = match (options.refine, self.is_refined(), self) {
            (true, false, _) => Some(
                "Refinement found nothing better, so this is the sample that comes without ⟨refine=true⟩.",
            ),
            (false, _, Self::Fitted(_)) => Some(
                "With ⟨refine=true⟩ it takes several times as long, and often keeps fewer edges.",
            ),
            _ => None,
        };
        [self.verdict(options)].into_iter().chain(remark.map(String::from)).collect()
    }

    fn verdict(&self, options: &Sampling) -> String {
        let (outcome, eps) = match (self, options.size) {
            (Self::Fitted(fitted), Size::Eps(eps)) => (fitted.outcome, eps),
            _ => {
                return match self.error() {
                    Some(error) => format!("Measured error: {error:.4}, converged."),
                    None => "The measurement of its error did not converge.".into(),
                };
            }
        };
        let tries = counted(self.work().0.into(), "measurement");
        let nothing = format!(
            "No smaller sample was shown to have an error of at most {eps} ({tries}), so this is the graph itself."
        );
        match outcome {
            Outcome::Certified(error) => format!(
                "Measured error: {error:.4}, converged and at most {eps}. It is the smallest sample found in {tries}."
            ),
            Outcome::NothingSmaller => format!("{nothing} A larger ⟨eps⟩ may do."),
            Outcome::Undecided(obstacle) => {
                format!("{nothing} A smaller one seemed to pass, but {}.", obstacle.cause())
            }
        }
    }
}
