//! Files. `std` opens them so that others may rename or delete them meanwhile. But not every file
//! system lets an open file be replaced, and none lets a mapped one be deleted.

use super::paths::is_device;
use crate::base::os_error::{IN_USE, is_one_of};
use crate::runtime::system::FileIdentity;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::Path;
use std::ptr::null_mut;
use std::time::Duration;
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_BASIC_INFO, FILE_FLAG_BACKUP_SEMANTICS, FILE_TYPE_DISK,
    FileBasicInfo, GetDiskFreeSpaceExW, GetFileInformationByHandle, GetFileInformationByHandleEx,
    GetFileType,
};

/// Reads and writes at an offset, from any number of threads. Here that moves the file's cursor.
pub trait Positioned {
    fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<usize>;
    fn read_exact_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()>;
    fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
}

impl Positioned for File {
    fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
        self.seek_read(bytes, offset)
    }

    fn read_exact_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        in_full(bytes.len(), ErrorKind::UnexpectedEof, |done| {
            self.seek_read(&mut bytes[done..], offset + done as u64)
        })
    }

    fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        in_full(bytes.len(), ErrorKind::WriteZero, |done| {
            self.seek_write(&bytes[done..], offset + done as u64)
        })
    }
}

/// Repeats `transfer` until it has moved `len` bytes.
fn in_full(
    len: usize,
    if_stuck: ErrorKind,
    mut transfer: impl FnMut(usize) -> io::Result<usize>,
) -> io::Result<()> {
    let mut done = 0;
    while done < len {
        done += Some(transfer(done)?).filter(|&moved| moved > 0).ok_or(if_stuck)?;
    }
    Ok(())
}

pub fn identity_at(path: &Path) -> Option<FileIdentity> {
    // Opening a pipe would connect to it. No access is needed, and the flag admits folders.
    let open =
        || File::options().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path);
    identity_of(&(!is_device(path)).then(open)?.ok()?)
}

pub fn identity_of(file: &File) -> Option<FileIdentity> {
    let (handle, mut found) = (file.as_raw_handle(), BY_HANDLE_FILE_INFORMATION::default());
    // SAFETY: the handle is open, and the second call writes only to `found`.
    let is_known = unsafe {
        GetFileType(handle) == FILE_TYPE_DISK && GetFileInformationByHandle(handle, &mut found) != 0
    };
    let index = u64::from(found.nFileIndexHigh) << 32 | u64::from(found.nFileIndexLow);
    // Some shares give every file the index 0.
    (is_known && index != 0).then_some((found.dwVolumeSerialNumber.into(), index))
}

pub fn changed_at(path: &Path) -> Option<i128> {
    let (file, mut found) =
        (File::options().access_mode(0).open(path).ok()?, FILE_BASIC_INFO::default());
    let len = size_of::<FILE_BASIC_INFO>() as u32;
    // SAFETY: the handle is open, and the call writes no more than the length that it is given.
    let is_known = unsafe {
        GetFileInformationByHandleEx(
            file.as_raw_handle(),
            FileBasicInfo,
            (&raw mut found).cast(),
            len,
        )
    };
    (is_known != 0).then_some(found.ChangeTime.into())
}

pub fn as_file(stream: impl AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// A console takes UTF-16, which Rust's own handle makes. Anything else gets the bytes as they are.
pub fn raw_stdout() -> io::Result<Box<dyn io::Write + Send>> {
    if io::IsTerminal::is_terminal(&io::stdout()) {
        Ok(Box::new(io::stdout()))
    } else {
        Ok(Box::new(as_file(io::stdout())?))
    }
}

/// Readers, virus scanners and indexers hold a file open for a moment, so it tries for two seconds.
pub fn replace(from: &Path, to: &Path) -> io::Result<()> {
    for pause in (0..11).map(|doublings| Duration::from_millis(1 << doublings)) {
        match fs::rename(from, to) {
            Err(error) if is_one_of(&error, &IN_USE) => std::thread::sleep(pause),
            outcome => return outcome,
        }
    }
    fs::rename(from, to)
}

pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

pub use sync_file as write_back;

/// Windows does not promise that a folder can be flushed, so a failure is no error.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    let opened = File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(folder);
    let _ = opened.and_then(|folder| folder.sync_all());
    Ok(())
}

pub fn read_soon(_: &File, _offset: u64, _len: u64) {}

pub fn release_disk(_: &File, _offset: u64, _len: u64) {}

pub fn free_space(folder: &Path) -> Option<u64> {
    // The name of a share must end in a backslash.
    let name: Vec<u16> = folder.join("").as_os_str().encode_wide().chain([0]).collect();
    let mut free = 0;
    // SAFETY: the name ends in a zero, and the call writes only to the outputs that are not null.
    (unsafe { GetDiskFreeSpaceExW(name.as_ptr(), &mut free, null_mut(), null_mut()) } != 0)
        .then_some(free)
}

/// Only trying tells what a list of access rights allows.
pub fn is_writable(folder: &Path) -> bool {
    folder.is_dir() && tempfile::tempfile_in(folder).is_ok()
}

pub fn is_read_only(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| found.permissions().readonly())
}

/// Here a stalled pipe holds its job until it moves.
pub fn open_stream(path: &Path, options: &mut fs::OpenOptions) -> io::Result<Option<File>> {
    options.open(path).map(Some)
}

pub fn is_ready(_: &File, _to_write: bool) -> bool {
    true
}
