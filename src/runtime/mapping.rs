//! Memory mapping: windows on files that never change, and hints about memory.
#![allow(unsafe_code)]

use super::system::read_soon;
use memmap2::{Mmap, MmapOptions};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64};

/// The most that a [`Window`] keeps resident, unless one read is longer.
pub const WINDOW_BYTES: u64 = 512 << 10;
const READ_AHEAD_BYTES: u64 = 8 << 20;

/// A moving view of a file. Mapped pages count as resident, so only a little is mapped at once.
#[derive(Default)]
pub struct Window {
    map: Option<Mmap>,
    start: u64,
    requested: Range<u64>,
}

impl Window {
    /// The bytes of `range`, which the caller has checked to lie within `file_len`.
    pub fn view(&mut self, file: &File, file_len: u64, range: Range<u64>) -> io::Result<&[u8]> {
        let end = self.start + self.map.as_ref().map_or(0, |map| map.len() as u64);
        if range.start < self.start || range.end > end {
            self.map = None;
            self.start = range.start;
            let end = range.end.max(file_len.min(range.start + WINDOW_BYTES));
            if !self.requested.contains(&end) {
                self.requested = end..end + READ_AHEAD_BYTES / 2;
                read_soon(file, self.start, READ_AHEAD_BYTES);
            }
            // Touching a mapped page past the end would kill the process without a word.
            if file.metadata()?.len() < end {
                return Err(io::Error::other("the file was cut short while it was being read"));
            }
            let mut options = MmapOptions::new();
            options.offset(self.start).len((end - self.start) as usize).populate();
            // SAFETY: store files are written once under another name and never changed; a
            // rebuild replaces them, which leaves the contents of an open file as they are.
            self.map = Some(unsafe { options.map(file) }?);
        }
        let within = (range.start - self.start) as usize..(range.end - self.start) as usize;
        Ok(self.map.as_ref().map_or(&[], |map| &map[within]))
    }
}

/// Asks for the cache line of `slice[index]`, which need not exist.
#[inline(always)]
pub fn prefetch<T>(slice: &[T], index: usize) {
    prefetch_address(slice.as_ptr().wrapping_add(index).addr());
}

/// Asks for the cache line at `address`, which need not exist.
#[inline(always)]
pub fn prefetch_address(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above. Rust's own intrinsic for it is not yet stable.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nomem, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// The bytes that one prefetch brings, on most processors.
pub const CACHE_LINE: usize = 64;

/// How many random entries ahead [`prefetch_far`] should be, to keep the memory busy.
pub const FAR_AHEAD: usize = 128;

/// As [`prefetch`], but only into the second cache. That can wait for several times as many lines
/// at once, which makes a long list of random entries about three times as fast.
#[inline(always)]
pub fn prefetch_far<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index).addr();
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: as above.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{}]", in(reg) address, options(nomem, nostack, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

/// Lets threads share mapped numbers.
pub fn as_atomic_u32(numbers: &mut [u32]) -> &[AtomicU32] {
    // SAFETY: the atomic has the size, alignment and valid bits of the number, and the exclusive
    // borrow rules out any other access while it is shared.
    unsafe { &*(std::ptr::from_mut(numbers) as *const [AtomicU32]) }
}

/// As [`as_atomic_u32`].
pub fn as_atomic_u64(numbers: &mut [u64]) -> &[AtomicU64] {
    const { assert!(align_of::<u64>() == align_of::<AtomicU64>()) };
    // SAFETY: as above, with the alignment tested.
    unsafe { &*(std::ptr::from_mut(numbers) as *const [AtomicU64]) }
}
