//! Pipes, which may stall for ever, and must not keep a job from being cancelled.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_millis(50);

/// Opens a stream without waiting long for its other end. `None` asks to try again.
///
/// Only Linux is known to keep a reader waiting in `poll` until the first writer has come.
pub fn open_stream(path: &Path, options: &mut OpenOptions) -> io::Result<Option<File>> {
    let flags = if cfg!(target_os = "linux") { libc::O_NONBLOCK } else { 0 };
    match options.custom_flags(flags).open(path) {
        Err(error) if Errno::from_io_error(&error) == Some(Errno::NXIO) && is_pipe(path) => {
            std::thread::sleep(PATIENCE);
            Ok(None)
        }
        opened => opened.map(Some),
    }
}

fn is_pipe(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type()))
}

/// Waits a moment for `stream` to have bytes, or room if `to_write`. False asks to try again.
pub fn is_ready(stream: &File, to_write: bool) -> bool {
    let event = if to_write { PollFlags::OUT } else { PollFlags::IN };
    let timeout = Timespec { tv_sec: 0, tv_nsec: PATIENCE.subsec_nanos().into() };
    !matches!(poll(&mut [PollFd::new(stream, event)], Some(&timeout)), Ok(0) | Err(Errno::INTR))
}
