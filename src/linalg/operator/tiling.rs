//! Makes tiles of edges whose far ends lie close together.

use super::counting_sort::CountingSort;
use super::format::{
    End, Extent, LONGEST_PIECE, POSITION, RUN_INDICES, Run, Weight, far, near, short_index,
};
use super::pages::{Label, PAGE_WORDS, PageWriter};
use crate::base::error::Result;
use crate::linalg::vector::STRIP_NODES;
use crate::runtime::budget::Buffer;

/// Fewer edges than this are not worth the runs of a tile.
const MIN_EDGES: usize = 256;
/// A tile needs an edge for every so many indices that it spans,
const SPARSEST: usize = 16;
/// unless the vector has at most this many, and stays in cache.
const CACHED_INDICES: usize = 1 << 17;
/// The far ends of a tile span at least this many indices, which fit the innermost cache.
const NARROWEST: usize = 1 << 10;
/// A tile is made no narrower than leaves it this many edges for each near end.
const EDGES_FOR_A_NODE: usize = 8;

/// The pieces of one length that are not yet in a page.
struct Pieces {
    indices: Box<[u16; RUN_INDICES + 1 + LONGEST_PIECE]>,
    used: usize,
    weights: Vec<u64>,
}

impl Default for Pieces {
    fn default() -> Self {
        Self { indices: Box::new([0; _]), used: 0, weights: Vec::new() }
    }
}

/// Fills the pages of tiles of one strip at a time.
pub(super) struct Tiler<W> {
    lists: [Buffer<End<W>>; 2],
    ends: [Vec<u32>; 2],
    pieces: [Pieces; LONGEST_PIECE],
    /// A tile's far ends as short indices.
    fars: Vec<u16>,
    packed_weights: Vec<u32>,
    page: Vec<u32>,
}

impl<W: Weight> Tiler<W> {
    /// Each of `lists` must hold as many ends as one call adds.
    pub fn new(lists: [Buffer<End<W>>; 2]) -> Self {
        let (ends, pieces) = Default::default();
        Self { lists, ends, pieces, fars: Vec::new(), packed_weights: Vec::new(), page: Vec::new() }
    }

    /// Takes `ends`, whose far ends lie in one window, for the strip that starts at `first`. Says
    /// no if they are too few.
    pub fn add(
        &mut self,
        writer: &mut PageWriter,
        (label, first): (Label, u32),
        ends: &[End<W>],
        vector_len: usize,
    ) -> Result<bool> {
        if ends.len() < MIN_EDGES {
            return Ok(false);
        }
        let (by_far, nears) = (CountingSort::of(ends, far), CountingSort::of(ends, near).span());
        let (least, fars, base) = (by_far.least, by_far.span(), by_far.least & !POSITION);
        if ends.len() * SPARSEST < fars && vector_len > CACHED_INDICES {
            return Ok(false);
        }
        let width = (EDGES_FOR_A_NODE * nears * fars / ends.len()).next_power_of_two();
        let shift = width.clamp(NARROWEST, STRIP_NODES).ilog2();
        let Self { lists: [by_tile, by_node], ends: [tile_ends, node_ends], .. } = self;
        let Self { pieces, fars, packed_weights, page, .. } = self;
        for tile in by_far.groups((by_tile, tile_ends), |far| ((far - least) >> shift) as usize) {
            let of_tile = CountingSort::of(tile, far);
            let (first_far, span) = (of_tile.least, of_tile.span());
            let mut extent = Extent {
                start: (first_far - base) as u16,
                span: span as u16,
                sparsity: span.div_ceil(tile.len()).min(u8::MAX.into()) as u8,
            };
            let tile = sort_by_node(tile, (by_node, node_ends));
            fars.clear();
            fars.extend(tile.iter().map(|end| short_index(end.far - base)));
            fars.extend([0; LONGEST_PIECE]);
            let mut end_run = |len: usize, Pieces { indices, used, weights }: &mut Pieces| {
                let indices = &indices[..std::mem::take(used)];
                let run = Run::new((base as usize, extent), len, indices, weights, packed_weights);
                extent.span = 0;
                if page.len() + run.words() > *PAGE_WORDS.end() {
                    writer.write(label, page)?;
                    page.clear();
                }
                run.append_to(page);
                weights.clear();
                Ok(())
            };
            let mut start = 0;
            for &end in &*node_ends {
                while start < end as usize {
                    let len = LONGEST_PIECE.min(end as usize - start);
                    let (list, piece) = (&mut pieces[len - 1], &tile[start..start + len]);
                    // A copy of a fixed length needs no loop. The next piece overwrites the excess.
                    let indices = &mut list.indices[list.used..][..1 + LONGEST_PIECE];
                    indices[0] = short_index(piece[0].near - first);
                    indices[1..].copy_from_slice(&fars[start..][..LONGEST_PIECE]);
                    list.weights.extend(piece.iter().filter_map(|end| end.weight.bits()));
                    (list.used, start) = (list.used + 1 + len, start + len);
                    if list.used + 1 + len > RUN_INDICES {
                        end_run(len, list)?;
                    }
                }
            }
            let mut lists = (1..).zip(&mut *pieces).filter(|(_, list)| list.used > 0);
            lists.try_for_each(|(len, list)| -> Result<()> { end_run(len, list) })?;
        }
        Ok(true)
    }

    pub fn flush(&mut self, writer: &mut PageWriter, label: Label) -> Result<()> {
        if !self.page.is_empty() {
            writer.write(label, &self.page)?;
        }
        self.page.clear();
        Ok(())
    }
}

/// Leaves the end of each near end's edges in `ends`.
fn sort_by_node<'s, W: Weight>(
    tile: &'s [End<W>],
    (sorted, ends): (&'s mut [End<W>], &mut Vec<u32>),
) -> &'s [End<W>] {
    let by_near = CountingSort::of(tile, near);
    let tile =
        if by_near.are_sorted { tile } else { by_near.sort((sorted, ends), |near| near as usize) };
    // Writing always, and counting only sometimes, needs no branch.
    let mut nodes = 0;
    if !by_near.are_sorted && ends.len() < tile.len() {
        let mut last = 0;
        for index in 0..ends.len() {
            let end = ends[index];
            ends[nodes] = end;
            nodes += usize::from(end != std::mem::replace(&mut last, end));
        }
        ends.truncate(nodes);
        return tile;
    }
    ends.resize(tile.len(), 0);
    for (end, pair) in (1..).zip(tile.windows(2)) {
        ends[nodes] = end;
        nodes += usize::from(pair[0].near != pair[1].near);
    }
    ends.truncate(nodes);
    ends.push(tile.len() as u32);
    tile
}
