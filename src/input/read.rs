//! Takes each file to the reader of its format, and sums up.

use super::archive::{Picker, tar, zip::Zip};
use super::batch::Sink;
use super::fault::fault;
use super::files::{Inputs, size_on_disk};
use super::formats::{
    adjacency, dimacs, gml, graphml, hyperedges, matrix_market, metis, numpy, pajek, parquet,
};
use super::options::{Column, Format, ReadOptions, Weights};
use super::origin::Origin;
use super::parts::Shape;
use super::reading::{Reading, add_notice};
use super::source::Source;
use super::tally::{Tally, Warning};
use super::wrapping::{self, Archive};
use super::{encoding, sniff, table};
use crate::base::error::{Error, Result};
use crate::base::units::{MIB, counted};
use crate::runtime::budget::Reservation;
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;
use std::path::Path;

/// The look-ahead, and a line of the greatest length carried between chunks.
const SHARED_BYTES: u64 = 3 * MIB;
/// A chunk and the batches made from it.
const THREAD_BYTES: u64 = 2 * MIB;
/// Each part that is read beside others keeps a file open.
const MAX_OPEN_PARTS: usize = 24;

/// What reading found out.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// One line: format, wrapping, encoding, separator and header.
    pub detected: String,
    /// What was ignored, dropped or rewritten.
    pub notices: Vec<String>,
    /// Edges dropped for a weight of zero.
    pub zero_weights: u64,
    /// Rows dropped for a missing end.
    pub missing_ends: u64,
    /// Whether the input has weights. If not, any that the batches had were all 1.
    pub has_weights: bool,
    /// Whether the format numbers its nodes from 1, as the rows of a matrix.
    pub counts_from_one: bool,
    /// The file and the cause of an error that any self-loop is.
    pub objection_to_loops: Option<(String, String)>,
}

impl Report {
    pub(super) fn of(tally: &Tally, detected: String, mut notices: Vec<String>) -> Self {
        notices.extend(tally.notices());
        let zero_weights = tally.count(Warning::ZeroWeight);
        let missing_ends = tally.count(Warning::MissingEnd);
        Self { detected, notices, zero_weights, missing_ends, ..Self::default() }
    }
}

impl Inputs {
    /// Reads every file into the sinks, one for each thread.
    pub fn read<S: Sink>(
        &self,
        options: &ReadOptions,
        context: &Context,
        sinks: &mut [S],
    ) -> Result<Report> {
        self.read_into(options, context, sinks.iter_mut().map(|sink| sink as _).collect())
    }

    fn read_into<'a>(
        &'a self,
        options: &'a ReadOptions,
        context: &'a Context,
        sinks: Vec<&'a mut dyn Sink>,
    ) -> Result<Report> {
        assert!(!sinks.is_empty(), "reading needs a sink");
        let buffers = SHARED_BYTES + THREAD_BYTES * sinks.len() as u64;
        let _buffers = context.budget.reserve(buffers, "reading the input")?;
        context.progress.start("reading", self.bytes(), Unit::Bytes);
        let reading = Reading::new(options, context, sinks);
        let summary = Summary { notices: self.notices(), ..Summary::default() };
        let mut reader = Reader { reading, summary, waiting: Vec::new() };
        for (path, argument) in self.files_by_argument() {
            let outcome = reader.path(path, argument, self.files().len() > 1);
            if outcome.is_err() {
                // An error in an earlier part comes first.
                reader.read_waiting()?;
            }
            outcome?;
        }
        reader.read_waiting()?;
        reader.summary.report(reader.reading)
    }
}

/// What the files that are done add up to.
#[derive(Default)]
struct Summary {
    total: Tally,
    files: u64,
    /// The first few different descriptions.
    kinds: Vec<String>,
    notices: Vec<String>,
}

/// What there is to say about one file.
struct Remarks {
    name: String,
    detected: Vec<String>,
    notices: Vec<String>,
}

impl Summary {
    fn add(&mut self, remarks: Remarks, mut tally: Tally) -> Result<()> {
        tally.close_file(&remarks.name)?;
        self.total.append(tally, 0);
        let kind = remarks.detected.join(", ");
        if !self.kinds.contains(&kind) && self.kinds.len() < 3 {
            self.kinds.push(kind);
        }
        remarks.notices.into_iter().for_each(|notice| add_notice(&mut self.notices, notice));
        self.files += 1;
        Ok(())
    }

    fn add_table(&mut self, remarks: Remarks, rows: table::Rows) -> Result<()> {
        let tally = rows.finish().map_err(|error| error.in_file(&remarks.name))?;
        self.add(remarks, tally)
    }

    fn report(mut self, reading: Reading) -> Result<Report> {
        let options = reading.options;
        if !options.sparsifier {
            self.total.judge_labels()?;
        }
        // One side may well have names, and the other numbers.
        if options.bipartite && self.total.count(Warning::Word) == self.total.records {
            self.total.numbers = 0;
        }
        let detected = match self.files {
            1 => self.kinds.join(""),
            files => format!("{}: {}", counted(files, "file"), self.kinds.join("; ")),
        };
        Ok(Report {
            has_weights: reading.has_weights == Some(true),
            counts_from_one: reading.counts_from_one && self.files == 1,
            objection_to_loops: reading.objection_to_loops,
            ..Report::of(&self.total, detected, self.notices)
        })
    }
}

/// A compressed edge list whose top has been read. Only one thread can decompress it, so it waits
/// for others to be read beside it.
struct Waiting<'a> {
    table: table::Rows<'a>,
    remarks: Remarks,
    /// What its decoder took of the budget, with its buffers.
    bytes: u64,
    _buffers: Reservation,
}

struct Reader<'a> {
    reading: Reading<'a>,
    summary: Summary,
    waiting: Vec<Waiting<'a>>,
}

impl<'a> Reader<'a> {
    /// Reads a file, or leaves it waiting if it `has_company`.
    fn path(&mut self, path: &'a Path, argument: usize, has_company: bool) -> Result<()> {
        let context = self.reading.context;
        let budget = &context.budget;
        // A stream cannot be opened twice.
        let may_wait = has_company && size_on_disk(path).is_some();
        if !may_wait || !self.has_room() {
            self.read_waiting()?;
        }
        let before = budget.available();
        let (mut source, origin) = match wrapping::open(path, argument, context) {
            Err(Error::Memory { .. }) if !self.waiting.is_empty() => {
                self.read_waiting()?;
                return self.path(path, argument, has_company);
            }
            opened => opened?,
        };
        let bytes = before.saturating_sub(budget.available()) + SHARED_BYTES;
        let in_file = |error: Error| error.in_file(&origin.name);
        let is_archive = wrapping::archive_of(&mut source).map_err(in_file)?.is_some();
        if !may_wait || origin.wrapping.is_empty() || is_archive {
            self.read_waiting()?;
            return self.contents(source, &origin);
        }
        let (source, format) = self.identify(source, &origin).map_err(in_file)?;
        // The first part has the buffers that every reading has.
        let more = if self.waiting.is_empty() { 0 } else { SHARED_BYTES };
        match budget.reserve(more, "reading parts side by side") {
            Ok(_buffers) if format == Format::EdgeList => {
                let table = table::open(source, &origin, &mut self.reading).map_err(in_file)?;
                let remarks = self.remarks(&origin);
                self.waiting.push(Waiting { table, remarks, bytes, _buffers });
                Ok(())
            }
            _ => {
                self.read_waiting()?;
                self.file(source, format, &origin).map_err(in_file)
            }
        }
    }

    /// Whether one more part like the last may wait. Most of the budget is kept for labels.
    fn has_room(&self) -> bool {
        let context = self.reading.context;
        let further: u64 = self.waiting.iter().skip(1).map(|part| part.bytes).sum();
        let next = self.waiting.last().map_or(0, |part| part.bytes);
        self.waiting.len() < MAX_OPEN_PARTS
            && 8 * (further + next) <= context.budget.available() + further
    }

    fn read_waiting(&mut self) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        let Some(last) = waiting.last() else { return Ok(()) };
        let tables: Vec<_> = waiting.iter().map(|part| &part.table).collect();
        table::read_all(&tables, &mut self.reading)
            .map_err(|error| error.in_file(&last.remarks.name))?;
        waiting.into_iter().try_for_each(|part| self.summary.add_table(part.remarks, part.table))
    }

    fn remarks(&mut self, origin: &Origin) -> Remarks {
        let Reading { detected, notices, .. } = &mut self.reading;
        let (detected, notices) = (std::mem::take(detected), std::mem::take(notices));
        Remarks { name: origin.name.clone(), detected, notices }
    }

    /// Reads decompressed bytes: a graph, or an archive.
    fn contents(&mut self, mut source: Source, origin: &Origin) -> Result<()> {
        let outcome = wrapping::archive_of(&mut source).and_then(|archive| match archive {
            Some(archive) => self.archive(archive, source, origin),
            None => {
                let (source, format) = self.identify(source, origin)?;
                self.file(source, format, origin)
            }
        });
        outcome.map_err(|error| error.in_file(&origin.name))
    }

    fn archive(&mut self, archive: Archive, source: Source, origin: &Origin) -> Result<()> {
        let (options, context) = (self.reading.options, self.reading.context);
        // `--member` speaks of the outermost archive.
        let is_nested = wrapping::is_in_archive(origin);
        let mut picker = Picker::new(options.member.as_deref().filter(|_| !is_nested));
        let inside = wrapping::inside(origin, archive.name())?;
        match archive {
            Archive::Tar => {
                tar::read(source, &inside, &mut picker, context, &mut |bytes, origin| {
                    self.member(bytes, origin)
                })?
            }
            Archive::Zip => {
                let mut zip = Zip::open(origin.seekable(source, context)?, context)?;
                if zip.holds_only_arrays() && (is_nested || options.member.is_none()) {
                    self.begin(Format::Npz, origin)?;
                    let tally = numpy::read_archive(&mut zip, origin, &mut self.reading)?;
                    let remarks = self.remarks(origin);
                    return self.summary.add(remarks, tally);
                }
                zip.read(
                    &inside,
                    origin.is_plain_file(),
                    &mut picker,
                    context,
                    &mut |bytes, origin| self.member(bytes, origin),
                )?;
            }
        }
        picker
            .finish()?
            .into_iter()
            .for_each(|notice| add_notice(&mut self.summary.notices, notice));
        Ok(())
    }

    fn member(&mut self, source: Source, origin: &Origin) -> Result<()> {
        let (source, origin) = wrapping::decompress(source, origin.clone(), self.reading.context)?;
        self.contents(source, &origin)
    }

    /// The format, and the text in UTF-8 from where its reader starts.
    fn identify<'s>(
        &mut self,
        mut source: Source<'s>,
        origin: &Origin,
    ) -> Result<(Source<'s>, Format)> {
        let options = self.reading.options;
        if options.member.is_some() && !wrapping::is_in_archive(origin) {
            return Err(fault("this is not a tar or zip archive; drop ⟨member⟩"));
        }
        self.reading.detected.extend(origin.wrapping.iter().map(|&layer| layer.into()));
        let head = source.peek(512)?;
        let asked =
            options.format.filter(|it| matches!(it, Format::Parquet | Format::Npy | Format::Npz));
        if let Some(format) = sniff::binary_format(head).or(asked) {
            return self.begin(format, origin).map(|()| (source, format));
        }
        sniff::refuse_foreign(head)?;
        let (mut source, encoding) = encoding::decode(source, options.encoding)?;
        self.reading.detected.extend(encoding.map(|encoding| encoding.name().into()));
        sniff::refuse_binary(source.peek(sniff::HEAD)?, options.separator)?;
        while source.lines < options.skip_lines && source.peek_byte()?.is_some() {
            source.skip_line()?;
        }
        let head = source.peek(sniff::HEAD)?;
        let whole = head.len() < sniff::HEAD;
        let format = match options.format {
            Some(Format::EdgeList) if options.hypergraph => Format::HyperedgeList,
            Some(format) => format,
            None => match sniff::text_format(head, whole, &origin.extension(), options.hypergraph)?
            {
                Format::AdjacencyList | Format::Sif
                    if options.columns.is_some() || options.weights.are_required() =>
                {
                    Format::EdgeList
                }
                format => format,
            },
        };
        self.begin(format, origin).map(|()| (source, format))
    }

    fn file(&mut self, source: Source, format: Format, origin: &Origin) -> Result<()> {
        let reading = &mut self.reading;
        let tally = match format {
            Format::EdgeList => {
                let table = table::open(source, origin, reading)?;
                table::read_all(&[&table], reading)?;
                let remarks = self.remarks(origin);
                return self.summary.add_table(remarks, table);
            }
            Format::AdjacencyList | Format::Sif => adjacency::read(source, format, reading),
            Format::MatrixMarket => matrix_market::read(source, origin, reading),
            Format::Metis => reading.by_lines(source, metis::read),
            Format::Dimacs => reading.by_lines(source, dimacs::read),
            Format::Pajek => reading.by_lines(source, pajek::read),
            Format::Gml => gml::read(source, reading),
            Format::GraphMl => graphml::read(source, reading),
            Format::HyperedgeList => hyperedges::read_list(source, reading),
            Format::HMetis => reading.by_lines(source, hyperedges::read_hmetis),
            Format::Npy => numpy::read_array(source, origin, reading),
            Format::Npz => Err(fault("this is not a zip archive of NumPy arrays; drop ⟨format⟩")),
            Format::Parquet => parquet::read(source, origin, reading),
        }?;
        let remarks = self.remarks(origin);
        self.summary.add(remarks, tally)
    }

    /// Names the format, and refuses flags that it would otherwise ignore.
    fn begin(&mut self, format: Format, origin: &Origin) -> Result<()> {
        let (options, title) = (self.reading.options, format.kind());
        self.reading.detected.insert(0, title.into());
        let has_columns = matches!(format, Format::EdgeList | Format::Parquet);
        let has_ends = !matches!(
            format,
            Format::Metis
                | Format::Dimacs
                | Format::Gml
                | Format::GraphMl
                | Format::HyperedgeList
                | Format::HMetis
        );
        let has_fields = has_columns || format == Format::Npy;
        let takes_weights = match &options.weights {
            Weights::Column(Column::Number(number)) => has_fields || *number == 3,
            Weights::Column(_) => {
                has_fields || matches!(format, Format::Gml | Format::GraphMl | Format::Npz)
            }
            _ => true,
        };
        let advice = match matches!(format, Format::HyperedgeList | Format::HMetis) {
            // The graph has the sides of a sparsifier, and our GraphML gives the first side first.
            _ if options.bipartite
                && !has_ends
                && !(options.sparsifier && format == Format::GraphMl) =>
            {
                "which cannot hold two sets of nodes; give an edge list or a matrix"
            }
            _ if !options.groups_by_an_end() && !has_fields => {
                "which has only two ends; give ⟨group_by=1⟩ or 2"
            }
            false if options.hypergraph && has_ends => {
                "which holds no hyperedges; drop ⟨hypergraph⟩, or add ⟨group_by⟩ if it lists memberships"
            }
            true if !options.hypergraph => "which holds hyperedges; give ⟨hypergraph=true⟩",
            false if options.hypergraph => "which holds no hyperedges; drop ⟨hypergraph⟩",
            _ if options.columns.is_some() && !has_fields => "which has no columns; drop ⟨columns⟩",
            _ if !takes_weights => "which has its own place for weights; give ⟨weights=true⟩ alone",
            // A table is compared once its columns are known.
            _ if has_fields || format == Format::Npz => return Ok(()),
            _ => return self.reading.admit(Shape::of_file(format, origin)),
        };
        Err(fault(format!("this is {title}, {advice}")))
    }
}
