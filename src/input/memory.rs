//! Edges that a program hands over from its memory.

use super::batch::{Batch, Sink};
use super::columns::names::is_weight;
use super::columns::{Chosen, Pair, Table, Values, choose_ends};
use super::fault::shown;
use super::options::Options;
use super::outlet::Outlet;
use super::read::Report;
use super::tally::Oddity;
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
    /// If a weight that counts is negative or not finite, a label is empty, or memory or disk fall short.
    #[inline]
    pub fn add(&mut self, source: Label, target: Label, weight: f64) -> Result<()> {
        let added =
            self.outlet.entry([checked(source)?, checked(target)?], weight, self.is_weighted);
        added.map_err(|error| error.in_file(&format!("the edge {source}, {target}")))
    }

    /// Adds edges of weight 1 between integers, faster than [`Self::add`] does one by one.
    ///
    /// # Errors
    /// If memory or disk fall short.
    pub fn add_pairs(&mut self, pairs: impl IntoIterator<Item = [u64; 2]>) -> Result<()> {
        let mut pairs = pairs.into_iter();
        loop {
            let batch = &mut self.outlet.batch;
            let before = batch.labels.len();
            let room = Batch::FULL_LABELS.saturating_sub(before).div_ceil(2);
            pairs.by_ref().take(room).for_each(|pair| batch.labels.extend(pair));
            let added = (batch.labels.len() - before) / 2;
            batch.weights.extend(std::iter::repeat_n(1.0, added * usize::from(self.is_weighted)));
            self.outlet.tally.records += added as u64;
            self.outlet.hand_over_if_full()?;
            if added < room {
                return Ok(());
            }
        }
    }

    pub(crate) fn added(&self) -> u64 {
        self.outlet.tally.records
    }

    /// Adds the two ends of an edge without the edge. Unless the graph is bipartite, they may be one node.
    ///
    /// # Errors
    /// If a label is empty, or memory falls short.
    pub fn add_nodes(&mut self, source: Label, target: Label) -> Result<()> {
        self.outlet.node_pair([checked(source)?, checked(target)?])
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
    if options.hypergraph || !options.groups_by_an_end() {
        let message = "these are edges; to make hyperedges of them, give --group-by 1 or 2";
        return Err(Error::Invalid(message.into()));
    }
    let _batches =
        context.budget.reserve(THREAD_BYTES * sinks.len() as u64, "reading the input")?;
    context.progress.start("reading", None, Unit::Edges);
    let is_weighted = options.weights.is_some() || options.sparsifier;
    let list = |sink| EdgeList { outlet: Outlet::new(sink as &mut S, options), is_weighted };
    let mut lists: Vec<_> = sinks.iter_mut().map(list).collect();
    fill(context, &mut lists)?;
    let tally = Outlet::finish_all(lists.into_iter().map(|list| list.outlet))?;
    let zero_weights = tally.count(Oddity::ZeroWeight);
    Ok(Report { detected: "edges in memory".into(), notices: tally.notices(), zero_weights })
}

/// The ends and the weight in a table whose columns start with the values of `top`, and notices.
pub fn choose_columns(
    names: &[String],
    top: &[Vec<String>],
    options: &Options,
) -> Result<(Pair, Option<usize>, Vec<String>)> {
    let columns = top.iter().map(|cells| Values::new(cells.iter().map(String::as_str))).collect();
    let is_whole = top.first().is_none_or(|cells| cells.len() < 1000);
    let table =
        Table { has_weights: options.weights.is_some(), ..Table::new(names, columns, is_whole) };
    let (ends, doubt) = choose_ends(&table, options)?;
    let chosen = Chosen::new(&table, ends, options, |column| table.columns[column].is_numeric())?;
    chosen.check_width(names.len())?;
    // A frame has many columns, so only one that could have been meant is worth a word.
    let unused = names.iter().find(|name| chosen.weight.is_none() && is_weight(name));
    let unused = unused.map(|name| format!("column {} is ignored without --weights", shown(name)));
    Ok((ends, chosen.weight, doubt.into_iter().chain(unused).collect()))
}
