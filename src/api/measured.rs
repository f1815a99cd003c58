//! What to say of a sample that has been measured.

use crate::base::units::counted;
use crate::fit::{Measured, Outcome};
use crate::select::{Sampled, Sampling, Size};

impl Measured {
    pub(super) fn sampled(&self) -> Sampled {
        Sampled { edges_kept: self.edges.edges(), too_small: self.too_small, ..Sampled::default() }
    }

    pub(super) fn describe(&self, options: &Sampling) -> String {
        let remark = match (options.refine, self.is_refined) {
            (true, true) => "",
            (true, false) => {
                "\nRefinement found nothing better, so this is the sample that comes without ⟨refine=true⟩."
            }
            (false, _) => {
                "\nWith ⟨refine=true⟩ it takes several times as long, and often keeps fewer edges."
            }
        };
        self.verdict(options.size) + remark
    }

    fn verdict(&self, size: Size) -> String {
        let Size::Eps(eps) = size else {
            return match self.error() {
                Some(error) => format!("Measured error: {error:.4}, converged."),
                None => "The measurement of its error did not converge.".into(),
            };
        };
        let tries = counted(self.work.measurements.into(), "measurement");
        let nothing = format!(
            "No smaller sample was shown to have an error of at most {eps} ({tries}), so this is the graph itself."
        );
        match self.outcome {
            Outcome::Certified(error) => format!(
                "Measured error: {error:.4}, converged and at most {eps}. It is the smallest sample found in {tries}."
            ),
            Outcome::Undecided(obstacle) => {
                format!("{nothing} A smaller one seemed to pass, but {}.", obstacle.cause())
            }
            _ => format!("{nothing} A larger ⟨eps⟩ may do."),
        }
    }
}
