//! Matrix Market in coordinate form: a banner, comments, `rows columns entries`, then the entries.

use super::check_count;
use crate::error::{IoContext, Result};
use crate::input::LabelKind;
use crate::input::fault::{fault, fault_at, shown};
use crate::input::files::labels_beside;
use crate::input::names::{NodeNames, check_node_count};
use crate::input::number::integer;
use crate::input::read::Reading;
use crate::input::sniff::is_matrix_market_banner;
use crate::input::source::{Source, words};
use crate::input::table::{self, Dialect, Flaw, LONGEST_ROW, Layout, Numbering};
use crate::input::tally::Tally;
use crate::input::wrapping::Origin;
use crate::units::grouped;
use std::fs::File;
use std::io::BufRead;
use std::path::Path;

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
                Some(line) if is_matrix_market_banner(line) => {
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
                    // Network Repository puts the sizes in a comment. A real entry may then look
                    // like sizes too, but not like those of a matrix with so many rows.
                    let is_sizes = |own: &[u64; 3]| {
                        commented_sizes.is_none_or(|[rows, ..]| {
                            header.says("pattern") || own[..2] == [rows; 2] || own[0] > rows
                        })
                    };
                    let own = line.and_then(sizes_in).filter(is_sizes);
                    let advice = "mend it, or give --format edgelist";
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

fn sizes_in(line: &[u8]) -> Option<[u64; 3]> {
    words(line).map(integer).collect::<Option<Vec<_>>>()?.try_into().ok()
}

pub fn read(mut source: Source, origin: &Origin, reading: &mut Reading) -> Result<Tally> {
    let header = Header::read(&mut source)?;
    let [count, columns, entries] = header.sizes;
    if count != columns {
        let (rows, columns) = (grouped(count), grouped(columns));
        let cause = format!(
            "the matrix is {rows} by {columns}, not square, so it is no adjacency matrix; for a \
             bipartite graph, list the edges with different labels on each side"
        );
        return Err(fault_at(source.lines, cause));
    }
    check_node_count(count, &reading.context.budget)
        .map_err(|error| error.at_line(source.lines))?;
    let names = match &header.labels {
        Some(name) if reading.options.labels != Some(LabelKind::Integer) => {
            Some(read_labels(name, count, origin, reading)?)
        }
        _ => None,
    };
    let first_width = source.peek_line()?.map_or(0, |line| words(line).count());
    let has_values = if first_width == 0 { !header.says("pattern") } else { first_width > 2 };
    let mut layout =
        Layout::plain(Dialect { separator: b' ', comments: b"%#" }, 2 + usize::from(has_values));
    layout.weight = reading.use_weights(has_values)?.then_some(2);
    if layout.weight.is_some() && header.says("complex") {
        return Err(fault("complex values cannot be weights; read the graph without weights"));
    }
    layout.numbering = Some(Numbering { count, names: names.as_ref() });
    let tally = table::read_all(source, &layout, Tally::default(), reading)?;
    check_count(tally.records, entries, "entries")?;
    let mut outlet = reading.outlet();
    outlet.numbered_nodes(count, names.as_ref())?;
    outlet.finish()?;
    Ok(tally)
}

/// Reads the file of labels, one to a line, that we write beside a matrix.
fn read_labels(
    name: &str,
    count: u64,
    origin: &Origin,
    reading: &mut Reading,
) -> Result<NodeNames> {
    // Both files may have been renamed. Nothing outside the matrix's folder is ever opened.
    let named = Path::new(name).file_name().map(|name| origin.path.with_file_name(name));
    let mut places = labels_beside(origin.path).into_iter().chain(named);
    let path = places.find(|path| path.is_file()).ok_or_else(|| {
        fault(format!(
            "the labels are in {}, which is not beside this file; put it there, or give --labels \
             integer to use the row numbers",
            shown(name)
        ))
    })?;
    let mut source = Source::new(File::open(&path).or_cannot("read", &path)?);
    let mut names = NodeNames::new(&reading.context.budget)?;
    let mut fill = || {
        let (mut found, mut line) = (0, 1);
        while source.peek_byte()?.is_some() && found <= count {
            found += 1;
            let (len, lines) = read_label(&mut source, |label| names.set(found, label))
                .map_err(|error| error.at_line(line))?;
            source.consume(len);
            line += lines;
        }
        match names.covers(count) && found == count {
            true => Ok(()),
            false => Err(fault(format!(
                "expected {} different labels, one to a line; restore the file that was written with the matrix",
                grouped(count)
            ))),
        }
    };
    fill().map_err(|error| error.in_file(&path.display().to_string()))?;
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
