//! How much memory the machine has.

use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};

pub fn allowed_memory() -> Option<u64> {
    let mut status =
        MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the call writes no more than the length that `status` gives.
    (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status.ullTotalPhys)
}

pub fn address_limit() -> Option<u64> {
    None
}

/// The heap gives large blocks back as it is.
pub fn tune_allocator() {}

/// The heap decommits its free pages itself.
pub fn trim_heap() {}

/// They would take a privilege that users lack.
pub fn prefer_huge_pages(_: &memmap2::MmapMut) {}
