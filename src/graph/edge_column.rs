//! A number for each edge of a graph, in a scratch file.

use super::edge::Edge;
use super::record_file::RecordFile;
use super::source::EdgeSource;
use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::runtime::parallel::{in_order, items, per_thread};

pub struct EdgeColumn {
    file: RecordFile<f32>,
    /// Where each block's numbers start, and where the last end. It has no blocks until the first [`Self::add`].
    starts: Vec<u64>,
}

impl EdgeColumn {
    /// All zeros.
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self { file: RecordFile::new(context)?, starts: vec![0] })
    }

    /// Lets `add` change the numbers of each block of `graph`, on any thread.
    pub fn add(
        &mut self,
        context: &Context,
        graph: &dyn EdgeSource,
        add: &(dyn Fn(&[Edge], &mut [f32]) + Sync),
    ) -> Result<()> {
        let mut workers =
            per_thread(context, || Ok((graph.list_reader(context)?, Vec::new(), Vec::new())))?;
        let mut starts = vec![0];
        in_order(
            context,
            &mut workers,
            items(0..graph.blocks()),
            |(read, edges, numbers), index| {
                read(index, edges)?;
                self.read(index, numbers)?;
                numbers.resize(edges.len(), 0.0);
                add(edges, numbers);
                Ok(index)
            },
            |(_, _, numbers), index| {
                starts.push(starts[index] + numbers.len() as u64);
                self.file.write(starts[index], numbers)
            },
        )?;
        self.starts = starts;
        Ok(())
    }

    /// Replaces `numbers` with those of a block.
    pub fn read(&self, block: usize, numbers: &mut Vec<f32>) -> Result<()> {
        let places = self.starts.get(block..block + 2).map_or(0..0, |ends| ends[0]..ends[1]);
        self.file.read(places, numbers)
    }
}
