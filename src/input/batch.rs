//! What every format yields: batches of labels, and the sink that takes them.

use crate::base::error::Result;
use crate::base::label::Label;

/// What the labels of a batch stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    /// Each two labels are an edge. Loops and repeats are still in.
    #[default]
    Edges,
    /// Each label is a node that exists even if no edge names it. In a bipartite graph they are of
    /// the two sides in turn.
    Nodes,
    /// As `Nodes`, but all are of the first side.
    Sources,
    /// Each run of labels is a hyperedge; `Batch::ends` says where the runs end.
    Hyperedges,
}

/// Where a text label is: its place among the labels, and its end in the batch's text.
#[derive(Clone, Copy, Debug)]
struct TextLabel {
    slot: u32,
    end: u32,
}

/// Some thousands of labels in reading order.
#[derive(Debug, Default)]
pub struct Batch {
    pub content: Content,
    /// One slot for each label. The slot of a text label holds zero.
    pub labels: Vec<u64>,
    /// One positive finite weight for each edge, or none for any.
    pub weights: Vec<f64>,
    /// For hyperedges, the index in `labels` after each one's last member.
    pub ends: Vec<u32>,
    texts: Vec<TextLabel>,
    text: String,
}

impl Batch {
    /// With this many labels a batch is full.
    pub(super) const FULL_LABELS: usize = 1 << 15;

    /// Adds a label.
    #[inline]
    pub fn push(&mut self, label: Label) {
        match label {
            Label::Integer(value) => self.labels.push(value),
            Label::Text(text) => {
                self.text.push_str(text);
                let (slot, end) = (self.labels.len() as u32, self.text.len() as u32);
                self.texts.push(TextLabel { slot, end });
                self.labels.push(0);
            }
        }
    }

    /// The slots, for a sink to overwrite with its own ids, and each text label with its slot.
    pub fn slots_and_texts(&mut self) -> (&mut [u64], impl Iterator<Item = (usize, &str)>) {
        let (text, mut start) = (&self.text, 0);
        let texts = self.texts.iter().map(move |label| {
            let start = std::mem::replace(&mut start, label.end as usize);
            (label.slot as usize, &text[start..label.end as usize])
        });
        (&mut self.labels, texts)
    }

    /// Each label, in order.
    pub fn each_label(&self) -> impl Iterator<Item = Label<'_>> {
        let (mut texts, mut start) = (self.texts.iter().peekable(), 0);
        (0..).zip(&self.labels).map(move |(slot, &value)| {
            match texts.next_if(|text| text.slot == slot) {
                Some(text) => {
                    let start = std::mem::replace(&mut start, text.end as usize);
                    Label::Text(&self.text[start..text.end as usize])
                }
                None => Label::Integer(value),
            }
        })
    }

    /// Whether it is time to hand the batch over.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.labels.len() >= Self::FULL_LABELS || self.text.len() >= 1 << 18
    }

    /// Empties the batch and keeps its memory.
    pub fn clear(&mut self) {
        self.labels.clear();
        self.weights.clear();
        self.ends.clear();
        self.texts.clear();
        self.text.clear();
    }
}

/// Takes batches, in no particular order. A reader is given one sink for each thread.
pub trait Sink: Send {
    /// Takes a batch, and may overwrite it.
    fn accept(&mut self, batch: &mut Batch) -> Result<()>;
}
