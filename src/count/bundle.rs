//! Pivots that share their visitors are marked together, so that one probe serves several visits.
//!
//! A node's cell is a word with a byte for each pivot of the bundle, and each byte works as a cell
//! of [`Marks`]. A row probes once, as far as its last visit looks. That finds nothing too many,
//! since the targets past an earlier visit come after that pivot, and so are not in its row.

use super::kernel::Marks;
use super::rows::Rows;
use super::visits::{Packing, Visits};
use crate::base::error::Result;
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::prefetch_far;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// The pivots of a full bundle.
pub const LANES: usize = 8;
/// A longer roster would not stay in cache.
pub const MOST_VISITORS: usize = 4096;
/// What [`Roster::new`] takes for each visitor.
pub const VISITOR_BYTES: u64 = (size_of::<Visitor>() + SLOTS_PER_VISITOR * size_of::<u16>()) as u64;
const SLOTS_PER_VISITOR: usize = 4;
/// The lowest bit of each lane.
const MARKS: u64 = u64::MAX / 255;

/// A hash of the first edge that a visit looks at, which tells its row from the others.
#[inline]
fn scatter(start: u32) -> u32 {
    start.wrapping_mul(0x9e37_79b1)
}

/// Draws one row from a pivot's `visits`, so that pivots which share much of their work tend to
/// draw the same (a weighted MinHash).
pub fn typical_visitor(packing: Packing, visits: &[u64]) -> u32 {
    let tickets = visits.iter().map(|&visit| {
        let prefix = packing.prefix(visit);
        let ticket = scatter(prefix.start as u32) as f32 / prefix.len() as u32 as f32;
        // Positive floats are in the order of their bits.
        u64::from(ticket.to_bits()) << 32 | prefix.start as u64
    });
    tickets.min().unwrap_or_default() as u32
}

/// A row that visits some of a bundle's pivots.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Visitor {
    /// The [`MARKS`] of those pivots.
    lanes: u64,
    /// The edges that its longest visit looks at.
    start: u32,
    end: u32,
    /// Its edge to each of those pivots. In other lanes any edge will do, as it gains nothing.
    edges: [u32; LANES],
}

/// A thread's room for the visitors of a bundle.
pub struct Roster {
    visitors: Buffer<Visitor>,
    /// Finds a visitor by a hash of its start. A row that loses its slot is just listed twice.
    slots: Buffer<u16>,
}

impl Roster {
    pub fn new(context: &Context, visitors: usize) -> Result<Self> {
        Ok(Self {
            visitors: context.budget.buffer(visitors, "counting")?,
            slots: context.budget.buffer(SLOTS_PER_VISITOR * visitors, "counting")?,
        })
    }

    #[inline]
    fn slot(&self, start: u32) -> usize {
        ((u64::from(scatter(start)) * self.slots.len() as u64) >> 32) as usize
    }
}

/// A pivot's visits, and the edges of its row that they can meet.
#[derive(Clone, Default)]
pub struct Member<'a> {
    pub visits: Visits<'a>,
    pub edges: Range<usize>,
}

/// The pivots that wait to be counted together.
pub struct Bundle<'a> {
    roster: &'a mut Roster,
    packing: Packing,
    members: [Member<'a>; LANES],
    len: usize,
    visitors: usize,
}

impl<'a> Bundle<'a> {
    pub fn new(roster: &'a mut Roster, packing: Packing) -> Self {
        Self { roster, packing, members: Default::default(), len: 0, visitors: 0 }
    }

    /// Whether a pivot of this rank, with these visits, can be in a bundle at all.
    #[inline]
    pub fn suits(&self, node: usize, visits: Visits, cells: &[u8]) -> bool {
        const FEWEST_VISITS: usize = 8;
        /// Visits shorter than this on average save less than the roster costs.
        const SHORTEST_VISITS: usize = 48;
        node < cells.len() / LANES
            && (FEWEST_VISITS..=self.roster.visitors.len()).contains(&visits.len)
            && self.packing.probes(&visits.all[..visits.len]) >= SHORTEST_VISITS * visits.len
    }

    /// Whether there is room for these visits, and enough of the first come from rows on the roster.
    pub fn welcomes(&self, visits: Visits) -> bool {
        const SAMPLE: usize = 16;
        const FEWEST_SHARED: usize = 3;
        let is_listed = |&&visit: &&u64| {
            let start = self.packing.prefix(visit).start as u32;
            self.place(start) < self.visitors
        };
        self.len < LANES
            && self.visitors + visits.len <= self.roster.visitors.len()
            && visits.all[..visits.len.min(SAMPLE)].iter().filter(is_listed).count()
                >= FEWEST_SHARED
    }

    /// Where the row that starts at `start` is on the roster, or else the first free place.
    #[inline(always)]
    fn place(&self, start: u32) -> usize {
        let place = usize::from(self.roster.slots[self.roster.slot(start)]);
        let is_listed = (place < self.visitors) & (self.roster.visitors[place].start == start);
        std::hint::select_unpredictable(is_listed, place, self.visitors)
    }

    /// Adds a pivot that [`suits`](Self::suits), to a bundle that is empty or [welcomes](Self::welcomes) it.
    pub fn add(&mut self, member: Member<'a>) {
        for &visit in &member.visits.all[..member.visits.len] {
            let prefix = self.packing.prefix(visit);
            let (start, end) = (prefix.start as u32, prefix.end as u32);
            // The free place is filled whether or not the row is new, to save a branch.
            self.roster.visitors[self.visitors] =
                Visitor { lanes: 0, start, end, edges: [end; LANES] };
            let (place, slot) = (self.place(start), self.roster.slot(start));
            self.visitors += usize::from(place == self.visitors);
            self.roster.slots[slot] = place as u16;
            let visitor = &mut self.roster.visitors[place];
            visitor.lanes |= 1 << (8 * self.len);
            visitor.end = visitor.end.max(end);
            visitor.edges[self.len] = end;
        }
        self.members[self.len] = member;
        self.len += 1;
    }

    /// Counts the triangles of all members and empties the bundle. A lone member is handed back
    /// instead, as narrow cells serve it better. `gained` starts at the pivots' edge `base`.
    pub fn count(
        &mut self,
        cells: &mut [u8],
        (pivots, gained, base): (Rows, &mut [u32], usize),
        (load, counts): (Rows, &mut [u32]),
    ) -> Option<Member<'a>> {
        let members = &self.members[..std::mem::take(&mut self.len)];
        let visitors = &self.roster.visitors[..std::mem::take(&mut self.visitors)];
        if members.len() < 2 {
            return members.first().cloned();
        }
        let cells = cells.as_chunks_mut::<LANES>().0;
        let row = |lane: usize| &pivots.targets[members[lane].edges.clone()];
        for lane in 0..members.len() {
            row(lane).iter().for_each(|&target| cells[target as usize][lane] = 1);
            for edge in members[lane].edges.clone().step_by(16) {
                prefetch_far(gained, edge - base);
            }
        }
        let mut collect = |cells: &mut [[u8; LANES]], lane: usize, mark: u8| {
            for (&target, count) in
                row(lane).iter().zip(&mut gained[members[lane].edges.start - base..])
            {
                *count +=
                    u32::from(std::mem::replace(&mut cells[target as usize][lane], mark) >> 1);
            }
        };
        // A byte for each lane: the rows that have probed it since it was last collected.
        let mut probed = 0;
        for (index, visitor) in visitors.iter().enumerate() {
            if let Some(later) = visitors.get(index + 4) {
                let (start, end) = (later.start as usize, later.end as usize);
                for edge in [0, 16, 32, 48, 64, 80, end].map(|ahead| end.min(start + ahead)) {
                    prefetch_far(load.targets, edge);
                    prefetch_far(counts, edge);
                }
            }
            let edges = visitor.start as usize..visitor.end as usize;
            let common =
                probe(cells, visitor.lanes, &load.targets[edges.clone()], &mut counts[edges]);
            for (edge, common) in visitor.edges.into_iter().zip(common) {
                counts[edge as usize] += common;
            }
            probed += visitor.lanes;
            const _: () = assert!(Marks::MOST_PROBES + 1 == 1 << 7);
            while let full @ 1.. = (probed + MARKS) & (MARKS << 7) {
                let lane = full.trailing_zeros() as usize / 8;
                collect(cells, lane, 1);
                probed &= !(0xff << (8 * lane));
            }
        }
        (0..members.len()).for_each(|lane| collect(cells, lane, 0));
        None
    }
}

/// Counts, on both sides, the marks that `targets` have in `lanes`, and says how many each lane had.
#[inline(always)]
fn probe(
    cells: &mut [[u8; LANES]],
    lanes: u64,
    targets: &[u32],
    counts: &mut [u32],
) -> [u32; LANES] {
    /// The most targets, in whole fours, whose hits fit in a byte.
    const ROUND: usize = 252;
    let mask = cells.len() - 1;
    let (cells, mut common) = (&mut cells[..=mask], [0; LANES]);
    for (targets, counts) in targets.chunks(ROUND).zip(counts.chunks_mut(ROUND)) {
        let mut sums = 0;
        let mut probe = |(&target, count): (&u32, &mut u32)| {
            let cell = &mut cells[target as usize & mask];
            let word = u64::from_le_bytes(*cell);
            let hits = word & lanes;
            *cell = (word + 2 * hits).to_le_bytes();
            // The top byte of this product is the sum of all eight.
            *count += (hits.wrapping_mul(MARKS) >> 56) as u32;
            sums += hits;
        };
        let (targets, last_targets) = targets.as_chunks::<4>();
        let (counts, last_counts) = counts.as_chunks_mut::<4>();
        for (targets, counts) in targets.iter().zip(counts) {
            targets.iter().zip(counts).for_each(&mut probe);
        }
        last_targets.iter().zip(last_counts).for_each(probe);
        common
            .iter_mut()
            .zip(sums.to_le_bytes())
            .for_each(|(common, sum)| *common += u32::from(sum));
    }
    common
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Random;
    use crate::count::kernel::Row;

    const NODES: u32 = 1024;

    fn rows_of<'a>(offsets: &'a [u32], targets: &'a [u32]) -> Rows<'a> {
        Rows { first_node: 0, offsets, targets, weights: &[], resistances: &[], all_moderate: true }
    }

    /// The offsets and targets of rows that each have a random share of the nodes below their end.
    fn random_rows(random: &mut Random, ends: &[u32], density: f64) -> (Vec<u32>, Vec<u32>) {
        let (mut offsets, mut targets) = (vec![0], Vec::new());
        for &end in ends {
            targets.extend((0..end).filter(|_| random.unit() < density));
            offsets.push(targets.len() as u32);
        }
        (offsets, targets)
    }

    #[test]
    fn a_bundle_counts_as_its_visits_do_one_by_one() {
        let context = Context::new(1 << 30, 1, &std::env::temp_dir()).unwrap();
        let packing = Packing { length_bits: 11 };
        let mut cells = vec![0; LANES * NODES as usize];
        for seed in 0..40 {
            let mut random = Random::new(seed, "bundle", 0);
            // Full rows overflow both kinds of byte, unless those are emptied in time.
            let density = [1.0, 0.6, 0.1, 0.02][seed as usize % 4];
            let (rows, members) = (1 + random.below(400) as usize, 2 + seed as u32 % 7);
            let nodes: Vec<_> = (0..members).map(|lane| NODES - 1 - lane * 97 % 700).collect();
            let (pivot_offsets, pivot_targets) = random_rows(&mut random, &nodes, density);
            let (offsets, targets) = random_rows(&mut random, &vec![NODES; rows], density);
            let (pivots, load) =
                (rows_of(&pivot_offsets, &pivot_targets), rows_of(&offsets, &targets));

            let mut expected = (vec![5; pivot_targets.len()], vec![5; targets.len()]);
            let (mut gained, mut counts) = expected.clone();
            let mut visits = vec![Vec::new(); nodes.len()];
            for (pivot, row) in
                (0..nodes.len()).flat_map(|pivot| (0..rows).map(move |row| (pivot, row)))
            {
                let Ok(place @ 1..) = load.row(row).binary_search(&nodes[pivot]) else { continue };
                let edge = offsets[row] as usize + place;
                visits[pivot].push(packing.visit(pivot as u32, edge, place));
                for (other, target) in (edge - place..edge).zip(load.row(row)) {
                    if let Ok(found) = pivots.row(pivot).binary_search(target) {
                        expected.0[pivot_offsets[pivot] as usize + found] += 1;
                        expected.1[other] += 1;
                        expected.1[edge] += 1;
                    }
                }
            }

            // Lone pivots use the same table, and leave their misses in it.
            let misses: Vec<u32> = (0..cells.len() as u32).collect();
            Marks::set(&mut cells, &[]).probe(Row::new(&misses, &mut misses.clone(), misses.len()));
            let mut roster = Roster::new(&context, visits.iter().map(Vec::len).sum()).unwrap();
            let mut bundle = Bundle::new(&mut roster, packing);
            for (pivot, all) in visits.iter().enumerate() {
                let visits = Visits { all, len: all.len() };
                bundle.add(Member { visits, edges: pivots.edges(pivot..pivot + 1) });
            }
            assert!(
                bundle.count(&mut cells, (pivots, &mut gained, 0), (load, &mut counts)).is_none()
            );
            assert!((gained, counts) == expected, "seed {seed}");
            assert!(cells.iter().all(|cell| cell & 1 == 0), "seed {seed} left marks");
        }
    }
}
