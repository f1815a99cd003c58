//! Matrix Market in coordinate form: a banner, comments, `rows columns entries`, then the entries.

use super::{check_count, check_shape};
use crate::base::error::{IoContext, Result};
use crate::base::units::grouped;
use crate::conventions::matrix_labels::labels_beside;
use crate::input::chosen::Weighing;
use crate::input::fault::{fault, fault_at, shown};
use crate::input::names::NodeNames;
use crate::input::number::{float, integer};
use crate::input::options::LabelKind;
use crate::input::origin::Origin;
use crate::input::reading::Reading;
use crate::input::source::{Source, lines, words};
use crate::input::table::{self, Dialect, Flaw, LONGEST_ROW, Layout, Numbering, Rows};
use crate::input::tally::Tally;
use std::fs::File;
use std::io::BufRead;
use std::path::Path;

/// Whether `line` is the first line of Matrix Market, however it is misspelled.
pub fn is_banner(line: &[u8]) -> bool {
    let name = line.iter().filter(|byte| !b"% \t".contains(byte)).take(12);
    line.trim_ascii().starts_with(b"%") && name.map(u8::to_ascii_lowercase).eq(*b"matrixmarket")
}

/// How much is looked at before the entries are read.
const HEAD: usize = 1 << 16;

#[derive(Default)]
struct Header {
    /// In lower case.
    banner: String,
    /// The file that our own comment names.
    labels: Option<String>,
    /// Rows, columns and entries.
    sizes: [u64; 3],
}

impl Header {
    fn says(&self, word: &str) -> bool {
        self.banner.split_whitespace().any(|said| said == word)
    }

    fn read(source: &mut Source) -> Result<Self> {
        let (mut header, mut commented_sizes) = (Self::default(), None);
        loop {
            let number = source.lines + 1;
            let line = source.peek_line()?.map(<[u8]>::trim_ascii);
            match line {
                Some([]) => {}
                Some(line) if is_banner(line) => {
                    header.banner = String::from_utf8_lossy(line).to_lowercase();
                }
                Some([b'%' | b'#', comment @ ..]) => {
                    commented_sizes = sizes_in(comment);
                    let name = comment.trim_ascii().strip_prefix(b"labels: ");
                    if let Some(name) = name.filter(|name| name.ends_with(b".labels")) {
                        header.labels = Some(String::from_utf8_lossy(name).into());
                    }
                }
                _ if header.says("array") => {
                    return Err(fault(
                        "this is a dense matrix; write it as a sparse one, in coordinate form",
                    ));
                }
                _ => {
                    let own = line.and_then(sizes_in);
                    let head = source.peek(HEAD)?;
                    let is_sizes = |&own: &[u64; 3]| {
                        commented_sizes.is_none_or(|commented| {
                            header.says("pattern") || are_sizes(own, commented, head)
                        })
                    };
                    let own = own.filter(is_sizes);
                    let advice = "mend it, or give ⟨format=edgelist⟩";
                    header.sizes = own.or(commented_sizes).ok_or_else(|| {
                        fault_at(
                            number,
                            format!("expected the numbers of rows, columns and entries; {advice}"),
                        )
                    })?;
                    if own.is_some() {
                        source.skip_line()?;
                    }
                    return Ok(header);
                }
            }
            source.skip_line()?;
        }
    }
}

/// The entries in `head`, whose last line may be cut.
fn entries(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_entry = |line: &&[u8]| !matches!(line.trim_ascii(), [] | [b'%' | b'#', ..]);
    let whole_lines = lines(head).count() - usize::from(head.len() == HEAD);
    lines(head).take(whole_lines).filter(is_entry)
}

/// Whether the first line of `head`, `own`, gives the sizes though the comment above it could too.
/// Network Repository puts them in a comment, and then `own` is an entry.
fn are_sizes(own: [u64; 3], commented: [u64; 3], head: &[u8]) -> bool {
    let [rows, columns, count] = commented;
    let found = entries(head).count() as u64;
    let is_inside =
        |line: &[u8]| words(line).zip(own).take(2).all(|(at, size)| integer(at) <= Some(size));
    let own_fits = own[0] == own[1] && entries(head).all(is_inside);
    match head.len() < HEAD {
        _ if rows != columns || own[0].max(own[1]) > rows => true,
        true if own_fits && own[2] == found.saturating_sub(1) => true,
        true if count == found => false,
        _ => own[..2] == [rows; 2] || count < found || (own_fits && own[2] >= found),
    }
}

/// Whether no entry is negative on the diagonal or positive off it, and some are on either.
fn is_laplacian(head: &[u8]) -> bool {
    let mut seen = [false; 2];
    let has_right_sign = |line: &[u8]| {
        let [row, column, value] = words(line).take(3).collect::<Vec<_>>()[..] else {
            return false;
        };
        let is_diagonal = row == column;
        let size = float(value).map(|value| if is_diagonal { value } else { -value });
        seen[usize::from(is_diagonal)] |= size > Some(0.0);
        size >= Some(0.0)
    };
    entries(head).all(has_right_sign) && seen == [true; 2]
}

fn sizes_in(line: &[u8]) -> Option<[u64; 3]> {
    words(line).map(integer).collect::<Option<Vec<_>>>()?.try_into().ok()
}

pub fn read(mut source: Source, origin: &Origin, reading: &mut Reading) -> Result<Tally> {
    let header = Header::read(&mut source)?;
    let [rows, columns, entries] = header.sizes;
    let (counts, is_bipartite) = ([rows, columns], reading.options.bipartite);
    check_shape(counts, reading).map_err(|error| error.at_line(source.lines))?;
    if is_bipartite && ["symmetric", "skew-symmetric", "hermitian"].iter().any(|it| header.says(it))
    {
        return Err(fault(
            "the matrix is symmetric, so its rows and columns are one set of nodes, not two",
        ));
    }
    let lists = match &header.labels {
        Some(name) if reading.options.labels != Some(LabelKind::Integer) => {
            read_labels(name, &counts[..1 + usize::from(is_bipartite)], origin, reading)?
        }
        _ => Vec::new(),
    };
    let names = [lists.first(), lists.last()];
    let first_width = source.peek_line()?.map_or(0, |line| words(line).count());
    let has_values = if first_width == 0 { !header.says("pattern") } else { first_width > 2 };
    let mut layout =
        Layout::plain(Dialect { separator: b' ', comments: b"%#" }, 2 + usize::from(has_values));
    layout.weight = reading.use_weights(has_values)?.then_some(2);
    layout.weighing = Weighing::of(layout.weight.is_some());
    if layout.weight.is_some() && (header.says("complex") || header.says("skew-symmetric")) {
        return Err(fault(
            "complex or skew-symmetric values cannot be weights; give ⟨weights=false⟩ for the bare edges",
        ));
    }
    let first = reading.options.first_row.unwrap_or(1);
    layout.numbering = Some(Numbering { counts, names, first });
    reading.counts_from_one = lists.is_empty();
    if layout.weight.is_some() && !reading.options.laplacian && is_laplacian(source.peek(HEAD)?) {
        return Err(fault(if reading.options.sparsifier {
            "this looks like a Laplacian; write the sparsifier's adjacency matrix"
        } else {
            "this looks like a Laplacian; give ⟨laplacian=true⟩ to read the graph with its weights, or ⟨weights=false⟩"
        }));
    }
    let rows = Rows::new(source, layout, Tally::default(), reading.options);
    table::read_all(&[&rows], reading)?;
    let tally = rows.finish()?;
    check_count(tally.records, entries, "entries")?;
    let mut builder = reading.builder();
    builder.matrix_nodes(counts, |end, index| NodeNames::label(names[end], index + 1))?;
    builder.finish()?;
    Ok(tally)
}

/// Reads the file of labels, one to a line, that we write beside a matrix. It has those of each
/// set of nodes in turn.
fn read_labels(
    name: &str,
    counts: &[u64],
    origin: &Origin,
    reading: &mut Reading,
) -> Result<Vec<NodeNames>> {
    // Both files may have been renamed. Nothing outside the matrix's folder is ever opened.
    let named = Path::new(name).file_name().map(|name| origin.path.with_file_name(name));
    let mut places = labels_beside(origin.path).into_iter().chain(named);
    let path = places.find(|path| path.is_file()).ok_or_else(|| {
        fault(format!(
            "the labels are in {}, which is not beside this file; put it there, or give \
             ⟨labels=integer⟩ to use the row numbers",
            shown(name)
        ))
    })?;
    let mut source = Source::new(File::open(&path).or_cannot("read", &path)?);
    let (budget, mut line) = (&reading.context.budget, 1);
    let read_set = |(set, &count): (usize, &u64)| {
        let (mut names, mut found) = (NodeNames::new(budget)?, 0);
        while source.peek_byte()?.is_some() && found < count {
            found += 1;
            let (len, lines) = read_label(&mut source, |label| names.set(found, label))
                .map_err(|error| error.at_line(line))?;
            source.consume(len);
            line += lines;
        }
        if names.covers(count) && (set + 1 < counts.len() || source.peek_byte()?.is_none()) {
            Ok(names)
        } else {
            Err(fault(format!(
                "expected {} different labels, one to a line; restore the file that was written with the matrix",
                grouped(counts.iter().sum())
            )))
        }
    };
    let names: Result<_> = counts.iter().enumerate().map(read_set).collect();
    let names = names.map_err(|error| error.in_file(&path.display().to_string()))?;
    reading.detected.push(format!("labels from {}", path.display()));
    Ok(names)
}

/// Shows `take` the next label, and gives the bytes and the lines that it spans.
fn read_label(source: &mut Source, take: impl FnOnce(&str) -> Result<()>) -> Result<(usize, u64)> {
    let dialect = Dialect { separator: b'\t', comments: b"" };
    let is_short = |text: &[u8]| {
        let row = dialect.split(text, &mut Vec::new());
        row.map_or_else(|flaw| flaw != Flaw::OpenQuote, |row| row.len < text.len())
    };
    let window = if is_short(source.peek(1 << 10)?) { 1 << 10 } else { LONGEST_ROW + 2 };
    let mut fields = Vec::new();
    let row = dialect.split(source.peek(window)?, &mut fields).map_err(Flaw::error)?;
    let label = fields.first().filter(|_| fields.len() == 1).map(|field| field.bytes());
    let label = label.as_deref().and_then(|label| std::str::from_utf8(label).ok());
    take(label.ok_or_else(|| fault("expected one label in UTF-8; mend the line"))?)?;
    Ok((row.len, row.lines))
}
