//! A scratch file of plain records, which any thread may read or write at any place.

use crate::base::error::{IoContext, Result};
use crate::runtime::context::Context;
use crate::runtime::parallel::Stages;
use crate::runtime::system::Positioned;
use bytemuck::Pod;
use std::fs::File;
use std::marker::PhantomData;
use std::ops::Range;
use std::path::PathBuf;

/// It vanishes when dropped. Places are counted in records.
pub struct RecordFile<T> {
    file: File,
    folder: PathBuf,
    records: PhantomData<T>,
}

impl<T: Pod> RecordFile<T> {
    pub fn new(context: &Context) -> Result<Self> {
        let (file, folder) = (context.scratch_file()?, context.scratch_dir().into());
        Ok(Self { file, folder, records: PhantomData })
    }

    /// Replaces `records` with those at `places`.
    pub fn read(&self, places: Range<u64>, records: &mut Vec<T>) -> Result<()> {
        records.resize((places.end - places.start) as usize, T::zeroed());
        let offset = places.start * size_of::<T>() as u64;
        let read = self.file.read_exact_at(bytemuck::cast_slice_mut(records), offset);
        read.or_cannot("read the spill in", &self.folder)
    }

    pub fn write(&self, first: u64, records: &[T]) -> Result<()> {
        let offset = first * size_of::<T>() as u64;
        let written = self.file.write_all_at(bytemuck::cast_slice(records), offset);
        written.or_cannot("spill to", &self.folder)
    }

    /// Adds two stages that write each item's `list`. In the first, `place` gives the start for a
    /// list of that length. The item keeps it as its result, so the threads can write at the same time.
    pub fn write_after<'a, S: 'a>(
        &'a self,
        stages: Stages<'a, S, u64>,
        list: fn(&S) -> &[T],
        mut place: impl FnMut(u64) -> u64 + Send + 'a,
    ) -> Stages<'a, S, u64>
    where
        T: Sync,
    {
        stages
            .then_in_order(move |state, first| {
                *first = place(list(state).len() as u64);
                Ok(())
            })
            .then(move |state, first| self.write(*first, list(state)))
    }
}
