//! Reads and writes what is kept for each node: its degree and its label.

use super::block_file::{BlockFile, BlockWriter, Entry};
use super::codec::expect_end;
use super::open::StoredGraph;
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::base::packed::{pack_wide, unpack, unpack_wide};
use crate::runtime::budget::Buffer;
use crate::runtime::context::Context;
use crate::runtime::mapping::{WINDOW_BYTES, Window};
use crate::runtime::parallel::{for_each, in_order, items, per_thread};
use std::ops::Range;

const BLOCK_NODES: usize = 1 << 14;
/// A block of text labels ends with the label that brings it to this size.
const BLOCK_TEXT_BYTES: usize = 1 << 18;
const LARGEST_TEXT_BLOCK: u32 = 4 << 20;

/// Every node's label, by rank.
pub enum Labels {
    Integers(Buffer<u64>),
    /// Node i's label is `bytes[offsets[i]..offsets[i + 1]]`, in UTF-8.
    Text {
        offsets: Buffer<u64>,
        bytes: Buffer<u8>,
    },
}

impl Labels {
    /// How many there are.
    pub fn nodes(&self) -> u64 {
        match self {
            Self::Integers(labels) => labels.len() as u64,
            Self::Text { offsets, .. } => offsets.len() as u64 - 1,
        }
    }

    /// The label of `node`.
    #[inline]
    pub fn get(&self, node: u32) -> Label<'_> {
        let node = node as usize;
        match self {
            Self::Integers(labels) => Label::Integer(labels[node]),
            Self::Text { offsets, bytes } => {
                let text = &bytes[offsets[node] as usize..offsets[node + 1] as usize];
                // Labels were tested to be UTF-8 when they were loaded.
                Label::parse(str::from_utf8(text).unwrap_or_default())
            }
        }
    }
}

/// Writes a number for each of `nodes`, in blocks that `pack` encodes on any thread.
pub(super) fn write_numbers<T>(
    context: &Context,
    file: &mut BlockWriter,
    nodes: usize,
    number_of: impl Fn(usize) -> T + Sync,
    pack: fn(&[T], &mut Vec<u8>),
) -> Result<()> {
    let encode = |bytes: &mut Vec<u8>, first: usize| {
        let numbers = Vec::from_iter((first..nodes.min(first + BLOCK_NODES)).map(&number_of));
        bytes.clear();
        pack(&numbers, bytes);
        Ok(numbers.len() as u32)
    };
    let mut blocks = vec![Vec::new(); context.threads()];
    let firsts = items((0..nodes).step_by(BLOCK_NODES));
    in_order(context, &mut blocks, firsts, encode, |bytes, rows| file.push(rows, 0, bytes))
}

/// Writes all labels as text, and returns the bytes of that text.
pub(super) fn write_text_labels<'a>(
    file: &mut BlockWriter,
    labels: impl Iterator<Item = Label<'a>>,
) -> Result<u64> {
    let (mut labels, mut total) = (labels.peekable(), 0);
    let (mut numbers, mut text, mut bytes) = (Vec::new(), String::new(), Vec::new());
    while let Some(label) = labels.next() {
        let start = text.len();
        text.push_str(label.as_str(&mut itoa::Buffer::new()));
        numbers.push((text.len() - start) as u64);
        if numbers.len() == BLOCK_NODES || text.len() >= BLOCK_TEXT_BYTES || labels.peek().is_none()
        {
            bytes.clear();
            pack_wide(&numbers, &mut bytes);
            bytes.extend_from_slice(text.as_bytes());
            file.push(numbers.len() as u32, text.len() as u32, &bytes)?;
            total += text.len() as u64;
            numbers.clear();
            text.clear();
        }
    }
    Ok(total)
}

impl StoredGraph {
    /// Shows `visit` the degrees in rank order, some thousands at a time.
    pub fn scan_degrees(&self, visit: impl FnMut(&[u32])) -> Result<()> {
        self.scan_numbers(&self.degrees, visit)
    }

    /// Has `set` change each node's item of `slots`, given its degree, on every thread.
    pub fn set_by_degree<T: Send>(
        &self,
        context: &Context,
        mut slots: &mut [T],
        set: impl Fn(&mut T, u32) + Sync,
    ) -> Result<()> {
        let file = &self.degrees;
        self.expect_every_node(file, 0)?;
        let blocks =
            file.entries.iter().map_while(|entry| slots.split_off_mut(..entry.rows as usize));
        let _windows =
            context.budget.reserve(WINDOW_BYTES * context.threads() as u64, "the degrees")?;
        let mut readers = per_thread(context, || Ok((Window::default(), Vec::new())))?;
        for_each(
            context,
            &mut readers,
            items(blocks.enumerate()),
            |(window, degrees), (index, slots)| {
                degrees.resize(slots.len(), 0);
                file.decode(index, window, |bytes| expect_end(unpack(bytes, degrees)?))?;
                slots.iter_mut().zip(&*degrees).for_each(|(slot, &degree)| set(slot, degree));
                Ok(())
            },
        )
    }

    /// Reads what [`write_numbers`] wrote.
    pub(super) fn scan_numbers(
        &self,
        file: &BlockFile,
        mut visit: impl FnMut(&[u32]),
    ) -> Result<()> {
        self.expect_every_node(file, 0)?;
        let (mut window, mut block) = (Window::default(), Vec::new());
        for (index, entry) in file.entries.iter().enumerate() {
            block.resize(entry.rows as usize, 0);
            file.decode(index, &mut window, |bytes| expect_end(unpack(bytes, &mut block)?))?;
            visit(&block);
        }
        Ok(())
    }

    /// The memory that the labels take, with the sides of a bipartite graph.
    pub fn labels_bytes(&self) -> u64 {
        let graph = self.graph();
        let sides = if graph.is_bipartite() { graph.nodes / 4 } else { 0 };
        (8 * (graph.nodes + 1) + sides).saturating_add(graph.label_text_bytes)
    }

    /// Loads every label.
    pub fn labels(&self, context: &Context) -> Result<Labels> {
        let (nodes, text_bytes) = (self.graph().nodes as usize, self.graph().label_text_bytes);
        context.budget.require(self.labels_bytes(), "the labels")?;
        self.expect_every_node(&self.labels, text_bytes)?;
        let is_text = text_bytes > 0;
        let mut numbers = context.budget.buffer(nodes + usize::from(is_text), "the labels")?;
        let mut bytes = context.budget.buffer(text_bytes as usize, "the labels")?;
        // A job that only just has room for the labels reads them on one thread.
        let helpers = (context.budget.available() / WINDOW_BYTES).min(context.threads() as u64 - 1);
        let _windows = context.budget.reserve(helpers * WINDOW_BYTES, "the labels")?;
        let mut windows: Vec<_> = (0..=helpers).map(|_| Window::default()).collect();
        let (mut slots, mut room) = (&mut numbers[usize::from(is_text)..], &mut bytes[..]);
        let blocks = self.labels.entries.iter().map_while(|entry| {
            let start = text_bytes - room.len() as u64;
            let slots = slots.split_off_mut(..entry.rows as usize)?;
            Some((slots, start, room.split_off_mut(..entry.items as usize)?))
        });
        let blocks = items(blocks.enumerate());
        for_each(context, &mut windows, blocks, |window, (index, (slots, mut end, room))| {
            self.read_label_block(index, window, slots, |_, text| {
                room.copy_from_slice(text.as_bytes())
            })?;
            if is_text {
                for length in slots {
                    end += *length;
                    *length = end;
                }
            }
            Ok(())
        })?;
        Ok(if is_text {
            Labels::Text { offsets: numbers, bytes }
        } else {
            Labels::Integers(numbers)
        })
    }

    /// Shows `visit` every label in rank order, without holding them all.
    pub fn scan_labels(&self, visit: impl FnMut(Label) -> Result<()>) -> Result<()> {
        self.scan_label_blocks(0..self.labels.entries.len(), visit)
    }

    /// The label of one node, as text. It is empty if there is no such node.
    pub fn label_of(&self, node: u32) -> Result<String> {
        let (mut place, mut text) = (node, String::new());
        let holds_it =
            |entry: &Entry| place.checked_sub(entry.rows).map(|rest| place = rest).is_none();
        if let Some(block) = self.labels.entries.iter().position(holds_it) {
            let mut places = 0..;
            self.scan_label_blocks(block..block + 1, |label| {
                if places.next() == Some(place) {
                    text = label.to_string();
                }
                Ok(())
            })?;
        }
        Ok(text)
    }

    fn scan_label_blocks(
        &self,
        blocks: Range<usize>,
        mut visit: impl FnMut(Label) -> Result<()>,
    ) -> Result<()> {
        let text_bytes = self.graph().label_text_bytes;
        self.expect_every_node(&self.labels, text_bytes)?;
        let (mut window, mut numbers) = (Window::default(), Vec::new());
        for index in blocks {
            numbers.resize(self.labels.entries[index].rows as usize, 0);
            self.read_label_block(index, &mut window, &mut numbers, |numbers, mut text| {
                numbers.iter().try_for_each(|&number| {
                    if text_bytes == 0 {
                        return visit(Label::Integer(number));
                    }
                    let label;
                    (label, text) = text.split_at(number as usize);
                    visit(Label::parse(label))
                })
            })??;
        }
        Ok(())
    }

    /// Fills `numbers` with a block's integer labels, or with the lengths of its text labels, and
    /// shows them to `visit` with the joined text.
    fn read_label_block<T>(
        &self,
        index: usize,
        window: &mut Window,
        numbers: &mut [u64],
        visit: impl FnOnce(&[u64], &str) -> T,
    ) -> Result<T> {
        self.labels.decode(index, window, |bytes| {
            let text = str::from_utf8(unpack_wide(bytes, numbers)?).ok()?;
            if self.graph().label_text_bytes > 0 {
                let mut lengths = numbers.iter().map(|&length| length as usize);
                expect_end(lengths.try_fold(text, |rest, length| rest.get(length..))?.as_bytes())?;
            }
            (text.len() == self.labels.entries[index].items as usize).then(|| visit(numbers, text))
        })
    }

    fn expect_every_node(&self, file: &BlockFile, text_bytes: u64) -> Result<()> {
        let sums = file.entries.iter().try_fold((0, 0), |(rows, items), entry| {
            let sane = entry.rows as usize <= BLOCK_NODES && entry.items <= LARGEST_TEXT_BLOCK;
            sane.then_some((rows + u64::from(entry.rows), items + u64::from(entry.items)))
        });
        if sums != Some((self.graph().nodes, text_bytes)) {
            return Err(Error::damaged(&file.path, "its sizes differ from the manifest's"));
        }
        Ok(())
    }
}
