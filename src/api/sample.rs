//! Sampling: counts what the options need, keeps the edges, and writes them.

use super::account::Account;
use super::count::CountOptions;
use super::sample_options::{Plan, SampleOptions};
use super::sparsifier::Sparsifier;
use super::store::Store;
use super::summary::Summary;
use crate::backbone::{Rule, Selection};
use crate::base::error::{Error, Result};
use crate::fit::{
    draw_projected, fit, fit_projected, improve, suits_candidates, within_budget,
    within_budget_of_candidates,
};
use crate::graph::edge_spill::EdgeSpill;
use crate::output::{Destination, EdgeWriter, Value};
use crate::select::{EdgeSink, Sampling, Size};
use crate::store::Kind;

impl Store {
    /// Refuses, before the graph is counted, a budget that cannot hold the measurements of this
    /// sample. One that passes may still prove too small for the graph's shape.
    pub fn check_memory(&self, asked: &SampleOptions) -> Result<()> {
        self.within_budget(&self.plan(asked)?, || Ok(()))
    }

    /// Counts as [`Self::count`] does, unless the sample that is `asked` for needs no counts, and is either of
    /// strong edges or of a projection.
    pub fn count_for(
        &mut self,
        asked: &SampleOptions,
        counting: &CountOptions,
    ) -> Result<Option<Summary>> {
        let plan = self.plan(asked)?;
        let is_needed = matches!(plan, Plan::Spectral { .. }) && !self.is_projection()?
            || self.needs_counts(&plan)?;
        is_needed.then(|| self.count(counting)).transpose()
    }

    /// Samples the graph into a scratch file. It is counted first if need be.
    pub fn sample(&self, asked: &SampleOptions) -> Result<Sparsifier> {
        let plan = self.plan(asked)?;
        let store = self.counted_for(&plan)?;
        store.check_directions(asked)?;
        let (edges, account) = store.keep(asked, &plan)?;
        Sparsifier::new(&store, edges, account.close(None))
    }

    /// Samples the graph straight into `destination`. It is counted first if need be.
    pub fn sample_to(&self, asked: &SampleOptions, destination: &Destination) -> Result<Summary> {
        let plan = self.plan(asked)?;
        self.guard()?.check_edges(destination)?;
        self.guard_pins(destination)?;
        self.check_directions(asked)?;
        let this = self.counted_for(&plan)?;
        let (context, store, destination) =
            (&self.context, this.opened()?, &this.restricted(destination)?);
        let value = if asked.directed { Value::ArcWeight } else { Value::Weight };
        let write = |put: &mut dyn FnMut(EdgeSink) -> Result<()>| {
            let nodes = store.nodes(context)?;
            let mut writer = EdgeWriter::of_stored(destination, value, &nodes, context)?;
            put(EdgeSink::Output(&mut writer))?;
            writer.finish().map(drop)
        };
        if let Plan::Spectral { sampling, pinned: None, from_candidates: false, .. } = plan
            && !plan.is_measured()
            && self.pins.is_none()
        {
            let mut sampled = Default::default();
            write(&mut |sink| sampling.draw(context, store, sink).map(|drawn| sampled = drawn))?;
            return Ok(this.account_of_draw(asked, &sampling, &sampled)?.close(Some(destination)));
        }
        // The labels are not held meanwhile, but an output that cannot be made is refused first.
        if !destination.is_stream()? {
            this.within_budget(&plan, || {
                EdgeWriter::of_stored(destination, value, &store.nodes(context)?, context).map(drop)
            })?;
        }
        let (edges, account) = this.keep(asked, &plan)?;
        write(&mut |sink| sink.copy(context, &edges))?;
        Ok(account.close(Some(destination)))
    }

    fn plan(&self, asked: &SampleOptions) -> Result<Plan> {
        let (mut plan, store) = (asked.resolve(self.pins.is_some())?, self.opened()?);
        if matches!(asked.size, Size::Share(_)) && store.graph().known_edges().is_none() {
            let message = "this projection has too many pairs to count its edges, so give ⟨keep⟩ as a number and not a share";
            return Err(Error::Invalid(message.into()));
        }
        match &mut plan {
            Plan::Strong(Selection { rule: Rule::Backbone { edges, .. }, .. }) => {
                *edges = asked.size.edges_wanted(store.graph().max_edges()).unwrap_or_default();
            }
            Plan::Spectral { from_candidates, .. } => {
                *from_candidates &= suits_candidates(store, asked.size)
            }
            Plan::Strong(_) => {}
        }
        Ok(plan)
    }

    /// Runs a `step`. If the plan measures, a refusal names a budget for all of it.
    fn within_budget(&self, plan: &Plan, step: impl FnOnce() -> Result<()>) -> Result<()> {
        let store = self.opened()?;
        match plan {
            Plan::Spectral { from_candidates: true, .. } => {
                within_budget_of_candidates(&self.context, store, step)
            }
            Plan::Spectral { sampling, .. } if plan.is_measured() => {
                within_budget(&self.context, store, sampling, step)
            }
            _ => step(),
        }
    }

    fn check_directions(&self, asked: &SampleOptions) -> Result<()> {
        let (context, store) = (&self.context, self.opened()?);
        let has_sides = asked.directed && store.graph().is_bipartite();
        if has_sides && store.nodes(context)?.sides_share_a_label(context)? {
            return Err(Error::Invalid(
                "the two sides of the graph share labels, so a row of ⟨directed=true⟩ could be of either; \
                 drop that, or give one side's labels a prefix".into(),
            ));
        }
        Ok(())
    }

    fn needs_exact_counts(&self, plan: &Plan) -> Result<bool> {
        let is_plain = self.opened()?.graph().kind == Kind::Plain;
        Ok(plan.selection().is_some_and(|selection| selection.needs_counts(is_plain)))
    }

    fn needs_counts(&self, plan: &Plan) -> Result<bool> {
        let for_score = matches!(plan, Plan::Spectral { sampling, from_candidates: false, .. } if sampling.score.kind().needs_counts);
        Ok(for_score || self.needs_exact_counts(plan)?)
    }

    /// A handle that sees counts if the plan needs them. They are made if there are none.
    fn counted_for(&self, plan: &Plan) -> Result<Self> {
        let mut counted = self.clone();
        if self.needs_counts(plan)? {
            counted.count_if_uncounted()?;
        } else if matches!(plan, Plan::Spectral { from_candidates: false, .. })
            && !self.opened()?.has_pairs()
        {
            counted.write_pairs(false)?;
        }
        if self.needs_exact_counts(plan)? {
            counted.expect_exact_counts()?;
        }
        Ok(counted)
    }

    fn keep(&self, asked: &SampleOptions, plan: &Plan) -> Result<(EdgeSpill, Account)> {
        let (context, store) = (&self.context, self.opened()?);
        let (sampling, is_fitted, pinned, from_candidates) = match *plan {
            Plan::Spectral { sampling, is_fitted, pinned, from_candidates } => {
                (sampling, is_fitted, pinned, from_candidates)
            }
            Plan::Strong(selection) => {
                let selected = selection.select(context, store)?;
                let account = self.account_of_selection(asked, &selection, &selected)?;
                return Ok((selected.edges, account));
            }
        };
        let pins = self.all_pins(pinned, sampling.size)?;
        let sampling = Sampling { pins: pins.as_deref(), ..sampling };
        if !from_candidates {
            return self.keep_of_pairs(asked, &sampling, is_fitted);
        }
        if let Size::Eps(eps) = sampling.size {
            if let Some(measured) = fit_projected(context, store, &sampling, eps)? {
                return self.account_of_measured(asked, &sampling, measured);
            }
        } else if let Some((edges, sampled)) = draw_projected(context, store, &sampling)? {
            return Ok((edges, self.account_of_draw(asked, &sampling, &sampled)?));
        }
        context.progress.notice("No sample that was drawn from the memberships would do.");
        self.with_counted_pairs()?.keep_of_pairs(asked, &sampling, is_fitted)
    }

    fn keep_of_pairs(
        &self,
        asked: &SampleOptions,
        sampling: &Sampling,
        is_fitted: bool,
    ) -> Result<(EdgeSpill, Account)> {
        let (context, store) = (&self.context, self.opened()?);
        let measured = match (is_fitted, sampling.refine) {
            (true, _) => fit(context, store, sampling)?,
            (_, true) => improve(context, store, sampling, None)?,
            _ => {
                let mut edges = EdgeSpill::new(context)?;
                let sampled = sampling.draw(context, store, EdgeSink::Spill(&mut edges))?;
                return Ok((edges, self.account_of_draw(asked, sampling, &sampled)?));
            }
        };
        self.account_of_measured(asked, sampling, measured)
    }
}
