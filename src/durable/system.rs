//! What this module asks of the operating system beyond the portable part of `std`.

use rustix::io::Errno;
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

/// What tells a file from every other, whatever its names.
pub fn file_identity(file: &Metadata) -> (u64, u64) {
    (file.dev(), file.ino())
}

/// The bytes that may still be written in `folder`, if the file system tells.
pub fn free_space(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// Whether this process may make files in `folder`.
pub fn is_writable(folder: &Path) -> bool {
    folder.is_dir() && rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).is_ok()
}

/// Makes the names in `folder` durable.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some network file systems cannot sync a folder, and a drop box cannot be opened.
        Err(error) if is_unsupported(&error) || error.kind() == ErrorKind::PermissionDenied => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Whether the file system lacks the call that failed.
pub(super) fn is_unsupported(error: &io::Error) -> bool {
    /// The kernel's own ENOTSUPP, which some file systems let out.
    const ENOTSUPP: i32 = 524;
    let known = [Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOLCK, Errno::INVAL];
    error.raw_os_error() == Some(ENOTSUPP)
        || Errno::from_io_error(error).is_some_and(|number| known.contains(&number))
}

/// Makes a new file that is open to the same people as `model`, if that is a file.
pub(super) fn create_like(path: &Path, model: &Path) -> io::Result<File> {
    let found = fs::metadata(model).ok().filter(Metadata::is_file);
    // It starts out private, and stays so on a file system that refuses the changes below.
    let mode = if found.is_some() { 0o600 } else { 0o666 };
    let file = File::options().read(true).write(true).create_new(true).mode(mode).open(path)?;
    if let Some(found) = found {
        let mode = found.mode() & 0o777;
        let keeps_group = fchown(&file, Some(found.uid()), Some(found.gid()))
            .or_else(|_| fchown(&file, None, Some(found.gid())))
            .is_ok()
            || file.metadata().is_ok_and(|new| new.gid() == found.gid());
        // Another group gets no more than everyone had.
        let mode = if keeps_group { mode } else { mode & (0o707 | (mode & 0o007) << 3) };
        let _ = file.set_permissions(Permissions::from_mode(mode));
        #[cfg(target_os = "linux")]
        if keeps_group {
            copy_access_list(model, &file);
        }
    }
    Ok(file)
}

#[cfg(target_os = "linux")]
fn copy_access_list(model: &Path, file: &File) {
    const NAME: &str = "system.posix_acl_access";
    let mut list = [0; 4096];
    let _ = match rustix::fs::getxattr(model, NAME, &mut list[..]) {
        Ok(len) => rustix::fs::fsetxattr(file, NAME, &list[..len], rustix::fs::XattrFlags::empty()),
        Err(_) => rustix::fs::fremovexattr(file, NAME),
    };
}

/// Text that tells this machine from others, and outlasts a restart.
pub(super) fn machine() -> String {
    let mut name = [0u8; 256];
    #[allow(unsafe_code)]
    // SAFETY: the call writes no more than the length that it is given.
    unsafe {
        libc::gethostname(name.as_mut_ptr().cast(), name.len());
    }
    String::from_utf8_lossy(&name).into_owned()
        + &fs::read_to_string("/etc/machine-id").unwrap_or_default()
}

/// Text that changes when the machine restarts, or none.
pub(super) fn boot() -> String {
    fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default()
}

/// Text that is the same for processes that see each other's ids. A container has its own.
pub(super) fn process_namespace() -> String {
    fs::read_link("/proc/self/ns/pid").unwrap_or_default().to_string_lossy().into_owned()
}

/// What became of a process id.
pub(super) enum Process {
    Gone,
    /// With its time of start, if the system tells. An id may have been given out again.
    Running(Option<u64>),
}

pub(super) fn process(id: u32) -> Process {
    let pid = i32::try_from(id).ok().and_then(rustix::process::Pid::from_raw);
    if pid.is_none_or(|pid| rustix::process::test_kill_process(pid) == Err(Errno::SRCH)) {
        return Process::Gone;
    }
    // See proc_pid_stat(5): the state is field 3 and the start field 22. Field 2 may hold anything.
    let status = fs::read(format!("/proc/{id}/stat")).unwrap_or_default();
    let status = String::from_utf8_lossy(&status);
    let mut fields = status.rsplit(')').next().unwrap_or_default().split_whitespace();
    match fields.next() {
        Some("Z" | "X") => Process::Gone,
        _ => Process::Running(fields.nth(18).and_then(|start| start.parse().ok())),
    }
}
