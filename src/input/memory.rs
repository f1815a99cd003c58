//! Edges that a program hands over from its memory.

use super::batch::{Batch, Sink};
use super::batch_builder::{BatchBuilder, Spelling};
use super::cell::Cell;
use super::chosen::{Choice, Weighing};
use super::columns::{self, Table};
use super::fault::no_weights;
use super::options::ReadOptions;
use super::read::Report;
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::base::units::MIB;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;

/// One thread's batches, and a part of some tens of thousands of edges.
const THREAD_BYTES: u64 = 3 * MIB;

/// What messages call a table in memory.
const TABLE: &str = "the table";

/// Adds all edges, given a list for each thread.
pub type Fill<'a> = Box<dyn FnOnce(&Context, &mut [EdgeList]) -> Result<()> + 'a>;

/// Takes one thread's edges. See [`crate::Input::parts`].
pub struct EdgeList<'a> {
    builder: BatchBuilder<'a>,
    /// Whether some edge had another weight than 1.
    has_weights: bool,
    /// That of a table's weights.
    weighing: Weighing,
}

impl EdgeList<'_> {
    /// Adds an undirected edge. A weight of 0 adds only its ends. Any other counts as 1 if the
    /// graph is built with `no_weights`. If all are 1, the graph is plain.
    ///
    /// # Errors
    /// If a weight that counts is negative or not finite, a label is empty, or memory or disk fall short.
    #[inline]
    pub fn add(&mut self, source: Label, target: Label, weight: f64) -> Result<()> {
        let is_read = self.builder.options().weights.are_read();
        self.has_weights |= is_read && weight != 1.0 && weight != 0.0;
        self.builder.begin_rows(Spelling::Exact, Weighing::of(is_read))?;
        let added = self.builder.entry([checked(source)?, checked(target)?], weight, is_read);
        added.map_err(|error| error.in_file(&format!("the edge {source}, {target}")))
    }

    /// Adds a row of a table, whose cells become labels and a weight as those of a file do.
    /// [`crate::BuildOptions::choose_columns`] says which columns to take them from.
    ///
    /// # Errors
    /// If an end is missing or can be no label, the weight is wrong, or memory or disk fall short.
    #[inline]
    pub fn add_row(&mut self, number: u64, ends: [Cell; 2], weight: Option<Cell>) -> Result<()> {
        self.has_weights |= weight.is_some();
        self.builder.line = number;
        self.builder
            .begin_rows(Spelling::Typed, weight.map_or(Weighing::Plain, |_| self.weighing))?;
        let added = self.builder.row(ends, weight);
        added.map_err(|error| error.in_file(&format!("row {number} of the table")))
    }

    /// Adds edges without weights between integers, faster than [`Self::add`] does one by one.
    /// Beside edges with weights they need the option `weights`, and then weigh 1.
    ///
    /// # Errors
    /// If memory or disk fall short.
    pub fn add_pairs(&mut self, pairs: impl IntoIterator<Item = [u64; 2]>) -> Result<()> {
        let mut pairs = pairs.into_iter();
        let is_weighted = self.builder.options().weights.are_required();
        self.builder.begin_rows(Spelling::Exact, Weighing::of(is_weighted))?;
        loop {
            let batch = &mut self.builder.batch;
            let before = batch.labels.len();
            let room = Batch::FULL_LABELS.saturating_sub(before).div_ceil(2);
            pairs.by_ref().take(room).for_each(|pair| batch.labels.extend(pair));
            let added = (batch.labels.len() - before) / 2;
            self.builder.tally.records += added as u64;
            self.builder.hand_over_if_full()?;
            if added < room {
                return Ok(());
            }
        }
    }

    pub(crate) fn added(&self) -> u64 {
        self.builder.tally.records
    }

    /// Adds the two ends of an edge without the edge. Unless the graph is bipartite, they may be one node.
    ///
    /// # Errors
    /// If a label is empty, or memory falls short.
    pub fn add_nodes(&mut self, source: Label, target: Label) -> Result<()> {
        self.builder.node_pair([checked(source)?, checked(target)?])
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
    options: &ReadOptions,
    context: &Context,
    sinks: &mut [S],
) -> Result<Report> {
    if options.hypergraph || !options.groups_by_an_end() {
        let message = "these are edges; to make hyperedges of them, give ⟨group_by=1⟩ or 2";
        return Err(Error::Invalid(message.into()));
    }
    let _batches =
        context.budget.reserve(THREAD_BYTES * sinks.len() as u64, "reading the input")?;
    context.progress.start("reading", None, Unit::Edges);
    let choice = options.table.as_ref();
    let weighing = choice.map_or(Weighing::Weighted, |choice| choice.weighing);
    let list = |sink| EdgeList {
        builder: BatchBuilder::new(sink as &mut S, options),
        has_weights: false,
        weighing,
    };
    let mut lists: Vec<_> = sinks.iter_mut().map(list).collect();
    fill(context, &mut lists)?;
    let has_weights = options.weights.are_required() || lists.iter().any(|list| list.has_weights);
    let mut tally = BatchBuilder::finish_all(lists.into_iter().map(|list| list.builder))?;
    tally.close_file(TABLE)?;
    let objection = choice.and_then(|choice| choice.objection_to_loops.clone());
    let columns = choice.and_then(|choice| choice.description.as_ref());
    let detected =
        columns.map_or("edges in memory".into(), |it| format!("a table in memory, {it}"));
    let notices = choice.and_then(|choice| choice.notice.clone()).into_iter().collect();
    Ok(Report {
        has_weights: has_weights || options.counts_lines,
        objection_to_loops: objection.map(|cause| (TABLE.into(), cause)),
        ..Report::of(&tally, detected, notices)
    })
}

/// The columns to read in a table whose columns start with the samples of `top`.
pub fn choose_columns(
    names: &[String],
    top: &[Vec<String>],
    index: &[usize],
    options: &ReadOptions,
) -> Result<Choice> {
    let choice = columns::choose(&Table::typed(names, top, index, options), options);
    let checked = choice.and_then(|choice| {
        choice.check_width(top.len())?;
        let has_rows = top.iter().any(|cells| !cells.is_empty());
        let lacks_weights = options.weights.are_required() && choice.weight.is_none() && has_rows;
        if lacks_weights && !options.counts_lines { Err(no_weights()) } else { Ok(choice) }
    });
    checked.map_err(|error| error.in_file(TABLE))
}
