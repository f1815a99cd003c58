//! Answers "can this graph be made smaller?" with no more than is known: a measurement, a
//! theorem, or a guess that says it is one.

use super::Trial;
use crate::base::units::percent;
use crate::stats::{Shares, Stats};

/// The error that the answer is about.
pub(super) const EPS: f64 = 0.5;
/// A sample that keeps more than this share is hardly worth making.
const WORTHWHILE: f64 = 0.75;
/// At a lower mean degree than this, `--fit` seldom finds a worthwhile sample.
const DENSE_DEGREE: f64 = 10.0;

/// How much stands behind an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    Measured,
    Guaranteed,
    /// Only the density of the graph.
    Guess,
}

/// What the page opens with.
#[derive(Clone, Debug)]
pub struct Verdict {
    pub is_hopeful: bool,
    pub basis: Basis,
    pub answer: String,
    pub reason: String,
    /// The arguments of `cn-ooc`, and what they do. The first is the one to run.
    pub steps: Vec<(String, &'static str)>,
}

impl Verdict {
    pub(super) fn of(stats: &Stats, trials: Option<&[Trial]>) -> Self {
        let fit = (
            format!("sample --eps {EPS} --fit"),
            "Searches for the smallest sample whose measured error is that low.",
        );
        let sweep = ("report --sweep".into(), "Adds measured error against size to this page.");
        let Shares { multinomial, independent, .. } = stats.forecast.at(EPS);
        let guaranteed = stats.forecast.is_guaranteed().then_some(multinomial.min(independent));

        let passed = trials
            .into_iter()
            .flatten()
            .filter(|it| it.error_bound.is_some_and(|bound| bound <= EPS));
        let best = passed.min_by(|a, b| a.share.total_cmp(&b.share));
        if let Some(best) = best.filter(|it| it.share <= guaranteed.unwrap_or(1.0).min(WORTHWHILE))
        {
            let again = format!("sample {}", best.flags());
            return Self {
                is_hopeful: true,
                basis: Basis::Measured,
                answer: format!("Yes, to {} of its edges.", percent(best.share)),
                reason: format!(
                    "A {} sample of that size had a measured error of {:.3}. It is the smallest \
                     tried with an error of at most {EPS}.",
                    best.scheme, best.error
                ),
                steps: vec![(again, "Writes that very sample."), fit],
            };
        }
        if let Some(share) = guaranteed.filter(|&share| share <= WORTHWHILE) {
            let scheme = if independent < multinomial { " --scheme independent" } else { "" };
            let sample = format!("sample --eps {EPS}{scheme}");
            return Self {
                is_hopeful: true,
                basis: Basis::Guaranteed,
                answer: format!("Yes, to about {} of its edges.", percent(share)),
                reason: format!(
                    "At that size a theorem guarantees an error of at most {EPS}, with high \
                     probability. A measured sample is often much smaller still."
                ),
                steps: vec![(sample, "Writes a sample with that guarantee."), fit],
            };
        }
        let theorem = match guaranteed {
            Some(share) => {
                format!("A guaranteed error of {EPS} takes {} of the edges.", percent(share))
            }
            None => "These estimated counts give no guarantee.".into(),
        };
        if trials.is_some_and(|trials| !trials.is_empty()) {
            return Self {
                is_hopeful: false,
                basis: Basis::Measured,
                answer: "Not by much, in the samples tried.".into(),
                reason: format!(
                    "None with up to {:.0}% of the edges was shown to have an error of at most \
                     {EPS}. {theorem}",
                    100.0 * WORTHWHILE
                ),
                steps: vec![fit],
            };
        }
        let degree =
            2.0 * stats.graph.edges as f64 / (stats.graph.nodes - stats.isolated).max(1) as f64;
        let is_hopeful = degree >= DENSE_DEGREE;
        let (answer, outlook) = if is_hopeful {
            ("Probably, but only a measurement can tell.", "usually need fewer in practice")
        } else {
            ("Probably not by much.", "seldom have many to spare")
        };
        Self {
            is_hopeful,
            basis: Basis::Guess,
            answer: answer.into(),
            reason: format!(
                "{theorem} Graphs with {degree:.1} neighbours a node {outlook}, but nothing has \
                 been measured on this one."
            ),
            steps: [fit].into_iter().chain(trials.is_none().then_some(sweep)).collect(),
        }
    }
}
