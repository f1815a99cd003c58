//! What may be said of a sample. A guarantee, a measured error and neither are told apart here.

use super::build::describe_edges;
use super::figures::{Figures, SampleFigures};
use super::sample_options::SampleOptions;
use super::store::Store;
use super::summary::Summary;
use crate::backbone::{Backbone, Ends, Rule, Selected, Selection};
use crate::base::error::Result;
use crate::base::units::{counted, grouped, percent};
use crate::fit::{Measured, Outcome};
use crate::graph::edge_spill::EdgeSpill;
use crate::output::Destination;
use crate::select::{Guarantee, Sampled, Sampling, Size};
use crate::store::{Kind, Note};

/// Past this share, a sample is hardly smaller than the graph.
const NEARLY_ALL: f64 = 0.9;

/// A summary that lacks only the place of the output.
pub(super) struct Account {
    figures: SampleFigures,
    /// The edges of the graph, as a phrase.
    all: String,
    /// How the edges were chosen, as a phrase.
    method: String,
    remarks: Vec<String>,
    /// The record from which a fit that is killed goes on.
    tries: Option<Note>,
}

impl Account {
    /// Call it once the sample is safe, and a kill would lose nothing.
    pub fn close(self, destination: Option<&Destination>) -> Summary {
        let Self { figures, all, method, remarks, tries } = self;
        tries.iter().for_each(Note::remove);
        let place = match destination {
            Some(destination) if destination.is_stdout() => " in stdout".into(),
            Some(destination) => format!(" in {}", destination.path.display()),
            None => String::new(),
        };
        let kept = figures.edges_kept;
        let share =
            figures.edges.map(|edges| format!(" ({})", percent(kept as f64 / edges as f64)));
        let amount = if figures.directed {
            format!("Listed {} from {all}", counted(kept, "neighbour"))
        } else {
            format!("Kept {} of {all}{}", grouped(kept), share.unwrap_or_default())
        };
        let text =
            format!("{amount}{place} ({method}, seed {}).\n{}", figures.seed, remarks.join("\n"));
        Summary::of(text, Figures::Sample(figures))
    }
}

impl Store {
    fn account(&self, asked: &SampleOptions, edges_kept: u64, method: String) -> Result<Account> {
        let graph = self.opened()?.graph();
        let figures = SampleFigures {
            scheme: None,
            score: None,
            seed: asked.seed,
            nodes: graph.nodes,
            edges: graph.known_edges(),
            edges_kept,
            draws: None,
            guaranteed_eps: None,
            measured_error: None,
            measurements: None,
            steps: None,
            refined: false,
            too_small: false,
            backbone: asked.backbone,
            directed: asked.directed,
            pinned: 0,
            connecting: None,
            memberships: graph.projection.as_ref().map(|info| info.memberships),
            pairs: graph.projection.as_ref().map(|info| info.pairs),
        };
        Ok(Account {
            figures,
            all: describe_edges(graph),
            method,
            remarks: Vec::new(),
            tries: None,
        })
    }

    pub(super) fn account_of_selection(
        &self,
        asked: &SampleOptions,
        selection: &Selection,
        selected: &Selected,
    ) -> Result<Account> {
        let is_plain = self.opened()?.graph().kind == Kind::Plain;
        let least = asked.min_weight.map(|least| format!("a weight of at least {least}"));
        let method = match selection.rule {
            Rule::Backbone { score, .. } => format!("{} backbone", score.name()),
            Rule::MinWeight(_) => least.unwrap_or_default(),
            Rule::Top { count, ends, .. } => {
                let best = if is_plain { "highest in Jaccard" } else { "heaviest" };
                let ends = match ends {
                    Ends::Either => "either end",
                    Ends::Both => "both ends",
                    Ends::Directed => "each node",
                };
                let least = least.map(|least| format!(" with {least}")).unwrap_or_default();
                format!("the {} {best} of {ends}{least}", grouped(count.into()))
            }
        };
        let mut account = self.account(asked, selected.edges.edges(), method)?;
        let Account { figures, remarks, .. } = &mut account;
        figures.too_small = selected.too_small;
        figures.connecting = selection.is_connected.then_some(selected.connecting);
        if selected.too_small {
            remarks.push(too_small(0));
        } else if selection.is_connected {
            let connecting = counted(selected.connecting, "more edge");
            remarks.push(format!(
                "Every component is whole, which took {connecting} of a lower rank."
            ));
        }
        if is_plain && (asked.min_weight.is_some() || asked.backbone == Some(Backbone::Weight)) {
            remarks.push("The graph has no weights, so each edge weighs 1.".into());
        }
        remarks.push("The edges have their own weights. This is no spectral sample, and no error is promised.".into());
        Ok(account)
    }

    fn account_of_sampling(
        &self,
        asked: &SampleOptions,
        sampling: &Sampling,
        sampled: &Sampled,
    ) -> Result<Account> {
        let draws =
            sampled.draws.map(|draws| format!(", {}", counted(draws, "draw"))).unwrap_or_default();
        let method =
            format!("{} scheme, {} score{draws}", sampling.scheme.name(), sampling.score.name());
        let mut account = self.account(asked, sampled.edges_kept, method)?;
        let Account { figures, remarks, .. } = &mut account;
        (figures.scheme, figures.score) = (Some(sampling.scheme), Some(sampling.score));
        (figures.draws, figures.too_small) = (sampled.draws, sampled.too_small);
        if let Some(pins) = sampling.pins {
            figures.pinned = pins.edges.edges();
            let factor = if asked.fit { ", but for one factor on all weights" } else { "" };
            let pinned = counted(figures.pinned, "pinned edge");
            remarks.push(format!("It holds {pinned} at their own weights{factor}."));
        }
        remarks.extend(sampled.too_small.then(|| too_small(figures.pinned)));
        Ok(account)
    }

    pub(super) fn account_of_draw(
        &self,
        asked: &SampleOptions,
        sampling: &Sampling,
        sampled: &Sampled,
    ) -> Result<Account> {
        let mut account = self.account_of_sampling(asked, sampling, sampled)?;
        let Account { figures, remarks, .. } = &mut account;
        let Some(Guarantee { eps, failures }) = sampled.guarantee else {
            remarks.extend(
                ["The error is neither guaranteed nor measured.", self.way_to_measure()]
                    .map(String::from),
            );
            return Ok(account);
        };
        figures.guaranteed_eps = Some(eps);
        // Rounded up, so that it stays true.
        let eps = if sampling.size == Size::Eps(eps) { eps } else { (eps * 1e4).ceil() / 1e4 };
        remarks.push(format!(
            "Guaranteed by theorem, not measured: the error is at most {eps}, with probability at least 1 - {failures}/{}.",
            grouped(figures.nodes)
        ));
        if figures.edges.is_some_and(|edges| figures.edges_kept as f64 >= NEARLY_ALL * edges as f64)
        {
            remarks.push(format!(
                "The guarantee keeps nearly every edge of this graph. For a smaller one with a measured error, try ⟨eps={eps}⟩ ⟨fit=true⟩."
            ));
        }
        Ok(account)
    }

    pub(super) fn account_of_measured(
        &self,
        asked: &SampleOptions,
        sampling: &Sampling,
        measured: Measured,
    ) -> Result<(EdgeSpill, Account)> {
        let (edges_kept, too_small) = (measured.edges.edges(), measured.too_small);
        let sampled = Sampled { edges_kept, too_small, ..Sampled::default() };
        let mut account = self.account_of_sampling(asked, sampling, &sampled)?;
        let Account { figures, remarks, .. } = &mut account;
        (figures.measured_error, figures.refined) = (measured.error(), measured.is_refined);
        (figures.measurements, figures.steps) =
            (Some(measured.work.measurements), Some(measured.work.steps));
        remarks.push(verdict(&measured, sampling.size));
        remarks.extend(match (sampling.refine, measured.is_refined) {
            (true, true) => None,
            (true, false) => Some("Refinement found nothing better, so this is the sample that comes without ⟨refine=true⟩."),
            // Refinement would take the pairs of a projection.
            (false, _) if figures.pairs.is_some() => None,
            (false, _) if matches!(measured.outcome, Outcome::Forest) => None,
            (false, _) => Some("With ⟨refine=true⟩ it takes several times as long, and often keeps fewer edges."),
        }.map(String::from));
        remarks.extend(measured.error().is_none().then(|| self.way_to_measure().into()));
        Ok((measured.edges, Account { tries: measured.tries, ..account }))
    }

    fn way_to_measure(&self) -> &'static str {
        if self.is_temporary() {
            "⟨eps=E⟩ ⟨fit=true⟩ gives a sample whose error is measured."
        } else {
            "`verify` measures it against this store."
        }
    }
}

fn too_small(pinned: u64) -> String {
    let least = if pinned == 0 { "a spanning forest" } else { "the pins and a spanning forest" };
    format!(
        "The size asked is too small to keep every component connected, so this is {least}, the least that does."
    )
}

fn verdict(measured: &Measured, size: Size) -> String {
    let Size::Eps(eps) = size else {
        return match measured.error() {
            Some(error) => format!("Measured error: {error:.4}, converged."),
            None => "The measurement of its error did not converge.".into(),
        };
    };
    let tries = counted(measured.work.measurements.into(), "measurement");
    let nothing = format!(
        "No smaller sample was shown to have an error of at most {eps} ({tries}), so this is the graph itself."
    );
    match measured.outcome {
        Outcome::Certified(error) => format!(
            "Measured error: {error:.4}, converged and at most {eps}. It is the smallest sample found in {tries}."
        ),
        Outcome::Forest => {
            "The graph is a forest, which needs every edge, so this is the graph itself.".into()
        }
        Outcome::Undecided(obstacle) => {
            format!("{nothing} A smaller one seemed to pass, but {}.", obstacle.cause())
        }
        _ => format!("{nothing} A larger ⟨eps⟩ may do."),
    }
}
