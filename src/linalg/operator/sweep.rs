//! Goes through the pieces of several strips together, so that they share what they read of the vector.
//!
//! The pieces of a strip read ever later parts of the vector, for the most part. Both graphs, and strips
//! that lie side by side, read much the same entries of it. If their lists keep pace, the first brings
//! an entry from RAM and the others find it in the cache. Each list keeps its order, and so its rounding.

use super::laplacian::LaplacianOp;
use crate::base::error::Result;
use std::ops::Range;

/// The most pieces of a turn. A turn must fetch its sums again, and what it reads must stay in the cache.
const TURN_PIECES: usize = 4;

/// Shows `visit` all the pieces of `lists`, a few at a time, with the index of their list.
pub(super) fn sweep(
    lists: &mut [(&dyn LaplacianOp, Range<usize>)],
    visit: &mut dyn FnMut(usize, Range<usize>) -> Result<()>,
) -> Result<()> {
    loop {
        // The list that gets least far in a full turn sets how far the others go.
        let reach = |(laplacian, pieces): &(&dyn LaplacianOp, Range<usize>)| {
            pieces.clone().nth(TURN_PIECES).map_or(u32::MAX, |piece| laplacian.first_read(piece))
        };
        let unfinished = lists.iter().enumerate().filter(|(_, (_, pieces))| !pieces.is_empty());
        let Some((front, slowest)) = unfinished.map(|(index, list)| (reach(list), index)).min()
        else {
            return Ok(());
        };
        for (index, (laplacian, pieces)) in lists.iter_mut().enumerate() {
            let is_due = |&piece: &usize| index == slowest || laplacian.first_read(piece) < front;
            let end = pieces.start + pieces.clone().take(TURN_PIECES).take_while(is_due).count();
            visit(index, std::mem::replace(&mut pieces.start, end)..end)?;
        }
    }
}
