//! Turns rows such as `user,item`, in any order, into hyperedges, by sorting them on disk.

use super::nodes::NodeSet;
use crate::base::error::Result;
use crate::base::label::Label;
use crate::input::{Batch, Content, ReadOptions, Report, Sink, Supply, Weights};
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use crate::sort::{Feeder, Sorter, Valued, flush, halves, pair};
use twox_hash::XxHash64;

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

/// The rows, sorted by group. A record's value has the rest of the group's key, and the member.
pub struct Memberships(Sorter<Valued>);

impl Memberships {
    pub fn read(
        context: &Context,
        (supply, options): (Supply, &ReadOptions),
        nodes: &NodeSet,
    ) -> Result<(Self, Report)> {
        let sorter = Sorter::new(context)?;
        let feeders = sorter.feeders_beside_reader(context)?.into_iter();
        let group_end = options.group_end();
        let mut sinks: Vec<_> =
            feeders.map(|feeder| Collector { nodes, group_end, feeder }).collect();
        // The reader sees edges between the groups and their members.
        let as_edges = ReadOptions {
            hypergraph: false,
            bipartite: true,
            weights: Weights::Ignored,
            ..options.clone()
        };
        let report = supply.read(&as_edges, context, &mut sinks)?;
        flush(context, sinks.into_iter().map(|sink| sink.feeder).collect())?;
        Ok((Self(sorter), report))
    }

    /// Shows `add` the ids of each group's members.
    pub fn for_each_group(
        self,
        context: &Context,
        mut add: impl FnMut(&mut [u64]) -> Result<()> + Send,
    ) -> Result<()> {
        const WHAT: &str = "the members of one group";
        context.progress.start("joining the members", Some(self.0.records()), Unit::Edges);
        let (mut group, mut members, mut memory) =
            (None, Vec::new(), context.budget.reserve(0, WHAT)?);
        let gather = |records: &mut [Valued]| {
            for record in &*records {
                let (rest_of_key, member) = halves(record.value.to_bits());
                if group.replace((record.key, rest_of_key)) != group {
                    add(&mut members)?;
                    members.clear();
                }
                if members.len() == members.capacity() {
                    memory.grow_to(3 * size_of_val(&members[..]) as u64, WHAT)?;
                }
                members.push(member.into());
            }
            context.progress.advance(records.len() as u64);
            Ok(())
        };
        self.0.merge(context, context.budget.available() / 2, gather)?;
        add(&mut members)
    }
}

/// One thread's sink.
struct Collector<'a> {
    nodes: &'a NodeSet,
    group_end: usize,
    feeder: Feeder<'a, Valued>,
}

impl Sink for Collector<'_> {
    fn accept(&mut self, batch: &mut Batch) -> Result<()> {
        let of_end = |end: usize| match batch.content {
            Content::Sources => batch.each_label().skip(end * batch.labels.len()).step_by(1),
            _ => batch.each_label().skip(end).step_by(2),
        };
        let mut members = Batch::default();
        of_end(1 - self.group_end).for_each(|member| members.push(member));
        self.nodes.identify(&mut members)?;
        if batch.content != Content::Edges || self.nodes.is_full() {
            return Ok(());
        }
        let groups = of_end(self.group_end).map(group_key);
        self.feeder.extend(groups.zip(members.labels).map(|((key, rest_of_key), member)| Valued {
            key,
            value: f64::from_bits(pair(rest_of_key, member as u32)),
            count: 1,
        }))
    }
}
