//! Files, beyond the portable part of `std`.

use crate::runtime::system::{FileIdentity, Sharing};
use rustix::io::Errno;
use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

/// Reads and writes at an offset, from any number of threads.
pub use std::os::unix::fs::FileExt as Positioned;

/// The identity of the file that `path` leads to.
pub fn identity_at(path: &Path) -> Option<FileIdentity> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

pub fn identity_of(file: &File) -> Option<FileIdentity> {
    file.metadata().ok().map(|file| (file.dev(), file.ino()))
}

/// When the file or its attributes last changed, in any unit.
pub fn changed_at(path: &Path) -> Option<i128> {
    let found = path.metadata().ok()?;
    Some(i128::from(found.ctime()) * 1_000_000_000 + i128::from(found.ctime_nsec()))
}

/// A standard stream as a file of its own, with no buffer.
pub fn as_file(stream: impl AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

/// Standard output for large pieces. Rust's own handle would search each for its last newline.
pub fn raw_stdout() -> io::Result<Box<dyn io::Write + Send>> {
    Ok(Box::new(as_file(io::stdout())?))
}

/// Whether `path` itself is a device, such as `/dev/null`.
pub fn is_device(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.file_type().is_char_device())
}

/// Whether `path` names a stream that this process was given to read. It cannot be opened twice.
pub fn is_open_input(path: &Path) -> bool {
    ["/dev/fd", "/dev/stdin"].iter().any(|name| path.starts_with(name))
}

/// Whether `path` names a stream that a process has open. The file behind it is not ours to replace.
pub fn is_open_output(path: &Path) -> bool {
    ["/dev/fd", "/dev/stderr", "/proc"].iter().any(|name| path.starts_with(name))
}

/// The name of a file, from the bytes in which another program wrote it down.
pub fn name_from_bytes(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

/// The files that an argument stands for. The shell has expanded any wildcards.
pub fn expand_wildcards(path: &Path) -> Vec<PathBuf> {
    vec![path.into()]
}

/// Takes an advisory lock, which lasts until every copy of the file is closed.
pub fn try_lock(file: &File, sharing: Sharing) -> Result<(), TryLockError> {
    if sharing == Sharing::Shared { file.try_lock_shared() } else { file.try_lock() }
}

/// Waits for an exclusive lock.
pub fn wait_for_lock(file: &File) -> io::Result<()> {
    file.lock()
}

/// Ends a lock before its file is closed. A child that another thread forked would else prolong it.
pub fn unlock(file: &File) {
    let _ = file.unlock();
}

/// Gives `from` the name `to` in one step, in place of any file that has it.
pub fn replace(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Makes the contents of `file` durable.
pub fn sync_file(file: &File) -> io::Result<()> {
    match file.sync_all() {
        // macOS asks the drive to empty its cache too (F_FULLFSYNC), which a share cannot.
        Err(error) if cfg!(target_os = "macos") && is_unsupported(&error) => {
            Ok(rustix::fs::fsync(file)?)
        }
        outcome => outcome,
    }
}

/// Has the disk take what has been written so far. It need not be durable yet.
pub fn write_back(file: &File) -> io::Result<()> {
    if cfg!(target_os = "macos") { Ok(rustix::fs::fsync(file)?) } else { file.sync_data() }
}

/// Has the disk start on a stretch of `file`, in case it is not in the page cache.
pub fn read_soon(file: &File, offset: u64, len: u64) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, offset, len.try_into().ok(), rustix::fs::Advice::WillNeed);
    #[cfg(not(target_os = "linux"))]
    let _ = (file, offset, len);
}

/// Gives back the disk under a stretch of `file` that will not be read again, if the system can.
pub fn release_disk(file: &File, offset: u64, len: u64) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, fallocate};
        let _ =
            fallocate(file, FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE, offset, len);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (file, offset, len);
}

/// The bytes that may still be written in `folder`, if the file system tells.
pub fn free_space(folder: &Path) -> Option<u64> {
    // The `statvfs` of macOS counts blocks in 32 bits.
    #[cfg(target_os = "macos")]
    let disk =
        rustix::fs::statfs(folder).map(|it| (it.f_blocks, it.f_bavail, u64::from(it.f_bsize)));
    #[cfg(not(target_os = "macos"))]
    let disk = rustix::fs::statvfs(folder).map(|it| (it.f_blocks, it.f_bavail, it.f_frsize));
    let (_, free, block_bytes) = disk.ok().filter(|&(blocks, ..)| blocks > 0)?;
    Some(free.saturating_mul(block_bytes))
}

/// Whether this process may make files in `folder`.
pub fn is_writable(folder: &Path) -> bool {
    folder.is_dir() && rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).is_ok()
}

/// Whether the file at `path` is marked read-only, even for a user who could overrule that.
pub fn is_read_only(path: &Path) -> bool {
    let is_barred = || rustix::fs::access(path, rustix::fs::Access::WRITE_OK) == Err(Errno::ACCESS);
    path.metadata().is_ok_and(|found| found.permissions().readonly() || is_barred())
}

/// Makes the names in `folder` durable.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| sync_file(&folder)) {
        // Some network file systems cannot sync a folder, and a drop box cannot be opened.
        Err(error) if is_unsupported(&error) || error.kind() == ErrorKind::PermissionDenied => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Whether the file system lacks the call that failed.
pub fn is_unsupported(error: &io::Error) -> bool {
    /// The kernel's own ENOTSUPP, which some file systems let out.
    const ENOTSUPP: i32 = 524;
    let known =
        [Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOLCK, Errno::INVAL, Errno::NOTTY];
    error.raw_os_error() == Some(ENOTSUPP)
        || Errno::from_io_error(error).is_some_and(|number| known.contains(&number))
}
