//! Edge lists: tables with an edge in each row.
//!
//! A sample of fixed size settles the [`Layout`]; then `chunks` parses the rows in parallel.

mod body;
mod chunks;
mod doubts;
mod first_row;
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
pub use doubts::multiline_list;
pub use layout::{Layout, Numbering, is_tight};
pub use row::{Dialect, Flaw, LONGEST_ROW};
pub use sample::separator_name;

use super::columns::two_sets;
use super::origin::Origin;
use super::reading::Reading;
use super::source::{Source, lines};
use super::tally::{Tally, Warning};
use crate::base::error::Result;
use preamble::Preamble;
use std::io::BufRead;

const SAMPLE_BYTES: usize = 1 << 16;

/// Reads the top of an edge list, which settles how to read its rows.
pub fn open<'s, 'a: 's>(
    mut source: Source<'s>,
    origin: &Origin,
    reading: &mut Reading<'a>,
) -> Result<Rows<'s>> {
    let options = reading.options;
    let mut preamble = Preamble::read(&mut source, options.comment_marks())?;
    if preamble.is_bipartite && !options.bipartite && !options.one_set {
        return Err(two_sets("KONECT's header declares the two columns"));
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
        match plan.layout.check_comment(comment) {
            Err(_) if options.skip_missing => {
                tally.note(Warning::MissingEnd, *line, comment);
                continue;
            }
            checked => checked.map_err(|error| error.at_line(*line))?,
        }
        if plan.header_comment != Some(*line) && plan.layout.comment_may_be_edge(comment) {
            tally.note(Warning::EdgeInComment, *line, comment);
            if comment.iter().filter(|&&byte| byte == comment[0]).count() > 1 {
                tally.note(Warning::MarkedLabel, *line, comment);
            }
        }
    }
    Ok(Rows::new(source, plan.layout, tally, options))
}
