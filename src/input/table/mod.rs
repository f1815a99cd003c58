//! Edge lists: tables with an edge in each row.
//!
//! A sample of fixed size settles the [`Layout`]; then `chunks` parses the rows in parallel.

mod body;
mod chunks;
mod doubts;
mod header;
mod integers;
mod layout;
mod plan;
mod preamble;
mod row;
mod sample;
mod tuples;
mod words;

pub use chunks::{Rows, read_all};
pub use layout::{Layout, Numbering, is_tight};
pub use row::{Dialect, Flaw, LONGEST_ROW};
pub use sample::separator_name;

use super::fault::fault;
use super::origin::Origin;
use super::reading::Reading;
use super::source::{Source, lines};
use super::tally::{Oddity, Tally};
use crate::base::error::Result;
use preamble::Preamble;
use std::io::BufRead;

const SAMPLE_BYTES: usize = 1 << 16;

/// An edge list whose layout is settled, and whose rows are yet to be read.
pub struct Opened<'a> {
    pub rows: Rows<'a>,
    size_line: Option<(u64, String)>,
}

/// Reads the top of an edge list.
pub fn open<'s, 'a: 's>(
    mut source: Source<'s>,
    origin: &Origin,
    reading: &mut Reading<'a>,
) -> Result<Opened<'s>> {
    let options = reading.options;
    let mut preamble = Preamble::read(&mut source, options.comment_marks())?;
    if preamble.is_bipartite && options.columns.is_none() && !options.bipartite {
        return Err(fault(
            "this KONECT graph is bipartite, so node 1 of the first column is not node 1 of the \
             second; give --bipartite, or --columns 1,2 to merge them",
        ));
    }
    if options.separator.is_none() && tuples::fit(source.peek(SAMPLE_BYTES)?) {
        source = tuples::as_csv(source, options.comment_marks());
        (preamble.has_tuples, preamble.separator, preamble.last) = (true, Some(b','), None);
        reading.detected.push("tuples".into());
    }
    let has_long_lines = lines(source.peek(SAMPLE_BYTES)?).nth(8).is_none();
    let sample_bytes = if has_long_lines { LONGEST_ROW + SAMPLE_BYTES } else { SAMPLE_BYTES };
    let lines_before = source.lines;
    let text = source.peek(sample_bytes)?;
    let plan =
        plan::make(text, text.len() < sample_bytes, lines_before, &preamble, origin, reading)?;
    source.consume(plan.offset);
    source.lines += plan.lines;

    let mut tally = Tally::default();
    for (line, comment) in &preamble.tight {
        plan.layout.check_comment(comment).map_err(|error| error.at_line(*line))?;
        if plan.header_comment != Some(*line) && plan.layout.comment_may_be_edge(comment) {
            tally.note(Oddity::EdgeInComment, *line, comment);
            if comment.iter().filter(|&&byte| byte == comment[0]).count() > 1 {
                tally.note(Oddity::MarkedLabel, *line, comment);
            }
        }
    }
    Ok(Opened { rows: Rows::new(source, plan.layout, tally, options), size_line: plan.size_line })
}

impl Opened<'_> {
    /// After [`read_all`]: what the rows held, and a notice if the first may have been no edge.
    pub fn finish(self) -> Result<(Tally, Option<String>)> {
        let is_blank_separated = self.rows.separator() == b' ';
        let tally = self.rows.finish()?;
        tally.judge_comments(is_blank_separated)?;
        let counts_rest = |(edges, _): &(u64, _)| edges.checked_add(1) == Some(tally.records);
        let notice = self.size_line.filter(counts_rest).map(|(_, notice)| notice);
        Ok((tally, notice))
    }
}
