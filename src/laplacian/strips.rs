//! Cuts the nodes into ranges of about equal work, from the graph alone.

use crate::store::Span;
use std::ops::{Range, RangeInclusive};

/// No strip has this many nodes, so its sums stay in a core's cache and the last place is free.
pub const STRIP_NODES: usize = 1 << 14;
/// Strips start at multiples of this, which keeps the table of strips small.
const GRANULE: usize = 16;
/// A large graph has at least about this many strips, for the threads to share.
const FEWEST_STRIPS: u64 = 384;
/// Less work than this, in ends of edges, is not worth a task.
const LEAST_WORK: u64 = 1 << 15;
/// The work on a node besides its edges, in ends of edges.
const NODE_WORK: u64 = 16;
/// A product has a task for every so many edges, within these limits.
const TASK_EDGES: u64 = 1 << 20;
const TASKS: RangeInclusive<u64> = 16..=96;
/// Each task hands on a sum for each hub, so it must have this many edges for each.
const EDGES_FOR_A_HUB: u64 = 12;
const MOST_HUBS: u64 = 1 << 19;

/// Consecutive ranges of places in a vector.
#[derive(Default)]
pub struct Strips {
    ranges: Vec<Range<usize>>,
    strip_of_granule: Vec<u32>,
    full_work: u64,
    /// The work in the last strip, unless it is closed.
    open_work: Option<u64>,
    /// How many of the first strips hold hubs.
    hub_strips: usize,
    /// The strip after the last of each task.
    task_ends: Vec<usize>,
}

impl Strips {
    /// No strips yet, for a graph of this size.
    pub fn new(nodes: u64, edges: u64) -> Self {
        let full_work = ((2 * edges + NODE_WORK * nodes) / FEWEST_STRIPS).max(LEAST_WORK);
        Self { full_work, ..Self::default() }
    }

    /// Adds the next place, at which about `degree` edges end.
    #[inline]
    pub fn push(&mut self, degree: u32) {
        let place = self.places();
        if place.is_multiple_of(GRANULE) {
            let is_full = |work| work >= self.full_work;
            let is_long = |last: &Range<usize>| last.len() + GRANULE >= STRIP_NODES;
            if self.open_work.is_none_or(is_full) || self.ranges.last().is_some_and(is_long) {
                self.ranges.push(place..place);
                self.open_work = Some(0);
            }
            self.strip_of_granule.push(self.ranges.len() as u32 - 1);
        }
        if let Some((last, work)) = self.ranges.last_mut().zip(self.open_work.as_mut()) {
            last.end += 1;
            *work += u64::from(degree) + NODE_WORK;
        }
    }

    /// Ends the last strip, and pads it with unused places up to where the next may start.
    pub fn close(&mut self) {
        if let Some(last) = self.ranges.last_mut() {
            last.end = Self::padded(last.end);
        }
        self.open_work = None;
    }

    /// The most hubs that a graph of this size gets.
    pub fn most_hubs(nodes: u64, edges: u64) -> usize {
        let hubs = (edges / (EDGES_FOR_A_HUB * tasks_for(edges))).min(MOST_HUBS);
        Self::padded(hubs.min(nodes) as usize)
    }

    /// Makes hubs of the first nodes, and shares the strips among tasks of about equal work. The
    /// places must be the nodes of the store that has `spans`.
    pub fn choose_hubs(&mut self, spans: &[Span]) {
        let work_before = |row: usize| {
            let span = spans[spans.partition_point(|span| span.first_row as usize <= row) - 1];
            let rows = (row as u64 - u64::from(span.first_row)).min(span.rows.into());
            span.first_edge
                + u64::from(span.edges) * rows / u64::from(span.rows)
                + NODE_WORK * row as u64
        };
        let edges = spans.last().map_or(0, |last| last.first_edge + u64::from(last.edges));
        let (tasks, total) = (tasks_for(edges), work_before(self.places()));
        let ends = (1..=tasks).map(|task| {
            self.ranges.partition_point(|strip| work_before(strip.end) <= total * task / tasks)
        });
        self.task_ends = ends.filter(|&end| end > 0).collect();
        self.task_ends.dedup();
        let most = Self::most_hubs(self.places() as u64, edges);
        self.hub_strips = self.ranges.partition_point(|strip| strip.end <= most);
    }

    /// The places below this are hubs.
    pub fn hubs(&self) -> usize {
        self.ranges[..self.hub_strips].last().map_or(0, |last| last.end)
    }

    /// How many of `count` strips each task takes. Without hubs each strip is a task.
    pub(super) fn task_lengths(&self, count: usize) -> Vec<usize> {
        if self.hub_strips == 0 {
            return vec![1; count];
        }
        [0].iter()
            .chain(&self.task_ends)
            .zip(&self.task_ends)
            .map(|(start, end)| end - start)
            .collect()
    }

    /// What [`Self::close`] makes of this many places.
    pub fn padded(places: usize) -> usize {
        places.next_multiple_of(GRANULE)
    }

    /// The length of a vector that covers every strip.
    pub fn places(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    pub fn ranges(&self) -> &[Range<usize>] {
        &self.ranges
    }

    /// The strip of `place`, and its position there.
    #[inline]
    pub(super) fn locate(&self, place: u32) -> (usize, u32) {
        let strip = self.strip_of_granule[place as usize / GRANULE] as usize;
        (strip, place - self.ranges[strip].start as u32)
    }

    /// What this keeps in RAM.
    pub fn bytes(&self) -> u64 {
        (size_of_val(&self.ranges[..]) + 2 * size_of_val(&self.strip_of_granule[..])) as u64
    }
}

fn tasks_for(edges: u64) -> u64 {
    (edges / TASK_EDGES).clamp(*TASKS.start(), *TASKS.end())
}
