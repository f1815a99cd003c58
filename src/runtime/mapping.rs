//! Memory mapping: windows on files that never change, and hints about memory.
#![allow(unsafe_code)]

use super::system::{Positioned, read_soon};
use memmap2::{Mmap, MmapOptions};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64};

/// The most that a [`Window`] keeps resident, unless one read is longer.
pub const WINDOW_BYTES: u64 = 512 << 10;
const LONG_RUN_BYTES: u64 = WINDOW_BYTES;
const READ_AHEAD_BYTES: u64 = 8 << 20;

/// A moving view of a file. Mapped pages count as resident, so only a little is mapped at once.
///
/// Threads that take turns at a file's blocks would each map all of it, and every unmapping
/// interrupts the others. So a window copies what it is asked for until that has become a long run.
#[derive(Default)]
pub struct Window {
    map: Option<Mmap>,
    start: u64,
    copy: Vec<u8>,
    /// The latest reads that followed each other without a gap.
    run: Range<u64>,
    requested: Range<u64>,
}

impl Window {
    /// The bytes of `range`, which the caller has checked to lie within `file_len`.
    pub fn view(&mut self, file: &File, file_len: u64, range: Range<u64>) -> io::Result<&[u8]> {
        self.run =
            if range.start == self.run.end { self.run.start..range.end } else { range.clone() };
        let end = self.start + self.map.as_ref().map_or(0, |map| map.len() as u64);
        if range.start < self.start || range.end > end {
            (self.map, self.start) = (None, range.start);
            let end = range.end.max(file_len.min(range.start + WINDOW_BYTES));
            if !self.requested.contains(&end) {
                self.requested = end..end + READ_AHEAD_BYTES / 2;
                read_soon(file, self.start, READ_AHEAD_BYTES);
            }
            if self.run.end - self.run.start < LONG_RUN_BYTES {
                return self.copy(file, range);
            }
            self.copy = Vec::new();
            self.map = Some(map(file, self.start..end)?);
        }
        let within = (range.start - self.start) as usize..(range.end - self.start) as usize;
        Ok(self.map.as_ref().map_or(&[], |map| &map[within]))
    }

    fn copy(&mut self, file: &File, range: Range<u64>) -> io::Result<&[u8]> {
        self.copy.resize((range.end - range.start) as usize, 0);
        match file.read_exact_at(&mut self.copy, range.start) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(cut_short()),
            read => read.map(|()| &self.copy[..]),
        }
    }
}

fn map(file: &File, range: Range<u64>) -> io::Result<Mmap> {
    // Touching a mapped page past the end would kill the process without a word.
    if file.metadata()?.len() < range.end {
        return Err(cut_short());
    }
    let mut options = MmapOptions::new();
    options.offset(range.start).len((range.end - range.start) as usize).populate();
    // SAFETY: store files are written once under another name and never changed; a
    // rebuild replaces them, which leaves the contents of an open file as they are.
    unsafe { options.map(file) }
}

fn cut_short() -> io::Error {
    io::Error::other("the file was cut short while it was being read")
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    const BLOCK: u64 = 30_000;

    fn numbered_file() -> (File, Vec<u8>) {
        let bytes: Vec<u8> = (0..100 * BLOCK).map(|at| (at % 251) as u8).collect();
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&bytes).unwrap();
        (file, bytes)
    }

    #[test]
    fn a_window_maps_only_long_runs_and_shows_the_same_bytes_either_way() {
        let (file, bytes) = numbered_file();
        for (blocks, ends_mapped) in [
            (Vec::from_iter(0..100), true),
            (Vec::from_iter((0..100).step_by(2)), false),
            (Vec::from_iter((0..50).chain([52, 49, 3])), false),
        ] {
            let mut window = Window::default();
            for range in blocks.into_iter().map(|block| block * BLOCK..(block + 1) * BLOCK) {
                let expected = &bytes[range.start as usize..range.end as usize];
                assert!(window.view(&file, bytes.len() as u64, range).unwrap() == expected);
            }
            assert_eq!(window.map.is_some(), ends_mapped);
        }
    }

    #[test]
    fn a_file_that_was_cut_short_is_an_error_whether_copied_or_mapped() {
        let (file, bytes) = numbered_file();
        file.set_len(BLOCK).unwrap();
        for range in [BLOCK..2 * BLOCK, 0..LONG_RUN_BYTES] {
            let error = Window::default().view(&file, bytes.len() as u64, range).map(drop);
            assert!(error.unwrap_err().to_string().contains("cut short"));
        }
    }
}
