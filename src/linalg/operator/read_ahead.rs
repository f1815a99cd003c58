//! Has the disk fetch pages before the threads need them.
//!
//! A strip's pages lie all over the file, beside those of the next strip. So the pages of many strips are
//! asked for together, as a **stretch**, which a disk can read in few seeks.

use crate::runtime::parallel::lock;
use crate::runtime::system::read_soon;
use std::collections::VecDeque;
use std::fs::File;
use std::ops::Range;
use std::sync::Mutex;

const STRETCH_BYTES: u64 = 32 << 20;
/// The stretches that are taken to be in the page cache still.
const RECENT_STRETCHES: usize = 8;
/// Linux reads no more than its own read-ahead for one request, which is at least this.
const REQUEST_BYTES: u64 = 128 << 10;

/// It learns of the order of a pass, forwards or backwards, from the pages that are read.
#[derive(Default)]
pub(super) struct ReadAhead {
    /// The extents of each stretch in the file, in rising order.
    stretches: Vec<Vec<Range<u64>>>,
    last_bytes: u64,
    recent: Mutex<VecDeque<u32>>,
}

impl ReadAhead {
    /// Takes the next page in the order of a pass, and returns its stretch.
    pub fn push(&mut self, extent: Range<u64>) -> u32 {
        if self.stretches.is_empty() || self.last_bytes >= STRETCH_BYTES {
            self.close();
            self.stretches.push(Vec::new());
        }
        self.last_bytes += extent.end - extent.start;
        let last = self.stretches.len() - 1;
        self.stretches[last].push(extent);
        last as u32
    }

    /// Ends the last stretch, and joins its extents where they touch.
    pub fn close(&mut self) {
        let Some(extents) = self.stretches.last_mut() else { return };
        extents.sort_unstable_by_key(|extent| extent.start);
        extents.dedup_by(|next, last| {
            let touches = next.start == last.end;
            last.end = if touches { next.end } else { last.end };
            touches
        });
        extents.shrink_to_fit();
        self.last_bytes = 0;
    }

    /// Asks for `stretch` and those beside it, unless it has just done so.
    pub fn around(&self, stretch: u32, file: &File) {
        for stretch in [stretch, stretch + 1, stretch.wrapping_sub(1)] {
            let Some(extents) = self.stretches.get(stretch as usize) else { continue };
            let mut recent = lock(&self.recent);
            if recent.contains(&stretch) {
                continue;
            }
            recent.truncate(RECENT_STRETCHES - 1);
            recent.push_front(stretch);
            drop(recent);
            for extent in extents {
                for start in extent.clone().step_by(REQUEST_BYTES as usize) {
                    read_soon(file, start, REQUEST_BYTES.min(extent.end - start));
                }
            }
        }
    }
}
