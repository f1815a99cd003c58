//! Cuts the nodes into ranges of about equal work, from the graph alone.

use std::ops::Range;

/// No strip has this many nodes, so its sums stay in a core's cache and the last index is free.
pub const STRIP_NODES: usize = 1 << 14;
/// How many entries a kernel's 16-bit offset, which is doubled, can reach from its base.
pub const SHORT_REACH: usize = u16::MAX as usize / 2 + 2;
/// A strip's length is a multiple of this, so vector instructions need no loop for a remainder, and
/// the table of strips stays small.
const GRANULE: usize = 16;
/// A product of a large graph has at least about this many tasks, for the threads to share.
const FEWEST_TASKS: u64 = 128;
/// Less work than this, in ends of edges, is not worth a task.
const MIN_WORK: u64 = 1 << 15;
/// The work on a node besides its edges, in ends of edges.
const NODE_WORK: u64 = 8;
/// A strip holds at least one node in this many, or is as long as can be. A few hubs on their own
/// would read the whole vector and use little of it.
const NODES_FOR_A_INDEX: u64 = 64;
/// A task that shares a strip has sums of its own to clear and to hand over. This much work for each
/// of them makes that cheap.
const SHARE_WORDS_FOR_A_INDEX: u64 = 32;

/// Consecutive ranges of indices in a vector.
#[derive(Default)]
pub struct Strips {
    ranges: Vec<Range<usize>>,
    works: Vec<u64>,
    strip_of_granule: Vec<u32>,
    edges: u64,
    task_work: u64,
    min_len: usize,
    /// A strip ends here. See [`Self::hubs`].
    hubs: usize,
    /// The last strip is padded with unused indices from here on.
    next_index: usize,
    /// Whether the last strip takes more indices.
    is_open: bool,
}

impl Strips {
    /// No strips yet, for a graph of this size.
    pub fn new(nodes: u64, edges: u64) -> Self {
        let task_work = ((2 * edges + NODE_WORK * nodes) / FEWEST_TASKS).max(MIN_WORK);
        Self { edges, task_work, min_len: (nodes / NODES_FOR_A_INDEX) as usize, ..Self::default() }
    }

    /// The same, with about this many [hubs](Self::hubs).
    pub fn with_hubs(self, hubs: usize) -> Self {
        Self { hubs: hubs.next_multiple_of(STRIP_NODES), ..self }
    }

    /// An edge to an index below this is listed only under its other end. It is a whole number of
    /// [`STRIP_NODES`], and may be past the last index.
    pub fn hubs(&self) -> usize {
        self.hubs
    }

    pub fn edges(&self) -> u64 {
        self.edges
    }

    /// The most strips that the nodes of a graph can make.
    pub fn most(nodes: u64) -> usize {
        FEWEST_TASKS as usize + 3 + nodes as usize / (STRIP_NODES - GRANULE)
    }

    /// Adds the next index, at which about `degree` edges end.
    #[inline]
    pub fn push(&mut self, degree: u32) {
        let index = self.next_index;
        self.next_index += 1;
        if index.is_multiple_of(GRANULE) {
            let is_full = |(last, &work): (&Range<usize>, &u64)| {
                last.len() + GRANULE >= STRIP_NODES
                    || index == self.hubs
                    || work >= self.task_work && last.len() >= self.min_len
            };
            if !self.is_open || self.ranges.last().zip(self.works.last()).is_some_and(is_full) {
                self.ranges.push(index..index);
                self.works.push(0);
                self.is_open = true;
            }
            self.strip_of_granule.push(self.ranges.len() as u32 - 1);
        }
        if let Some((last, work)) = self.ranges.last_mut().zip(self.works.last_mut()) {
            last.end = Self::padded(index + 1);
            *work += u64::from(degree) + NODE_WORK;
        }
    }

    /// Ends the last strip, so that the next index starts a new one.
    pub fn close(&mut self) {
        self.next_index = self.indices();
        self.is_open = false;
    }

    /// How many tasks share these many `words` of the tiles of `strip`.
    pub fn shares(&self, strip: usize, words: u64) -> u32 {
        let least = SHARE_WORDS_FOR_A_INDEX * self.ranges[strip].len() as u64;
        (words / least.max(self.task_work / 2)).max(1) as u32
    }

    /// The most strips that a task may take, if this many indices are to give enough tasks.
    pub fn max_for_a_task(indices: usize) -> usize {
        indices / STRIP_NODES / FEWEST_TASKS as usize
    }

    /// The length of the strips that hold this many indices.
    pub fn padded(indices: usize) -> usize {
        indices.next_multiple_of(GRANULE)
    }

    /// How many indices the strips cover.
    pub fn indices(&self) -> usize {
        self.ranges.last().map_or(0, |last| last.end)
    }

    /// The length of a vector to multiply. The kernels see it through windows of a fixed length,
    /// which spares them a check of each index, so it goes on past the last index.
    pub fn vector_len(&self) -> usize {
        self.indices() + SHORT_REACH
    }

    pub fn ranges(&self) -> &[Range<usize>] {
        &self.ranges
    }

    #[inline]
    pub fn strip_of(&self, index: u32) -> usize {
        self.strip_of_granule[index as usize / GRANULE] as usize
    }

    /// What this keeps in RAM.
    pub fn bytes(&self) -> u64 {
        2 * (size_of_val(&self.ranges[..]) + size_of_val(&self.strip_of_granule[..])) as u64
    }
}
