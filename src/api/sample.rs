//! Sampling: counts what the options need, keeps the edges, and writes them.

use super::account::Account;
use super::count::CountOptions;
use super::sample_options::{Plan, SampleOptions};
use super::sparsifier::Sparsifier;
use super::store::Store;
use super::summary::Summary;
use crate::backbone::{Rule, Selection};
use crate::base::error::{Error, Result};
use crate::fit::{fit, improve, within_budget};
use crate::graph::edge_spill::EdgeSpill;
use crate::output::{Destination, EdgeWriter, Value};
use crate::select::{EdgeSink, Sampling};
use crate::store::Kind;

impl Store {
    /// Refuses, before the graph is counted, a budget that cannot hold the measurements of this
    /// sample. One that passes may still prove too small for the graph's shape.
    pub fn check_memory(&self, asked: &SampleOptions) -> Result<()> {
        self.within_budget(&self.plan(asked)?, || Ok(()))
    }

    /// Counts as [`Self::count`] does, unless only strong edges are `asked` for and they need no counts.
    pub fn count_for(
        &mut self,
        asked: &SampleOptions,
        counting: &CountOptions,
    ) -> Result<Option<Summary>> {
        let plan = self.plan(asked)?;
        let is_needed = matches!(plan, Plan::Spectral { .. }) || self.needs_counts(&plan)?;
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
        if let Plan::Spectral { sampling, pinned: None, .. } = plan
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
        let mut plan = asked.resolve(self.pins.is_some())?;
        if let Plan::Strong(Selection { rule: Rule::Backbone { edges, .. }, .. }) = &mut plan {
            *edges = asked.size.edges_wanted(self.opened()?.graph().edges).unwrap_or_default();
        }
        Ok(plan)
    }

    /// Runs a `step`. If the plan measures, a refusal names a budget for all of it.
    fn within_budget(&self, plan: &Plan, step: impl FnOnce() -> Result<()>) -> Result<()> {
        let store = self.opened()?;
        match plan {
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
        let for_score =
            matches!(plan, Plan::Spectral { sampling, .. } if sampling.score.kind().needs_counts);
        Ok(for_score || self.needs_exact_counts(plan)?)
    }

    /// A handle that sees counts if the plan needs them. They are made if there are none.
    fn counted_for(&self, plan: &Plan) -> Result<Self> {
        let mut counted = self.clone();
        if self.needs_counts(plan)? {
            counted.count_if_uncounted()?;
        }
        if self.needs_exact_counts(plan)? {
            counted.expect_exact_counts()?;
        }
        Ok(counted)
    }

    fn keep(&self, asked: &SampleOptions, plan: &Plan) -> Result<(EdgeSpill, Account)> {
        let (context, store) = (&self.context, self.opened()?);
        let (sampling, is_fitted, pinned) = match *plan {
            Plan::Spectral { sampling, is_fitted, pinned } => (sampling, is_fitted, pinned),
            Plan::Strong(selection) => {
                let selected = selection.select(context, store)?;
                let account = self.account_of_selection(asked, &selection, &selected)?;
                return Ok((selected.edges, account));
            }
        };
        let pins = self.all_pins(pinned, sampling.size)?;
        let sampling = Sampling { pins: pins.as_deref(), ..sampling };
        let measured = match (is_fitted, sampling.refine) {
            (true, _) => fit(context, store, &sampling)?,
            (_, true) => improve(context, store, &sampling, None)?,
            _ => {
                let mut edges = EdgeSpill::new(context)?;
                let sampled = sampling.draw(context, store, EdgeSink::Spill(&mut edges))?;
                return Ok((edges, self.account_of_draw(asked, &sampling, &sampled)?));
            }
        };
        self.account_of_measured(asked, &sampling, measured)
    }
}
