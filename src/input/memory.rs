//! Edges that a program hands over from its memory.

use super::batch::Sink;
use super::options::Options;
use super::outlet::Outlet;
use super::read::Report;
use super::tally::{Oddity, Tally};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::base::units::MIB;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;

/// One thread's batches, and a part of some tens of thousands of edges.
const THREAD_BYTES: u64 = 3 * MIB;

/// Adds all edges, given a list for each thread.
pub type Fill<'a> = Box<dyn FnOnce(&Context, &mut [EdgeList]) -> Result<()> + 'a>;

/// Takes one thread's edges. See [`crate::Input::parts`].
pub struct EdgeList<'a> {
    outlet: Outlet<'a>,
    is_weighted: bool,
}

impl EdgeList<'_> {
    /// Adds an undirected edge. A weight of 0 adds only its ends. Any other counts as 1 in a graph
    /// that is built without weights.
    ///
    /// # Errors
    /// If the weight is negative or not finite, a label is empty, or memory or disk fall short.
    #[inline]
    pub fn add(&mut self, source: Label, target: Label, weight: f64) -> Result<()> {
        let (ends, outlet) = ([checked(source)?, checked(target)?], &mut self.outlet);
        let added = outlet.checked_weight(weight).and_then(|weight| {
            outlet.edge(ends, Some(weight).filter(|&weight| self.is_weighted || weight == 0.0))
        });
        added.map_err(|error| error.in_file(&format!("the edge {source}, {target}")))
    }

    pub(crate) fn added(&self) -> u64 {
        self.outlet.tally.records
    }

    /// Adds a node, which need not have an edge.
    ///
    /// # Errors
    /// If the label is empty, or memory falls short.
    pub fn add_node(&mut self, label: Label) -> Result<()> {
        self.outlet.node(checked(label)?)
    }
}

#[inline]
fn checked(label: Label) -> Result<Label> {
    match label {
        Label::Text("") => Err(Error::Invalid("a label is empty; give every node a name".into())),
        Label::Text(text) => Ok(Label::parse(text)),
        integer => Ok(integer),
    }
}

pub(super) fn read<S: Sink>(
    fill: Fill,
    options: &Options,
    context: &Context,
    sinks: &mut [S],
) -> Result<Report> {
    if options.hypergraph {
        return Err(Error::Invalid("these are edges, not hyperedges; drop --hypergraph".into()));
    }
    let _batches =
        context.budget.reserve(THREAD_BYTES * sinks.len() as u64, "reading the input")?;
    context.progress.start("reading", None, Unit::Edges);
    let is_weighted = options.weights.is_some() || options.sparsifier;
    let list = |sink| EdgeList { outlet: Outlet::new(sink as &mut S, options), is_weighted };
    let mut lists: Vec<_> = sinks.iter_mut().map(list).collect();
    fill(context, &mut lists)?;
    let mut tally = Tally::default();
    for list in lists {
        tally.append(list.outlet.finish()?, 0);
    }
    let zero_weights = tally.count(Oddity::ZeroWeight);
    Ok(Report { detected: "edges in memory".into(), notices: tally.notices(), zero_weights })
}
