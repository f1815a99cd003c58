//! The largest group of a row, with its members in the order of what they weigh if they share no other.

use super::best::{Best, Candidate};
use super::columns::{Columns, MARGIN, STRIDE};
use crate::backbone::graph::WHAT;
use crate::backbone::ranking::tie;
use crate::base::error::Result;
use crate::linalg::vector::Real;
use crate::runtime::budget::{Buffer, Reservation};
use crate::runtime::context::Context;
use crate::store::Similarity;

/// Members of one value and one norm, which tie in every row.
struct Run {
    end: usize,
    value: f64,
    norm: f64,
}

pub struct Largest<R> {
    group: Option<u32>,
    /// For each place, its value in the group, or zero.
    pub values: Buffer<R>,
    members: Vec<u32>,
    /// Those of the members, and [`STRIDE`] more.
    hashes: Vec<u32>,
    runs: Vec<Run>,
    _memory: Reservation,
}

impl<R: Real> Largest<R> {
    /// A member, its hash, its key while it is sorted, and perhaps a run.
    pub const MEMBER_BYTES: usize = 24 + 2 * size_of::<Run>();

    pub fn new(context: &Context, columns: &Columns<R>) -> Result<Self> {
        let members = columns.nodes.len().min(columns.index.sizes[0] as usize);
        Ok(Self {
            group: None,
            values: context.budget.buffer(columns.nodes.len(), WHAT)?,
            members: Vec::with_capacity(members),
            hashes: Vec::with_capacity(members + STRIDE),
            runs: Vec::new(),
            _memory: context.budget.reserve((Self::MEMBER_BYTES * members) as u64, WHAT)?,
        })
    }

    /// It costs nothing if the last row had the same.
    #[inline(never)]
    pub fn switch_to(&mut self, columns: &Columns<R>, group: u32) {
        if self.group.replace(group) == Some(group) {
            return;
        }
        let (values, norms) = (&mut *self.values, &*columns.norms);
        self.members.drain(..).for_each(|member| values[member as usize] = R::of(0.0));
        let (members, given) = columns.by_group.of(group);
        let keyed = members.iter().enumerate().map(|(at, &member)| {
            let value = given.get(at).copied().unwrap_or(1.0);
            values[member as usize] = R::of(value);
            (!(value / columns.projection.divisor(norms[member as usize])).to_bits(), member)
        });
        let mut keyed: Vec<_> = keyed.collect();
        keyed.sort_unstable();
        self.members.extend(keyed.into_iter().map(|(_, member)| member));
        self.hashes.clear();
        self.hashes.extend(
            self.members.iter().map(|&member| columns.hashes[member as usize]).chain([0; STRIDE]),
        );
        self.runs.clear();
        for (end, &member) in (1..).zip(&self.members) {
            let (value, norm) = (values[member as usize].into(), norms[member as usize]);
            match self.runs.last_mut().filter(|run| (run.value, run.norm) == (value, norm)) {
                Some(run) => run.end = end,
                None => self.runs.push(Run { end, value, norm }),
            }
        }
    }

    /// Offers the members that are `alone` in this group, to a row whose node has this `norm` and `hash`.
    /// `term` gives the group's term for a member's value.
    #[inline(always)]
    pub fn offer(
        &self,
        columns: &Columns<R>,
        (norm, hash): (f64, u32),
        term: impl Fn(f64) -> f64,
        alone: impl Fn(u32) -> bool,
        best: &mut Best,
    ) {
        // Jaccard's weight of values does not follow any one order of the members.
        let projection = columns.projection;
        let falls =
            projection.similarity != Similarity::Jaccard || !projection.memberships.info.has_values;
        let mut start = 0;
        for run in &self.runs {
            let (own, weight) = (
                std::mem::replace(&mut start, run.end)..run.end,
                projection.weight(term(run.value), [norm, run.norm]),
            );
            if falls && weight < best.cutoff.weight() * (1.0 - MARGIN) {
                return;
            }
            // Trying the high ties first spares most offers, and the rest of the run is then seldom read.
            let likely = best.likely_tie(own.len());
            for ties in [Some((likely, u32::MAX)), likely.checked_sub(1).map(|most| (0, most))] {
                let Some((least, most)) = ties else { break };
                let cutoff = (best.cutoff.weight(), best.cutoff.tie());
                if (weight, most) < cutoff {
                    break;
                }
                let least = if weight == cutoff.0 { least.max(cutoff.1) } else { least };
                for first in own.clone().step_by(STRIDE) {
                    let hashes: &[u32; STRIDE] =
                        self.hashes[first..].first_chunk().expect("they are padded");
                    let mut passing = 0u32;
                    for (at, &other) in hashes.iter().enumerate() {
                        passing |=
                            u32::from(tie(hash, other).wrapping_sub(least) <= most - least) << at;
                    }
                    passing &= u32::MAX >> STRIDE.saturating_sub(run.end - first);
                    while passing != 0 {
                        let at = passing.trailing_zeros() as usize;
                        let member = self.members[first + at];
                        if alone(member) {
                            let node = columns.nodes[member as usize];
                            best.offer(Candidate::new(weight, tie(hash, hashes[at]), node));
                        }
                        passing &= passing - 1;
                    }
                }
                if likely > 0 {
                    best.tighten();
                }
            }
        }
    }
}
