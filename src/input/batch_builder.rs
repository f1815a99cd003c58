//! Where a reader puts what it finds. It turns text into labels and weights, and fills batches with
//! them.

use super::batch::{Batch, Content, Sink};
use super::chosen::Weighing;
use super::encoding::as_text;
use super::fault::{fault, shown};
use super::names::NodeNames;
use super::number::{
    Number, classify, float, integer, is_missing, is_missing_marker, may_be_grouped,
};
use super::options::{LabelKind, ReadOptions};
use super::tally::{Tally, Warning};
use crate::base::error::Result;
use crate::base::label::{LONGEST_LABEL, Label};

/// How a label's spelling is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// As it stands, with no questions.
    Exact,
    /// As it stands, unless it marks a missing value. This is for a column whose type is text.
    Typed,
    /// As `Typed`, and tallied in case it is stray text among integers.
    Names,
    /// As `Names`, but `1.0` is `1`.
    Numbers,
    /// Only integers will do, and `007` is `7`.
    Integers,
}

impl Spelling {
    /// Whether words and numbers are counted, to find words that have strayed among integers.
    pub fn is_tallied(self) -> bool {
        !matches!(self, Self::Exact | Self::Typed)
    }

    /// What the user asked for, or else `detected`.
    pub fn of(options: &ReadOptions, detected: Self) -> Self {
        match options.labels {
            Some(LabelKind::Text) => Self::Exact,
            Some(LabelKind::Integer) => Self::Integers,
            None => detected,
        }
    }
}

/// One thread's way to its sink.
pub struct BatchBuilder<'a> {
    sink: &'a mut dyn Sink,
    options: &'a ReadOptions,
    /// Edges or hyperedges.
    pub batch: Batch,
    pub nodes: Batch,
    pub tally: Tally,
    /// The line being read, for the tally.
    pub line: u64,
    pub spelling: Spelling,
    /// Whether the file is from where a comma is the decimal mark and a point groups thousands.
    pub decimal_comma: bool,
    weighing: Weighing,
}

impl<'a> BatchBuilder<'a> {
    pub fn new(sink: &'a mut dyn Sink, options: &'a ReadOptions) -> Self {
        let (mut batch, mut nodes) = (Batch::default(), Batch::default());
        batch.content = if options.hypergraph { Content::Hyperedges } else { Content::Edges };
        nodes.content = Content::Nodes;
        Self {
            sink,
            options,
            batch,
            nodes,
            tally: Tally::default(),
            line: 0,
            spelling: Spelling::of(options, Spelling::Exact),
            decimal_comma: options.decimal_comma,
            weighing: Weighing::Plain,
        }
    }

    /// Gets ready for the rows of a table, which may be another table than the last.
    #[inline]
    pub fn begin_rows(&mut self, spelling: Spelling, weighing: Weighing) -> Result<()> {
        self.spelling = Spelling::of(self.options, spelling);
        // A batch has a weight for every edge, or for none.
        if self.weighing != weighing {
            self.hand_over()?;
        }
        self.weighing = weighing;
        Ok(())
    }

    pub fn options(&self) -> &'a ReadOptions {
        self.options
    }

    #[inline]
    pub fn note(&mut self, warning: Warning, example: &[u8]) {
        self.tally.note(warning, self.line, example);
    }

    /// Whether to drop a row because one of its `labels` is missing. That takes `--skip-missing`.
    #[inline]
    fn drops_row(&mut self, labels: &[&[u8]]) -> Result<bool> {
        let heeds_markers = self.spelling != Spelling::Exact && !self.options.sparsifier;
        let is_absent =
            |label: &&&[u8]| label.is_empty() || (heeds_markers && is_missing_marker(label));
        labels.iter().find(is_absent).map_or(Ok(false), |label| self.drop_row(label).map(|()| true))
    }

    /// Drops a row in which `marker` stands for a missing end, or refuses it.
    #[cold]
    pub fn drop_row(&mut self, marker: &[u8]) -> Result<()> {
        if self.options.skip_missing {
            self.note(Warning::MissingEnd, marker);
            return Ok(());
        }
        Err(fault(match marker {
            [] => "an end is empty or null; give ⟨skip_missing=true⟩ to drop such rows".into(),
            _ => format!(
                "{} marks a missing value; give ⟨skip_missing=true⟩ to drop such rows, or ⟨labels=text⟩ \
                 if it is a node's name",
                shown(marker)
            ),
        }))
    }

    /// Adds an edge whose ends are spelled out. Its `weight` is read only if it has both ends.
    #[inline]
    pub fn spelled_edge(
        &mut self,
        ends: [&[u8]; 2],
        weight: impl FnOnce(&mut Self) -> Result<Option<f64>>,
    ) -> Result<()> {
        if self.drops_row(&ends)? {
            return Ok(());
        }
        let weight = weight(self)?;
        let dropped = self.begin_edge(weight, || ends[0] == ends[1])?;
        self.spelled(ends[0], dropped)?;
        self.spelled(ends[1], dropped)?;
        self.hand_over_if_full()
    }

    #[inline]
    pub fn edge(&mut self, ends: [Label; 2], weight: Option<f64>) -> Result<()> {
        let dropped = self.begin_edge(weight, || ends[0] == ends[1])?;
        ends.into_iter().for_each(|end| self.push(end, dropped));
        self.hand_over_if_full()
    }

    /// Adds an entry of a matrix or an array. Unless `is_weighted`, its value only tells a zero.
    #[inline]
    pub fn entry(&mut self, ends: [Label; 2], value: f64, is_weighted: bool) -> Result<()> {
        let weight = if is_weighted {
            Some(self.checked_weight(value)?)
        } else {
            (value == 0.0).then_some(0.0)
        };
        self.edge(ends, weight)
    }

    /// Whether the edge is dropped, which leaves its ends as nodes.
    #[inline]
    fn begin_edge(&mut self, weight: Option<f64>, is_loop: impl Fn() -> bool) -> Result<bool> {
        self.tally.records += 1;
        match weight {
            None => return Ok(false),
            Some(weight) if weight > 0.0 => {
                self.batch.weights.push(weight);
                return Ok(false);
            }
            Some(_) if self.options.laplacian && is_loop() => {}
            Some(0.0) if self.weighing == Weighing::Guessed => {
                return Err(fault(
                    "the column after the ends has no name and holds a zero, so it may be a type; \
                     give ⟨weights=true⟩ if it weighs the edges, or ⟨weights=false⟩ if not",
                ));
            }
            Some(0.0) => self.note(Warning::ZeroWeight, b""),
            Some(weight) => {
                return Err(fault(format!(
                    "the entry {:?} is positive and off the diagonal, so this is no Laplacian; \
                     drop ⟨laplacian⟩",
                    -weight
                )));
            }
        }
        Ok(true)
    }

    pub fn spelled_node(&mut self, text: &[u8]) -> Result<()> {
        if !self.drops_row(&[text])? {
            self.spelled(text, true)?;
        }
        self.hand_over_if_full()
    }

    pub fn node(&mut self, label: Label) -> Result<()> {
        self.nodes.push(label);
        self.hand_over_if_full()
    }

    /// Declares the two ends of an edge, without the edge.
    pub fn node_pair(&mut self, ends: [Label; 2]) -> Result<()> {
        ends.into_iter().for_each(|end| self.nodes.push(end));
        self.hand_over_if_full()
    }

    /// Declares the nodes of a matrix of this `shape`. `label` names a row or a column, from 0.
    pub fn matrix_nodes<'l>(
        &mut self,
        shape: [u64; 2],
        label: impl Fn(usize, u64) -> Label<'l>,
    ) -> Result<()> {
        let longer = if shape.contains(&0) { 0 } else { shape[0].max(shape[1]) };
        (0..longer).try_for_each(|index| {
            self.node_pair([0, 1].map(|end| label(end, index.min(shape[end] - 1))))
        })
    }

    /// Declares the nodes 1 to `count`.
    pub fn numbered_nodes(&mut self, count: u64, names: Option<&NodeNames>) -> Result<()> {
        (1..=count).try_for_each(|number| self.node(NodeNames::label(names, number)))
    }

    /// Adds a member to the open hyperedge.
    pub fn spelled_member(&mut self, text: &[u8]) -> Result<()> {
        if self.drops_row(&[text])? { Ok(()) } else { self.spelled(text, false) }
    }

    pub fn end_hyperedge(&mut self) -> Result<()> {
        self.tally.records += 1;
        self.batch.ends.push(self.batch.labels.len() as u32);
        self.hand_over_if_full()
    }

    #[inline]
    fn push(&mut self, label: Label, as_node: bool) {
        if as_node { &mut self.nodes } else { &mut self.batch }.push(label);
    }

    #[inline]
    fn spelled(&mut self, bytes: &[u8], as_node: bool) -> Result<()> {
        if let Some(value) = integer(bytes)
            && (bytes[0] != b'0' || bytes.len() == 1)
        {
            self.tally.numbers += u64::from(self.spelling.is_tallied());
            self.push(Label::Integer(value), as_node);
            return Ok(());
        }
        let mut text = as_text(bytes)?;
        if self.spelling.is_tallied() && !text.is_ascii() {
            // No-break and zero-width spaces come along unseen when text is pasted.
            let is_unseen = |c: char| matches!(c, '\u{a0}' | '\u{202f}' | '\u{200b}' | '\u{feff}');
            text = text.trim_matches(is_unseen);
            if text.contains(is_unseen) {
                self.note(Warning::UnseenSpace, text.as_bytes());
            }
        }
        if text.is_empty() {
            return Err(fault("a label is empty; mend or remove the line"));
        }
        if text.len() > LONGEST_LABEL {
            return Err(fault("a label is longer than the limit of 1 MiB; shorten it"));
        }
        match self.respell(text)? {
            Some(integer) => self.push(Label::parse(&integer), as_node),
            None => self.push(Label::parse(text), as_node),
        }
        Ok(())
    }

    /// Tallies a label that is not a plain integer, and gives the integer it stands for, if any.
    #[inline]
    fn respell(&mut self, text: &str) -> Result<Option<String>> {
        let bytes = text.as_bytes();
        let refuse = |what: &str| {
            let advice = "mend the line, or give ⟨labels=text⟩ if it is a node's name";
            Err(fault(format!("the label {} {what}; {advice}", shown(text))))
        };
        match (self.spelling, classify(bytes)) {
            (Spelling::Exact | Spelling::Typed, _) => Ok(None),
            (Spelling::Integers, None) => refuse("is not an integer"),
            (Spelling::Integers, Some(Number::Digits)) => match text.parse::<i128>() {
                Ok(value) if value.unsigned_abs() <= u64::MAX.into() => Ok(Some(value.to_string())),
                _ => refuse("does not fit in 64 bits"),
            },
            (_, Some(Number::Digits)) => {
                self.tally.numbers += 1;
                Ok(None)
            }
            (_, None) | (Spelling::Names, _) => {
                self.note(if is_missing(bytes) { Warning::Missing } else { Warning::Word }, bytes);
                Ok(None)
            }
            (_, Some(Number::WholeFloat { negative, value })) => {
                if may_be_grouped(bytes, if self.decimal_comma { b'.' } else { b',' }) {
                    return refuse("may have a thousands separator");
                }
                self.tally.numbers += 1;
                self.note(Warning::Float, bytes);
                Ok(Some(format!("{}{value}", if negative { "-" } else { "" })))
            }
            _ if self.options.sparsifier => Ok(None),
            (_, Some(Number::RoundedFloat)) => refuse("is a float that may have lost digits"),
            (_, Some(Number::Fraction)) => refuse("is not a whole number"),
        }
    }

    /// A positive, finite weight without a comma: the kind that needs no further thought.
    #[inline]
    pub fn plain_weight(&mut self, text: &[u8]) -> Option<f64> {
        let value = integer(text).map(|value| value as f64).or_else(|| float(text));
        let value = if self.options.laplacian { value.map(|entry| -entry) } else { value };
        let value = value.filter(|&value| value > 0.0 && value.is_finite())?;
        if self.tally.count(Warning::DecimalPoint) == 0 && text.contains(&b'.') {
            self.note(Warning::DecimalPoint, text);
        }
        Some(value)
    }

    /// Reads a weight, which may be zero.
    #[inline]
    pub fn weight(&mut self, text: &[u8]) -> Result<f64> {
        self.plain_weight(text).map_or_else(|| self.odd_weight(text), Ok)
    }

    fn odd_weight(&mut self, text: &[u8]) -> Result<f64> {
        if text.contains(&b',') {
            let is_doubtful = may_be_grouped(text, b',') && !self.decimal_comma;
            self.note(
                if is_doubtful { Warning::DoubtfulComma } else { Warning::DecimalComma },
                text,
            );
        }
        let with_point = text.iter().map(|&byte| if byte == b',' { b'.' } else { byte });
        let value = float(&with_point.collect::<Vec<_>>());
        let advice =
            "mend it, name the right column with ⟨weights=COLUMN⟩, or give ⟨weights=false⟩";
        match value {
            Some(0.0) if classify(text) == Some(Number::Fraction) => Err(fault(format!(
                "the weight {} is too small for a double; scale the weights",
                shown(text)
            ))),
            Some(value) => self.checked_weight(value),
            None if text.is_empty() => Err(fault(format!("the weight is missing; {advice}"))),
            None => Err(fault(format!("the weight {} is not a number; {advice}", shown(text)))),
        }
    }

    /// Refuses a weight that is negative or not finite. A Laplacian's entry is negated, and judged
    /// once its ends are known.
    #[inline]
    pub fn checked_weight(&self, value: f64) -> Result<f64> {
        let cause = match value {
            _ if !value.is_finite() => "is not a finite number; mend it",
            _ if self.options.laplacian => return Ok(-value),
            0.0.. => return Ok(value),
            _ if self.options.sparsifier => "is negative; mend it",
            _ => "is negative; give ⟨laplacian=true⟩ if these are a Laplacian's entries",
        };
        Err(fault(format!(
            "the weight {value:?} {cause}, or give ⟨weights=false⟩ for the bare edges"
        )))
    }

    /// The weight to deliver, in a format where each edge may or may not have one. The report says
    /// in the end whether any had.
    pub fn optional_weight(&mut self, text: Option<&[u8]>) -> Result<Option<f64>> {
        match text {
            _ if !self.options.weights.are_read() => Ok(None),
            Some(text) => self.weight(text).map(Some),
            None => {
                self.note(Warning::MissingWeight, b"");
                Ok(Some(1.0))
            }
        }
    }

    #[inline]
    pub fn hand_over_if_full(&mut self) -> Result<()> {
        if self.batch.is_full() || self.nodes.is_full() { self.hand_over() } else { Ok(()) }
    }

    fn hand_over(&mut self) -> Result<()> {
        if self.weighing == Weighing::Weighted {
            self.batch.weights.resize(self.batch.labels.len() / 2, 1.0);
        }
        for batch in [&mut self.batch, &mut self.nodes] {
            let content = batch.content;
            if !batch.labels.is_empty() {
                self.sink.accept(batch)?;
            }
            batch.clear();
            batch.content = content;
        }
        Ok(())
    }

    /// As [`Self::finish`], for batch builders whose lines need no order.
    pub fn finish_all(builders: impl IntoIterator<Item = Self>) -> Result<Tally> {
        let mut tally = Tally::default();
        for builder in builders {
            tally.append(builder.finish()?, 0);
        }
        Ok(tally)
    }

    /// Hands over what is left.
    pub fn finish(mut self) -> Result<Tally> {
        self.hand_over()?;
        Ok(self.tally)
    }
}
