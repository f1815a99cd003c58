//! Edge lists: tables with an edge in each row.
//!
//! A sample of fixed size settles the [`Layout`]; then `chunks` parses the rows in parallel.

mod body;
mod chunks;
pub mod columns;
mod doubts;
mod header;
mod integers;
mod layout;
mod plan;
mod preamble;
mod row;
mod sample;
mod words;

pub use chunks::read_all;
pub use layout::{Layout, Numbering, is_tight};
pub use plan::Header;
pub use row::{Dialect, Flaw, LONGEST_ROW};
pub use sample::separator_name;

use super::fault::fault;
use super::read::Reading;
use super::source::{Source, lines};
use super::tally::{Oddity, Tally};
use crate::error::Result;
use preamble::Preamble;
use std::io::BufRead;

const SAMPLE_BYTES: usize = 1 << 16;

/// Reads an edge list.
pub fn read(mut source: Source, reading: &mut Reading) -> Result<Tally> {
    let options = reading.options;
    let preamble = Preamble::read(&mut source, options.comment_marks())?;
    if preamble.is_bipartite && options.columns.is_none() {
        return Err(fault(
            "this KONECT graph is bipartite, so node 1 of the first column is not node 1 of the \
             second; give the columns different labels, or --columns 1,2 to merge them",
        ));
    }
    let has_long_lines = lines(source.peek(SAMPLE_BYTES)?).nth(8).is_none();
    let sample_bytes = if has_long_lines { LONGEST_ROW + SAMPLE_BYTES } else { SAMPLE_BYTES };
    let lines_before = source.lines;
    let text = source.peek(sample_bytes)?;
    let plan = plan::make(text, text.len() < sample_bytes, lines_before, &preamble, reading)?;
    source.consume(plan.offset);
    source.lines += plan.lines;

    let mut tally = Tally::default();
    for (line, comment) in &preamble.tight {
        if plan.header_comment != Some(*line) && plan.layout.comment_may_be_edge(comment) {
            tally.note(Oddity::EdgeInComment, *line, comment);
            if comment.iter().filter(|&&byte| byte == comment[0]).count() > 1 {
                tally.note(Oddity::MarkedLabel, *line, comment);
            }
        }
    }
    let tally = read_all(source, &plan.layout, tally, reading)?;
    tally.judge_comments(plan.layout.dialect.separator == b' ')?;
    if let Some((_, cause)) =
        plan.size_line.filter(|(edges, _)| edges.checked_add(1) == Some(tally.records))
    {
        reading.notice(cause);
    }
    Ok(tally)
}
