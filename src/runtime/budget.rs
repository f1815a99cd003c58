//! The memory budget, which hands out every large buffer.

use super::system::{allowed_memory, prefer_huge_pages, trim_heap};
use crate::base::error::{Error, IoContext, Result};
use crate::base::units::{MIB, memory_flag};
use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A buffer of this size can have huge pages.
const HUGE_PAGE_BYTES: usize = 2 * MIB as usize;

/// Half of what is allowed, and 4 GiB at most.
pub fn default_memory() -> u64 {
    allowed_memory().map_or(2048 * MIB, |allowed| (allowed / 2).min(4096 * MIB))
}

/// The bytes that a job may keep resident, and how many of them are spoken for.
#[derive(Clone, Debug)]
pub struct Budget {
    total: u64,
    used: Arc<AtomicU64>,
}

impl Budget {
    /// A budget of which `overhead` bytes go to code, stacks and small allocations.
    pub fn new(total: u64, overhead: u64) -> Self {
        Self { total, used: Arc::new(overhead.into()) }
    }

    /// The whole budget.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// What is not yet reserved.
    pub fn available(&self) -> u64 {
        self.total.saturating_sub(self.used.load(Relaxed))
    }

    /// Refuses early, naming a budget that would do, unless `bytes` more are available.
    pub fn require(&self, bytes: u64, what: &str) -> Result<()> {
        self.reserve(bytes, what).map(drop)
    }

    /// Runs a `job` of several steps, which needs more than `least` bytes and no more than `enough`.
    /// It is refused at once without the first, and any refusal names a budget for all of it.
    pub fn for_whole_job<T>(
        &self,
        what: &str,
        [least, enough]: [u64; 2],
        job: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let advised = with_margin(self.used.load(Relaxed).saturating_add(enough));
        self.require(least, what).and_then(|()| job()).map_err(|error| match error {
            Error::Memory { needed, budget, .. } if needed < advised / 3 * 2 => {
                let what = format!(
                    "{what} (the graph's shape decides, and {} may do)",
                    memory_flag(needed)
                );
                Error::Memory { what, needed: advised, budget }
            }
            Error::Memory { needed, budget, .. } => {
                Error::Memory { what: what.into(), needed: needed.max(advised), budget }
            }
            other => other,
        })
    }

    /// Accounts for `bytes` that the caller allocates itself, until the reservation is dropped.
    pub fn reserve(&self, bytes: u64, what: &str) -> Result<Reservation> {
        let mut reservation = Reservation { budget: self.clone(), bytes: 0 };
        reservation.grow_to(bytes, what)?;
        Ok(reservation)
    }

    /// A zeroed array that goes back to the operating system when dropped.
    pub fn buffer<T: Pod>(&self, len: usize, what: &str) -> Result<Buffer<T>> {
        self.map(len, what, false)
    }

    /// As [`Self::buffer`], for an array that will be used to its end. A small one gets its pages
    /// at once: a page that is first read and then written takes two faults, and the second
    /// interrupts every thread.
    pub fn full_buffer<T: Pod>(&self, len: usize, what: &str) -> Result<Buffer<T>> {
        self.map(len, what, true)
    }

    fn map<T: Pod>(&self, len: usize, what: &str, is_full: bool) -> Result<Buffer<T>> {
        let bytes = len.saturating_mul(size_of::<T>());
        let (reservation, mut options) = (self.reserve(bytes as u64, what)?, MmapOptions::new());
        if is_full && (1..HUGE_PAGE_BYTES).contains(&bytes) {
            options.populate();
        }
        let map = options.len(bytes.max(1)).map_anon().or_cannot("allocate", Path::new(what))?;
        if bytes >= HUGE_PAGE_BYTES {
            prefer_huge_pages(&map);
            // What earlier steps freed is back in the budget, but may still be resident.
            if self.available() < self.total / 4 {
                trim_heap();
            }
        }
        Ok(Buffer { map, bytes, _reservation: reservation, item: PhantomData })
    }
}

/// A larger budget admits more threads and larger buffers, hence the margin on any advice.
fn with_margin(bytes: u64) -> u64 {
    (bytes / 4).saturating_mul(5).saturating_add(8 * MIB)
}

/// A share of the budget.
#[derive(Debug)]
pub struct Reservation {
    budget: Budget,
    bytes: u64,
}

impl Reservation {
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    /// Raises the share to `bytes`, if it is below that.
    pub fn grow_to(&mut self, bytes: u64, what: &str) -> Result<()> {
        let more = bytes.saturating_sub(self.bytes);
        let Budget { total, used } = &self.budget;
        let fits = |used: u64| used.checked_add(more).filter(|sum| sum <= total);
        used.fetch_update(Relaxed, Relaxed, fits).map_err(|used| Error::Memory {
            what: what.into(),
            needed: with_margin(used.saturating_add(more)),
            budget: *total,
        })?;
        self.bytes += more;
        Ok(())
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.bytes, Relaxed);
    }
}

/// A fixed-size array paid for from a [`Budget`]. Take the slice once, outside a hot loop.
#[derive(Debug)]
pub struct Buffer<T> {
    map: MmapMut,
    bytes: usize,
    _reservation: Reservation,
    item: PhantomData<T>,
}

impl<T> Buffer<T> {
    /// The same memory as an array of another type.
    pub fn cast<U>(self) -> Buffer<U> {
        let Self { map, bytes, _reservation, .. } = self;
        Buffer { map, bytes: bytes - bytes % size_of::<U>(), _reservation, item: PhantomData }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[..self.bytes])
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.bytes])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_names_a_budget_that_would_do() {
        let budget = Budget::new(10 * MIB, 2 * MIB);
        let held = budget.buffer::<u32>(1 << 20, "ranks").unwrap();
        assert_eq!(budget.available(), 4 * MIB);
        let Err(Error::Memory { needed, .. }) = budget.reserve(5 * MIB, "more") else {
            panic!("the budget was overdrawn");
        };
        assert!(needed >= 11 * MIB);
        drop(held);
        assert_eq!(budget.available(), 8 * MIB);
    }

    #[test]
    #[cfg(all(target_os = "linux", target_env = "gnu", target_arch = "x86_64"))]
    fn freed_heap_is_not_resident_beside_a_buffer_that_fills_the_budget() {
        use crate::runtime::system::Positioned;
        const BLOCK: usize = 100_000;
        let pagemap = std::fs::File::open("/proc/self/pagemap").unwrap();
        let is_resident = |&&address: &&usize| {
            let (mut entry, page) = ([0; 8], address / 4096);
            pagemap.read_exact_at(&mut entry, 8 * page as u64).unwrap();
            u64::from_ne_bytes(entry) >> 63 == 1
        };
        // Every other block stays in use, so the heap cannot shrink.
        let pairs = (0..100).map(|_| (vec![1u8; BLOCK], vec![1u8; BLOCK]));
        let (freed, _in_use): (Vec<_>, Vec<_>) = std::hint::black_box(pairs.unzip());
        let middles = Vec::from_iter(freed.iter().map(|block| block.as_ptr().addr() + BLOCK / 2));
        drop(freed);
        assert!(middles.iter().filter(is_resident).count() > 50);
        let _all = Budget::new(4 * MIB, 0).buffer::<u32>(1 << 20, "a vector").unwrap();
        assert!(middles.iter().filter(is_resident).count() < 50);
    }
}
