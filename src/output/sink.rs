//! Takes bytes to a destination: a file that appears only when whole, or a stream.

use super::destination::{Destination, follow_links};
use crate::base::error::{IoContext, Result};
use crate::runtime::context::Context;
use crate::runtime::durable::PendingFile;
use crate::runtime::stream::Stream;
use crate::runtime::system::raw_stdout;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// Unbuffered, since its callers write large pieces.
pub(super) struct Sink {
    /// What errors call it.
    pub name: PathBuf,
    target: Target,
}

enum Target {
    Pending(PendingFile),
    Stream(Box<dyn Write + Send>),
    Taken,
}

impl Sink {
    pub fn open(destination: &Destination, context: &Context) -> Result<Self> {
        Self::open_like(destination, &destination.path, context)
    }

    /// A file gets the permissions of `model`, if that exists.
    pub fn open_like(destination: &Destination, model: &Path, context: &Context) -> Result<Self> {
        let path = &destination.path;
        if destination.is_stdout() {
            let name = Path::new("to standard output");
            let stdout = raw_stdout().or_cannot("write", name)?;
            return Ok(Self { name: name.into(), target: Target::Stream(stdout) });
        }
        let target = if destination.is_stream()? {
            let stream =
                Stream::open(path, File::options().append(true), "write", &context.progress)?;
            Target::Stream(Box::new(stream))
        } else {
            let file = PendingFile::create_like(&follow_links(path), model, destination.audience)?;
            context.note_lock(path, file.is_locked());
            Target::Pending(file)
        };
        Ok(Self { name: path.clone(), target })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).or_cannot("write", &self.name)
    }

    /// Moves the sink out of a writer that only lends it.
    pub fn take(&mut self) -> Self {
        Self { name: self.name.clone(), target: std::mem::replace(&mut self.target, Target::Taken) }
    }

    pub fn publish(self) -> Result<()> {
        match self.target {
            Target::Pending(file) => file.publish(),
            Target::Stream(_) | Target::Taken => Ok(()),
        }
    }

    /// Publishes this, and a `companion` without which it cannot be read.
    pub fn publish_with(self, companion: Self) -> Result<()> {
        match (self.target, companion.target) {
            (Target::Pending(file), Target::Pending(companion)) => file.publish_with(companion),
            (Target::Pending(file), _) | (_, Target::Pending(file)) => file.publish(),
            _ => Ok(()),
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.target {
            Target::Pending(file) => file.write(bytes),
            Target::Stream(file) => file.write(bytes),
            Target::Taken => Ok(0),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Makes `bytes` the whole of `destination`, whatever its name says of the format.
pub fn write_file(destination: &Destination, bytes: &[u8], context: &Context) -> Result<()> {
    let mut sink = Sink::open(destination, context)?;
    sink.append(bytes)?;
    sink.publish()
}
