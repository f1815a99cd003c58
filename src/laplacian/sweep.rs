//! Goes through several lists of pages together, so that they share what they read of the vector.
//!
//! The far ends of a strip's pages rise along the vector, for the most part. Both graphs, and strips
//! that lie side by side, read much the same entries of it. If their lists keep pace, the first brings
//! an entry from RAM and the others find it in the cache. Each list keeps its order, and so its rounding.

use super::pages::Entry;
use crate::base::error::Result;

/// The most pages of a turn. A turn must fetch its sums again, and what it reads must stay in the cache.
const TURN_PAGES: usize = 4;

/// Shows `visit` all the pages of `lists`, a few at a time, with the index of their list.
pub(super) fn sweep(
    lists: &mut [&[Entry]],
    mut visit: impl FnMut(usize, &[Entry]) -> Result<()>,
) -> Result<()> {
    loop {
        // The list that gets least far in a full turn sets how far the others go.
        let reach = |list: &[Entry]| list.get(TURN_PAGES).map_or(u32::MAX, |page| page.first_far);
        let unfinished = lists.iter().enumerate().filter(|(_, list)| !list.is_empty());
        let Some((front, slowest)) = unfinished.map(|(index, list)| (reach(list), index)).min()
        else {
            return Ok(());
        };
        for (index, list) in lists.iter_mut().enumerate() {
            let is_due = |page: &&Entry| index == slowest || page.first_far < front;
            let due = list.iter().take(TURN_PAGES).take_while(is_due).count();
            visit(index, &list[..due])?;
            *list = &list[due..];
        }
    }
}
