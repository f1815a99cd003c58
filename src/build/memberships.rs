//! Turns hyperedges, or rows such as `user,item` in any order, into groups, by sorting them on disk.

use super::nodes::{NodeIndex, NodeSet};
use super::options::BuildSettings;
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::input::{Batch, Content, Duplicates, ReadOptions, Report, Sink, Supply};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::sort::{Feeder, Keyed, Sorter, flush, halves, pair};
use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use twox_hash::XxHash64;

/// Within these, the product of two nodes' sums of squares is a float.
const VALUES: RangeInclusive<f64> = 1e-60..=1e60;

/// Tells groups apart with no table, since they can be as many as the rows. An integer stands for
/// itself. Text has a hash of 93 bits, so among a billion groups two clash once in 10¹⁰ graphs.
fn group_key(label: Label) -> (u64, u32) {
    match label {
        Label::Integer(value) => (value, 0),
        Label::Text(text) => {
            let [key, more] = [0, 1].map(|seed| XxHash64::oneshot(seed, text.as_bytes()));
            (key, 1 + (more >> 35) as u32)
        }
    }
}

/// A record's order is its group's key, its member and its value. Its payload counts its rows.
fn record((key, rest_of_key): (u64, u32), member: u64, value: f64) -> Keyed {
    Keyed { order: [key, pair(rest_of_key, member as u32), value.to_bits()], payload: 1 }
}

/// The members of one group, which rise, and their values if there are any.
pub struct Group {
    pub members: Vec<u32>,
    pub values: Vec<f64>,
    memory: Reservation,
}

impl Group {
    const WHAT: &str = "the members of one group";

    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self {
            members: Vec::new(),
            values: Vec::new(),
            memory: context.budget.reserve(0, Self::WHAT)?,
        })
    }

    #[inline]
    pub fn push(&mut self, member: u32, value: Option<f64>) -> Result<()> {
        if self.members.len() == self.members.capacity() {
            // They double, and whoever takes them makes a copy and encodes it.
            let bytes = size_of_val(&self.members[..]) + size_of_val(&self.values[..]);
            self.memory.grow_to(8 * bytes as u64, Self::WHAT)?;
        }
        self.members.push(member);
        self.values.extend(value);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.members.clear();
        self.values.clear();
    }
}

/// The memberships, sorted by group.
pub struct Rows {
    sorter: Sorter<Keyed>,
    pub has_values: bool,
    duplicates: Duplicates,
}

impl Rows {
    pub fn read(
        context: &Context,
        supply: Supply,
        settings: &BuildSettings,
        nodes: &NodeSet,
    ) -> Result<(Self, Report)> {
        let (sorter, next_hyperedge) = (Sorter::new(context)?, &AtomicU64::new(0));
        let (options, duplicates) = (&settings.input, settings.duplicates);
        let (feeders, group_end) = (
            sorter.feeders_beside_reader(context)?.into_iter(),
            options.group_by.as_ref().map(|_| options.group_end()),
        );
        let mut sinks: Vec<_> =
            feeders.map(|feeder| Collector { nodes, group_end, next_hyperedge, feeder }).collect();
        // The reader sees rows as edges between the groups and their members.
        let as_edges = ReadOptions { hypergraph: false, bipartite: true, ..options.clone() };
        let options = if options.group_by.is_some() { &as_edges } else { options };
        let report = supply.read(options, context, &mut sinks)?;
        flush(context, sinks.into_iter().map(|sink| sink.feeder).collect())?;
        let has_values = options.weights.are_required() || duplicates == Duplicates::Sum;
        Ok((Self { sorter, has_values, duplicates }, report))
    }

    /// Shows `add` each group, with the indices of its members. The values of a repeated row add up,
    /// unless the rule for duplicates says otherwise.
    pub fn for_each_group(
        self,
        context: &Context,
        index: &NodeIndex,
        mut add: impl FnMut(&Group) -> Result<()> + Send,
    ) -> Result<()> {
        let Self { sorter, has_values, duplicates } = self;
        context.progress.start("gathering the groups", Some(sorter.records()), Unit::Edges);
        let (mut last, mut group, index_of) = (None, Group::new(context)?, index.indexer());
        let gather = |records: &mut [Keyed]| {
            for &Keyed { order: [key, rest, value], payload: rows } in &*records {
                let ((rest_of_key, id), value) = (halves(rest), f64::from_bits(value));
                let before = last.replace((key, rest_of_key, id));
                if before.is_some_and(|before| (before.0, before.1) != (key, rest_of_key)) {
                    add(&group)?;
                    group.clear();
                }
                let is_repeat = before == last;
                if !is_repeat {
                    group.push(index_of(id), has_values.then_some(0.0))?;
                }
                let Some(total) = group.values.last_mut() else { continue };
                let refuse = |problem: String| {
                    Err(Error::Invalid(format!("the node {} has {problem}", index.label_of_id(id))))
                };
                *total = match duplicates {
                    _ if !VALUES.contains(&value) => {
                        return refuse(format!(
                            "the weight {value:e}, and a projection takes 1e-60 to 1e60; scale the weights"
                        ));
                    }
                    Duplicates::Refuse if is_repeat => {
                        return refuse(format!(
                            "the weights {total} and {value} in one group; give ⟨duplicates=sum⟩ or max"
                        ));
                    }
                    // Values rise.
                    Duplicates::Refuse | Duplicates::Max => value,
                    _ => *total + value * rows as f64,
                };
            }
            context.progress.advance(records.len() as u64);
            Ok(())
        };
        sorter.merge(context, context.budget.available() / 2, gather)?;
        if group.members.is_empty() { Ok(()) } else { add(&group) }
    }
}

/// One thread's sink.
struct Collector<'a> {
    nodes: &'a NodeSet,
    /// Which end of a row is its group. Hyperedges have none.
    group_end: Option<usize>,
    next_hyperedge: &'a AtomicU64,
    feeder: Feeder<'a, Keyed>,
}

impl Collector<'_> {
    fn add_hyperedges(&mut self, batch: &Batch) -> Result<()> {
        let (first, mut start) =
            (self.next_hyperedge.fetch_add(batch.ends.len() as u64, Relaxed), 0);
        (first..).zip(&batch.ends).try_for_each(|(key, &end)| {
            let members = &batch.labels[std::mem::replace(&mut start, end as usize)..end as usize];
            self.feeder.extend(members.iter().map(|&member| record((key, 0), member, 1.0)))
        })
    }
}

impl Sink for Collector<'_> {
    fn accept(&mut self, batch: &mut Batch) -> Result<()> {
        let Some(group_end) = self.group_end else {
            self.nodes.identify(batch)?;
            let has_hyperedges = batch.content == Content::Hyperedges && !self.nodes.is_full();
            return if has_hyperedges { self.add_hyperedges(batch) } else { Ok(()) };
        };
        let of_end = |end: usize| match batch.content {
            Content::Sources => batch.each_label().skip(end * batch.labels.len()).step_by(1),
            _ => batch.each_label().skip(end).step_by(2),
        };
        let mut members = Batch::default();
        of_end(1 - group_end).for_each(|member| members.push(member));
        self.nodes.identify(&mut members)?;
        if batch.content != Content::Edges || self.nodes.is_full() {
            return Ok(());
        }
        let values = batch.weights.iter().copied().chain(std::iter::repeat(1.0));
        let rows = of_end(group_end).map(group_key).zip(members.labels).zip(values);
        self.feeder.extend(rows.map(|((group, member), value)| record(group, member, value)))
    }
}
