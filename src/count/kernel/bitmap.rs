//! The bitmaps that a row's targets are tested against.

use bytemuck::{Pod, Zeroable};

/// The columns that one bitmap covers.
pub const PANEL: usize = 1024;

/// Which columns of one panel a row has.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(128))]
pub struct Bitmap(pub(super) [u8; PANEL / 8]);

impl Bitmap {
    /// Becomes the bitmap of the first `targets`, those below `panel_end`, and says how many they are.
    #[inline]
    pub fn fill(&mut self, targets: &[u32], panel_end: u32) -> usize {
        let words: &mut [u64; PANEL / 64] = bytemuck::cast_mut(self);
        *words = [0; _];
        // The open word stays in a register, so that no target waits for the store before it.
        let (mut open, mut word) = (0, 0u64);
        let set = |&node: &u32| {
            let index = node as usize % PANEL / 64;
            word = std::hint::select_unpredictable(index == open, word, 0) | 1 << (node % 64);
            (words[index], open) = (word.to_le(), index);
        };
        targets.iter().take_while(|&&node| node < panel_end).map(set).count()
    }
}

/// A row's own bitmap, and those of its neighbours.
#[derive(Clone, Copy)]
pub struct NeighbourBitmaps<'a> {
    pub own: &'a Bitmap,
    pub bitmaps: &'a [Bitmap],
    /// The node of the first bitmap.
    pub first_node: u32,
    pub neighbours: &'a [u32],
    /// If the neighbours are targets of the row itself, the first one's position. Their edges are
    /// then credited too.
    pub first_edge: Option<usize>,
}

impl<'a> NeighbourBitmaps<'a> {
    #[inline(always)]
    pub(super) fn bitmap(&self, node: u32) -> &'a Bitmap {
        &self.bitmaps[(node - self.first_node) as usize]
    }

    /// Asks for the bitmap of `node`.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(super) fn prefetch(&self, node: u32) {
        let bitmap = self.bitmaps.as_ptr().wrapping_add((node - self.first_node) as usize).addr();
        crate::runtime::mapping::prefetch_address(bitmap);
        crate::runtime::mapping::prefetch_address(bitmap + 64);
    }

    /// Has `pass` test each neighbour's bitmap, in rounds so short that bytes can count the
    /// hits, and then has `collect` empty those bytes.
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    #[inline(always)]
    pub(super) fn run<S>(
        self,
        counts: &mut [u32],
        hits: &mut S,
        pass: impl Fn(&mut S, &Bitmap) -> u32,
        collect: impl Fn(&mut S, &mut [u32]),
    ) {
        const ROUND: usize = 252;
        const LOOK_AHEAD: usize = 16;
        for (first, neighbours) in (0..).step_by(ROUND).zip(self.neighbours.chunks(ROUND)) {
            // Four at a time, to share out the cost of the loop and its tests.
            let (fours, rest) = neighbours.as_chunks::<4>();
            let later = self.neighbours.get(first + LOOK_AHEAD..).unwrap_or_default();
            let mut later = later.as_chunks::<4>().0.iter();
            let mut fetch = || {
                if let Some(nodes) = later.next() {
                    nodes.iter().for_each(|&node| self.prefetch(node));
                }
            };
            if let Some(first_edge) = self.first_edge {
                let edges = &mut counts[first_edge + first..][..neighbours.len()];
                let (edge_fours, last_edges) = edges.as_chunks_mut::<4>();
                for (nodes, counts) in fours.iter().zip(edge_fours) {
                    fetch();
                    for position in 0..4 {
                        counts[position] += pass(hits, self.bitmap(nodes[position]));
                    }
                }
                for (&node, count) in rest.iter().zip(last_edges) {
                    *count += pass(hits, self.bitmap(node));
                }
            } else {
                for nodes in fours {
                    fetch();
                    for &node in nodes {
                        pass(hits, self.bitmap(node));
                    }
                }
                for &node in rest {
                    pass(hits, self.bitmap(node));
                }
            }
            collect(hits, counts);
        }
    }
}
