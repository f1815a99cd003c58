//! A pipe or a device, whose reads and writes give up when the job is cancelled.

use super::progress::Progress;
use super::system::{is_ready, open_stream};
use crate::base::error::{Error, IoContext, Result};
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;

/// A cancelled read or write fails with an I/O error that holds [`Error::Cancelled`].
pub struct Stream {
    file: File,
    progress: Arc<dyn Progress>,
}

impl Stream {
    pub fn new(file: File, progress: &Arc<dyn Progress>) -> Self {
        Self { file, progress: progress.clone() }
    }

    /// `action` is what errors say could not be done.
    pub fn open(
        path: &Path,
        options: &mut OpenOptions,
        action: &'static str,
        progress: &Arc<dyn Progress>,
    ) -> Result<Self> {
        while !progress.is_cancelled() {
            if let Some(file) = open_stream(path, options).or_cannot(action, path)? {
                return Ok(Self::new(file, progress));
            }
        }
        Err(Error::Cancelled)
    }

    fn when_ready(
        &mut self,
        to_write: bool,
        mut transfer: impl FnMut(&mut File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        while !self.progress.is_cancelled() {
            if is_ready(&self.file, to_write) {
                match transfer(&mut self.file) {
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                    outcome => return outcome,
                }
            }
        }
        Err(io::Error::other(Error::Cancelled))
    }
}

impl Read for Stream {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.when_ready(false, |file| file.read(out))
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(true, |file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
