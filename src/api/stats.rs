//! The figures of a graph, as text and as JSON.

use super::curvature::Curvature;
use super::store::Store;
use super::summary::Summary;
use crate::base::error::Result;
use crate::base::units::{grouped, percent};
use crate::stats::{Shares, Stats, USUAL_EPS};
use serde_json::{Value, json};

const BAR_WIDTH: f64 = 30.0;

impl Store {
    /// The graph's sizes, degrees, α and clustering, and how much of it each error would keep.
    pub fn stats(&self, curvature: Option<Curvature>) -> Result<Summary> {
        let this = &self.with_counted_pairs()?;
        let stats = Stats::of(&self.context, this.opened()?)?;
        let shares = USUAL_EPS.map(|eps| stats.forecast.at(eps));
        let text = [figures(&stats), histogram(&stats), forecast(&stats, &shares)].join("\n\n");
        let mut summary = Summary::new(text, to_json(&stats, &shares));
        curvature.map_or(Ok(()), |curvature| curvature.add_to(&mut summary, this))?;
        Ok(summary)
    }
}

fn figures(stats: &Stats) -> String {
    let line = |(name, value): (&str, String)| {
        // The tilde of α̃ takes no column of its own.
        let width = 20 + name.matches('\u{303}').count();
        format!("{name:width$}{value}")
    };
    let figures = stats.figures().into_iter().map(line);
    figures.chain(stats.caveats().into_iter().map(String::from)).collect::<Vec<_>>().join("\n")
}

fn histogram(stats: &Stats) -> String {
    let tallest = stats.count_bins.iter().map(|bin| bin.count).max().unwrap_or(1);
    let mut text = format!("{:20}{:>15}", "Common neighbours", "Edges");
    for bin in &stats.count_bins {
        let bar = "#".repeat((BAR_WIDTH * bin.count as f64 / tallest as f64).ceil() as usize);
        text += format!("\n{:20}{:>15}  {bar}", bin.range(), grouped(bin.count)).trim_end();
    }
    text
}

fn forecast(stats: &Stats, shares: &[Shares]) -> String {
    let row = |eps: &str, one: &str, other: &str| format!("\n{eps:8}{one:>13}{other:>13}");
    let promise = if stats.forecast.is_guaranteed() { "with" } else { "without" };
    let mut text = format!("Edges that `sample --eps` is expected to keep, {promise} a guarantee:");
    text += &row("⟨eps⟩", "multinomial", "independent");
    for Shares { eps, multinomial, independent } in shares {
        text += &row(&eps.to_string(), &percent(*multinomial), &percent(*independent));
    }
    text + "\n`sample --eps E --fit` measures the error instead, and often keeps far fewer."
}

fn to_json(stats: &Stats, shares: &[Shares]) -> Value {
    let Stats { graph, counts, .. } = stats;
    let mut json = json!({
        "kind": graph.kind,
        "nodes": graph.nodes,
        "edges": graph.edges,
        "isolated_nodes": stats.isolated,
        "total_weight": stats.total_weight,
        "mean_degree": stats.mean_degree(),
        "median_degree": stats.median_degree,
        "max_degree": graph.max_degree,
        "estimated": counts.estimate.is_some(),
        "triangles": counts.triangles,
        "clustering": stats.clustering,
        "alpha": stats.alpha(),
        "alpha_lower_bound": stats.alpha_lower_bound,
        "min_t": counts.min_count,
        "max_t": counts.max_count,
        "degree_histogram": stats.degree_bins,
        "t_histogram": stats.count_bins,
        "expected_share_kept": shares,
        "eps_is_guaranteed": stats.forecast.is_guaranteed(),
    });
    if let Some(tilde) = stats.alpha_tilde {
        json["hyperedges"] = graph.hyperedges.into();
        json["max_hyperdegree"] = graph.max_hyperdegree.into();
        json["alpha_tilde"] = tilde.into();
        json["alpha_tilde_bound"] = stats.alpha_tilde_bound().into();
    }
    json
}
