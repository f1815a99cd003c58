//! Locks on files. Windows bars other handles from the bytes that a lock covers, so ours cover one
//! byte far past any end, which makes them advisory.

use crate::base::os_error::is_one_of;
use crate::runtime::system::Sharing;
use std::fs::{File, TryLockError};
use std::io;
use std::os::windows::io::AsRawHandle;
use windows_sys::Win32::Foundation::{
    ERROR_INVALID_FUNCTION, ERROR_LOCK_VIOLATION, ERROR_NOT_SUPPORTED,
};
use windows_sys::Win32::Storage::FileSystem::{
    LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx, UnlockFileEx,
};
use windows_sys::Win32::System::IO::{OVERLAPPED, OVERLAPPED_0_0};

fn locked_byte() -> OVERLAPPED {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous = OVERLAPPED_0_0 { Offset: 0, OffsetHigh: 1 << 30 };
    place
}

fn lock(file: &File, flags: u32) -> io::Result<()> {
    let mut place = locked_byte();
    // SAFETY: the handle is open and synchronous, so the call is done with `place` when it returns.
    match unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

pub fn try_lock(file: &File, sharing: Sharing) -> Result<(), TryLockError> {
    let mode = if sharing == Sharing::Shared { 0 } else { LOCKFILE_EXCLUSIVE_LOCK };
    lock(file, mode | LOCKFILE_FAIL_IMMEDIATELY).map_err(|error| {
        if is_one_of(&error, &[ERROR_LOCK_VIOLATION]) {
            TryLockError::WouldBlock
        } else {
            TryLockError::Error(error)
        }
    })
}

pub fn wait_for_lock(file: &File) -> io::Result<()> {
    lock(file, LOCKFILE_EXCLUSIVE_LOCK)
}

/// Closing would end the lock too, but only when the system gets round to it.
pub fn unlock(file: &File) {
    // SAFETY: as for the lock.
    unsafe { UnlockFileEx(file.as_raw_handle(), 0, 1, 0, &mut locked_byte()) };
}

pub fn is_unsupported(error: &io::Error) -> bool {
    is_one_of(error, &[ERROR_INVALID_FUNCTION, ERROR_NOT_SUPPORTED])
}
