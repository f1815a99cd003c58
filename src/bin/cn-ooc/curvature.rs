//! The part of `cn-ooc stats` that `--curvature` adds.

use crate::job::{Job, Summary};
use cn_ooc::Result;
use cn_ooc::internal::curvature::{LARGEST_PROBLEM, measure};
use cn_ooc::internal::store::Store;
use cn_ooc::internal::units::{counted, grouped};
use serde_json::json;

#[derive(clap::Args)]
pub struct CurvatureFlags {
    /// Also measure Ollivier–Ricci curvature, on all edges or on a sample of so many
    #[arg(long, value_name = "EDGES", value_parser = clap::value_parser!(u64).range(1..))]
    curvature: Option<Option<u64>>,
    /// The seed of that sample
    #[arg(long, default_value_t = 0, value_name = "S")]
    seed: u64,
}

impl CurvatureFlags {
    /// Adds the curvature to `summary`, if it was asked for.
    pub fn extend(&self, job: &Job, store: &Store, summary: &mut Summary) -> Result<()> {
        let Some(sample) = self.curvature else { return Ok(()) };
        let found = measure(&job.context, store, sample, self.seed)?;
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
        summary.json["alpha_upper_bound"] = json!(bound.filter(|_| !found.is_sample));
        summary.json["curvature"] = json!({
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
