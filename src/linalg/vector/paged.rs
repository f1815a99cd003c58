//! A vector that is only used strip by strip: in RAM as far as there is room, and then on disk.

use crate::base::error::{IoContext, Result};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::system::Positioned;
use bytemuck::Pod;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Starts as zeros.
pub struct Paged<T> {
    ranges: Vec<Range<usize>>,
    /// The first strips.
    resident: Buffer<T>,
    /// The others, if there are any.
    file: Option<File>,
    folder: PathBuf,
}

/// One strip of a [`Paged`] vector, for one thread to change.
pub enum Page<'p, T> {
    Resident(&'p mut [T]),
    OnDisk(Extent<'p>),
}

/// Where a strip lies on disk.
pub struct Extent<'p> {
    file: &'p File,
    folder: &'p Path,
    range: Range<usize>,
}

impl<T: Pod> Paged<T> {
    /// A vector over `ranges`, which takes what it can of the budget but leaves `leave` bytes.
    pub fn new(context: &Context, ranges: &[Range<usize>], leave: u64) -> Result<Self> {
        let room = context.budget.available().saturating_sub(leave) as usize / size_of::<T>();
        let ends = ranges.iter().map(|range| range.end);
        let (len, held) = (ends.clone().next_back(), ends.take_while(|&end| end <= room).last());
        let folder = context.scratch_dir();
        let file = (held < len).then(|| context.scratch_file()).transpose()?;
        if let Some((file, len)) = file.as_ref().zip(len) {
            file.set_len((len * size_of::<T>()) as u64).or_cannot("spill to", folder)?;
        }
        let resident = context.budget.full_buffer(held.unwrap_or(0), "a vector")?;
        Ok(Self { ranges: ranges.into(), resident, file, folder: folder.into() })
    }

    /// A vector that takes none of the budget.
    pub fn on_disk(context: &Context, ranges: &[Range<usize>]) -> Result<Self> {
        Self::new(context, ranges, u64::MAX)
    }

    /// The entries of `strip`. They pass through `spare` if they are on disk.
    pub fn read<'s>(&'s self, strip: usize, spare: &'s mut Vec<T>) -> Result<&'s [T]> {
        let range = self.ranges[strip].clone();
        match self.file.as_ref().filter(|_| range.end > self.resident.len()) {
            None => Ok(&self.resident[range]),
            Some(file) => Ok(Extent { file, folder: &self.folder, range }.read(spare)?),
        }
    }

    /// Every strip, in order.
    pub fn pages(&mut self) -> impl Iterator<Item = Page<'_, T>> {
        let (mut rest, file, folder) = (&mut *self.resident, self.file.as_ref(), &*self.folder);
        self.ranges.iter().map_while(move |range| match rest.split_off_mut(..range.len()) {
            Some(entries) => Some(Page::Resident(entries)),
            None => Some(Page::OnDisk(Extent { file: file?, folder, range: range.clone() })),
        })
    }
}

impl<T: Pod> Page<'_, T> {
    /// Lets `change` alter the entries. They pass through `spare` if they are on disk.
    #[inline]
    pub fn update<U>(self, spare: &mut Vec<T>, change: impl FnOnce(&mut [T]) -> U) -> Result<U> {
        let (entries, extent) = match self {
            Self::Resident(entries) => (entries, None),
            Self::OnDisk(extent) => (extent.read(spare)?, Some(extent)),
        };
        let result = change(entries);
        extent.map_or(Ok(()), |extent| extent.write(entries)).map(|()| result)
    }

    /// As [`Self::update`], for a `fill` that sets every entry and reads none.
    #[inline]
    pub fn replace<U>(self, spare: &mut Vec<T>, fill: impl FnOnce(&mut [T]) -> U) -> Result<U> {
        match self {
            Self::Resident(entries) => Ok(fill(entries)),
            Self::OnDisk(extent) => {
                let entries = extent.room(spare);
                let result = fill(entries);
                extent.write(entries).map(|()| result)
            }
        }
    }

    /// Replaces the entries.
    pub fn set(self, new: &[T]) -> Result<()> {
        match self {
            Self::Resident(entries) => entries.copy_from_slice(new),
            Self::OnDisk(extent) => extent.write(new)?,
        }
        Ok(())
    }
}

impl Extent<'_> {
    fn room<'s, T: Pod>(&self, spare: &'s mut Vec<T>) -> &'s mut [T] {
        if spare.len() < self.range.len() {
            *spare = vec![T::zeroed(); self.range.len()];
        }
        &mut spare[..self.range.len()]
    }

    fn read<'s, T: Pod>(&self, spare: &'s mut Vec<T>) -> Result<&'s mut [T]> {
        let entries = self.room(spare);
        let offset = (self.range.start * size_of::<T>()) as u64;
        let read = self.file.read_exact_at(bytemuck::cast_slice_mut(entries), offset);
        read.or_cannot("read the spill in", self.folder).map(|()| entries)
    }

    fn write<T: Pod>(&self, entries: &[T]) -> Result<()> {
        let offset = (self.range.start * size_of::<T>()) as u64;
        let written = self.file.write_all_at(bytemuck::cast_slice(entries), offset);
        written.or_cannot("spill to", self.folder)
    }
}
