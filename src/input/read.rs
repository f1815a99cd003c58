//! Takes each file to the reader of its format, and sums up.

use super::fault::fault;
use super::formats::{dimacs, gml, graphml, hyperedges, matrix_market, metis, pajek, parquet};
use super::outlet::Outlet;
use super::source::Source;
use super::tally::{Oddity, Tally};
use super::tokens::Tokens;
use super::wrapping::{self, Origin};
use super::{Column, Format, Inputs, Options, Sink, WeightColumn, encoding, sniff, table};
use crate::context::{Context, Unit};
use crate::error::{Error, Result};
use crate::units::{MIB, counted};

/// The look-ahead, and a line of the greatest length carried between chunks.
const SHARED_BYTES: u64 = 3 * MIB;
/// A chunk and the batches made from it.
const THREAD_BYTES: u64 = 2 * MIB;
/// A folder of parts could otherwise give a notice for each.
const MOST_NOTICES: usize = 12;

/// What reading found out.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// One line: format, wrapping, encoding, separator and header.
    pub detected: String,
    /// What was ignored, dropped or rewritten.
    pub notices: Vec<String>,
    /// Edges dropped for a weight of zero.
    pub zero_weights: u64,
}

/// What the reader of a format works with.
pub struct Reading<'a> {
    pub options: &'a Options,
    pub context: &'a Context,
    /// One for each thread.
    pub sinks: Vec<&'a mut dyn Sink>,
    /// The words that describe the current file.
    pub detected: Vec<String>,
    /// The last header seen, which later parts of the table may repeat or lack.
    pub header: Option<table::Header>,
    notices: Vec<String>,
}

impl Inputs {
    /// Reads every file into the sinks, one for each thread.
    pub fn read<S: Sink>(
        &self,
        options: &Options,
        context: &Context,
        sinks: &mut [S],
    ) -> Result<Report> {
        self.read_into(options, context, sinks.iter_mut().map(|sink| sink as _).collect())
    }

    fn read_into<'a>(
        &self,
        options: &'a Options,
        context: &'a Context,
        sinks: Vec<&'a mut dyn Sink>,
    ) -> Result<Report> {
        assert!(!sinks.is_empty(), "reading needs a sink");
        let buffers = SHARED_BYTES + THREAD_BYTES * sinks.len() as u64;
        let _buffers = context.budget.reserve(buffers, "reading the input")?;
        context.progress.start("reading", self.bytes(), Unit::Bytes);
        let mut reading = Reading {
            options,
            context,
            sinks,
            detected: Vec::new(),
            header: None,
            notices: Vec::new(),
        };
        let (mut total, mut kinds, mut files) = (Tally::default(), Vec::new(), 0);
        for path in self.files() {
            wrapping::open(path, context, &mut |source, origin| {
                let mut tally = reading.file(source, origin)?;
                tally.close_file(&origin.name)?;
                total.append(tally, 0);
                let kind = std::mem::take(&mut reading.detected).join(", ");
                if !kinds.contains(&kind) && kinds.len() < 3 {
                    kinds.push(kind);
                }
                files += 1;
                Ok(())
            })?;
        }
        if !options.sparsifier {
            total.judge_labels()?;
        }
        let detected = match files {
            1 => kinds.join(""),
            _ => format!("{}: {}", counted(files, "file"), kinds.join("; ")),
        };
        reading.notices.extend(total.notices());
        Ok(Report {
            detected,
            notices: reading.notices,
            zero_weights: total.count(Oddity::ZeroWeight),
        })
    }
}

impl Reading<'_> {
    fn file(&mut self, mut source: Source, origin: &Origin) -> Result<Tally> {
        let options = self.options;
        self.detected.extend(origin.wrapping.iter().map(|&layer| layer.into()));
        let head = source.peek(512)?;
        if sniff::is_parquet(head) || options.format == Some(Format::Parquet) {
            self.begin(Format::Parquet)?;
            return parquet::read(source, origin, self);
        }
        sniff::refuse_foreign(head)?;
        let (mut source, encoding) = encoding::decode(source, options.encoding)?;
        self.detected.extend(encoding.map(|encoding| encoding.name().into()));
        sniff::refuse_binary(source.peek(sniff::HEAD)?)?;
        while source.lines < options.skip_lines && source.peek_byte()?.is_some() {
            source.skip_line()?;
        }
        let head = source.peek(sniff::HEAD)?;
        let whole = head.len() < sniff::HEAD;
        let format = match options.format {
            Some(Format::EdgeList) if options.hypergraph => Format::HyperedgeList,
            Some(format) => format,
            None => sniff::text_format(head, whole, &origin.extension(), options.hypergraph)?,
        };
        self.begin(format)?;
        match format {
            Format::EdgeList => table::read(source, self),
            Format::MatrixMarket => matrix_market::read(source, origin, self),
            Format::Metis => self.by_lines(source, metis::read),
            Format::Dimacs => self.by_lines(source, dimacs::read),
            Format::Pajek => self.by_lines(source, pajek::read),
            Format::Gml => gml::read(source, self),
            Format::GraphMl => graphml::read(source, self),
            Format::HyperedgeList => hyperedges::read_list(source, self),
            Format::HMetis => self.by_lines(source, hyperedges::read_hmetis),
            Format::Parquet => parquet::read(source, origin, self),
        }
    }

    /// Names the format, and refuses flags that it would otherwise ignore.
    fn begin(&mut self, format: Format) -> Result<()> {
        let (options, title) = (self.options, format.title());
        self.detected.insert(0, title.into());
        let has_columns = matches!(format, Format::EdgeList | Format::Parquet);
        let takes_weights = match &options.weights {
            None | Some(WeightColumn::Default) => true,
            Some(WeightColumn::Given(Column::Number(number))) => has_columns || *number == 3,
            Some(_) => has_columns || matches!(format, Format::Gml | Format::GraphMl),
        };
        let advice = match matches!(format, Format::HyperedgeList | Format::HMetis) {
            true if !options.hypergraph => "which holds hyperedges; give --hypergraph",
            false if options.hypergraph => "which holds no hyperedges; drop --hypergraph",
            _ if options.columns.is_some() && !has_columns => {
                "which has no columns; drop --columns"
            }
            _ if !takes_weights => "which has its own place for weights; give --weights alone",
            _ => return Ok(()),
        };
        Err(fault(format!("this is {title}, {advice}")))
    }

    /// Runs a reader of lines, and gives its errors the line at which it stopped.
    pub fn by_lines(
        &mut self,
        source: Source,
        read: impl FnOnce(&mut Tokens, &mut Self) -> Result<Tally>,
    ) -> Result<Tally> {
        let mut tokens = Tokens::new(source);
        read(&mut tokens, self).map_err(|error| error.at_line(tokens.line()))
    }

    /// The outlet of a format that is read by one thread.
    pub fn outlet(&mut self) -> Outlet<'_> {
        Outlet::new(&mut *self.sinks[0], self.options)
    }

    pub fn notice(&mut self, notice: impl Into<String>) {
        let notice = notice.into();
        if self.notices.len() < MOST_NOTICES && !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    /// Whether to deliver weights, given whether the file has any.
    pub fn use_weights(&mut self, present: bool) -> Result<bool> {
        let asked = self.options.weights.is_some();
        if asked && !present {
            return Err(no_weights());
        }
        if present && !asked && !self.options.sparsifier {
            self.notice("the edge weights are ignored without --weights");
            return Ok(false);
        }
        Ok(present)
    }
}

/// For `--weights` on a file that has none.
pub fn no_weights() -> Error {
    fault("the edges have no weights; drop --weights, or say where they are with --weights COLUMN")
}
