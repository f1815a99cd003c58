//! Counts the triangles among the top ranks, where those are joined so densely that a square
//! matrix of bits serves best. An edge's count there is the bits that its ends' rows share.

use super::kernel::{Bitmap, Kernel, PANEL};
use super::rows::{Rows, index_range};
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{TASKS, for_each, items};
use crate::store::Span;

/// A row pays if it has one in this many of the edges that it could have.
const SPARSEST: u64 = 12;
/// The rows that are read again and again take this much, to stay in the second-level cache.
const TILE_BYTES: usize = 192 << 10;
const WORD: usize = u64::BITS as usize;

/// The words in one row of a matrix of `nodes` nodes.
fn width(nodes: usize) -> usize {
    nodes.next_multiple_of(PANEL) / WORD
}

fn words(nodes: usize) -> usize {
    nodes.next_multiple_of(WORD) * width(nodes)
}

/// How many of the graph's first blocks to count this way, given `room` for that many words.
pub fn bit_matrix_blocks(spans: &[Span], room: usize) -> usize {
    let pays = |span: &&Span| {
        let end = span.first_row + span.rows;
        let possible = u64::from(span.rows) * u64::from(span.first_row.midpoint(end));
        u64::from(span.edges) * SPARSEST >= possible && 2 * words(end as usize) <= room
    };
    spans.iter().take_while(pays).count()
}

/// Adds to `counts` the triangles among the first `nodes` of `rows`, which start at rank 0.
pub fn count_bit_matrix(
    context: &Context,
    kernel: Kernel,
    (rows, mut counts): (Rows, &mut [u32]),
    nodes: usize,
    room: &mut [u64],
) -> Result<()> {
    let (width, words) = (width(nodes), words(nodes));
    let (lower, matrix) = room[..2 * words].split_at_mut(words);
    let threads = &mut vec![(); context.threads()];
    let bands = items(lower.chunks_mut(WORD * width).enumerate());
    for_each(context, threads, bands, |(), (band, bits)| {
        bits.fill(0);
        for (row, bits) in (WORD * band..nodes).zip(bits.chunks_mut(width)) {
            let mut targets = rows.row(row);
            for (panel, bitmap) in
                bytemuck::cast_slice_mut::<_, Bitmap>(bits).iter_mut().enumerate()
            {
                targets = &targets[bitmap.fill(targets, ((panel + 1) * PANEL) as u32)..];
            }
        }
        Ok(())
    })?;

    let bands = items(matrix.chunks_mut(WORD * width).enumerate());
    for_each(context, threads, bands, |(), (band, bits)| {
        bits.copy_from_slice(&lower[WORD * width * band..][..WORD * width]);
        for other in band..nodes.div_ceil(WORD) {
            let square =
                std::array::from_fn(|row| lower[(WORD * other + row) * width + band].to_le());
            for (row, word) in transpose(square).into_iter().enumerate() {
                bits[row * width + other] |= word.to_le();
            }
        }
        Ok(())
    })?;

    let matrix: &[Bitmap] = bytemuck::cast_slice(matrix);
    let (panels, tile) = (width * WORD / PANEL, TILE_BYTES / (width * size_of::<u64>()));
    let tasks = rows.cut(nodes, 4 * TASKS).map(|task| {
        (counts.split_off_mut(..rows.edges(task.clone()).len()).unwrap_or_default(), task)
    });
    for_each(context, threads, items(tasks), |(), (counts, task)| {
        let base = rows.offsets[task.start] as usize;
        for first in (0..task.end).step_by(tile) {
            for row in task.clone() {
                let positions = index_range(rows.row(row), &(first as u32..(first + tile) as u32));
                let counts = &mut counts[rows.offsets[row] as usize - base..][positions.clone()];
                let own = &matrix[row * panels..][..panels];
                kernel.intersect(own, matrix, &rows.row(row)[positions], counts);
            }
        }
        Ok(())
    })
}

/// Transposes 64 by 64 bits, by swapping ever smaller blocks across the diagonal.
fn transpose(mut square: [u64; WORD]) -> [u64; WORD] {
    let mut mask = u64::MAX;
    for size in [32, 16, 8, 4, 2, 1] {
        mask ^= mask << size;
        for row in (0..WORD).filter(|row| row & size == 0) {
            let moved = (square[row] >> size ^ square[row + size]) & mask;
            square[row] ^= moved << size;
            square[row + size] ^= moved;
        }
    }
    square
}
