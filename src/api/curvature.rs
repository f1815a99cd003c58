//! The curvature of the edges, and the bound on α that follows from it.

use super::store::Store;
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::base::units::{counted, grouped};
use crate::curvature::{LARGEST_PROBLEM, measure};
use serde_json::json;

/// Which edges' Ollivier–Ricci curvature to measure. The default is all, which takes long.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Curvature {
    /// Only a sample of so many.
    pub edges: Option<u64>,
    /// The seed of that sample.
    pub seed: u64,
}

impl Curvature {
    pub(super) fn add_to(self, summary: &mut Summary, store: &Store) -> Result<()> {
        if self.edges == Some(0) {
            return Err(Error::Invalid("⟨curvature⟩ needs at least 1 edge".into()));
        }
        let found = measure(&store.context, store.opened()?, self.edges, self.seed)?;
        let mut lines = vec![String::new()];
        if let Some([min, mean, max]) = found.range {
            lines.push(format!(
                "Curvature of {}{}, without weights: min {min:.6}, mean {mean:.6}, max {max:.6}; {} negative, {} zero, {} positive.",
                if found.is_sample { "a sample of " } else { "" },
                counted(found.measured, "edge"),
                grouped(found.negative),
                grouped(found.zero),
                grouped(found.positive),
            ));
        }
        if found.skipped > 0 {
            let (edges, limit) = (counted(found.skipped, "edge"), grouped(LARGEST_PROBLEM));
            lines.push(format!(
                "Skipped {edges} whose degrees multiply to over {limit}; they count as below κ₀."
            ));
        }
        lines.push(match found.alpha_bound {
            Some((kappa, bound)) if found.is_sample => {
                format!("The sample suggests an upper bound on α near {bound:.4} (κ₀ = {kappa:.4}), but proves none.")
            }
            Some((kappa, bound)) => format!("It follows that α ≤ {:.4} (κ₀ = {kappa:.4}).", (bound * 1e4).ceil() / 1e4),
            None => "No upper bound on α follows: that takes positive curvature and no weights.".into(),
        });
        summary.text += &lines.join("\n");
        let bound = found.alpha_bound.map(|(_, bound)| bound);
        summary.figures["alpha_upper_bound"] = json!(bound.filter(|_| !found.is_sample));
        summary.figures["curvature"] = json!({
            "edges": found.measured,
            "skipped": found.skipped,
            "sampled": found.is_sample,
            "min": found.range.map(|range| range[0]),
            "mean": found.range.map(|range| range[1]),
            "max": found.range.map(|range| range[2]),
            "negative": found.negative,
            "zero": found.zero,
            "positive": found.positive,
            "kappa0": found.alpha_bound.map(|(kappa, _)| kappa),
            "estimated_alpha_upper_bound": bound.filter(|_| found.is_sample),
        });
        Ok(())
    }
}
