//! Adjacency lists: a node and its neighbours on each line. SIF has a relation between them.

use crate::base::error::Result;
use crate::input::batch::Content;
use crate::input::batch_builder::{BatchBuilder, Spelling};
use crate::input::fault::{error_cell, fault};
use crate::input::number::{is_error_cell, is_number};
use crate::input::options::Format;
use crate::input::reading::Reading;
use crate::input::source::{Source, lines, words};
use crate::input::table::{is_tight, multiline_list, separator_name};
use crate::input::tally::{Tally, Warning};
use crate::input::tokens::Tokens;

/// Between numbers any of these may stand, as in `7: [1, 2]`.
const PUNCTUATION: &[u8] = b" \t,;|:[](){}";

/// Whether the file starts as NetworkX starts its lists: the program, the time, the graph's name.
pub fn is_from_networkx(head: &[u8]) -> bool {
    let top: Vec<_> = lines(head).take(3).collect();
    matches!(top[..], [[b'#', ..], time, [b'#', ..]] if time.starts_with(b"# GMT "))
}

pub fn read(mut source: Source, format: Format, reading: &mut Reading) -> Result<Tally> {
    let (options, has_relation) = (reading.options, format == Format::Sif);
    let comments = options.comment_marks();
    reading.use_weights(false)?;
    let head = source.peek(1 << 16)?;
    let is_row = |line: &&[u8]| line.trim_ascii().first().is_some_and(|b| !comments.contains(b));
    let rows = || lines(head).filter(is_row).skip(usize::from(options.header == Some(true)));
    let has_dict = |row: &[u8]| row.ends_with(b"{}") || memchr::memmem::find(row, b"{'").is_some();
    if rows().any(has_dict) {
        return Err(multiline_list());
    }
    if options.bipartite && is_from_networkx(head) {
        return Err(fault(
            "NetworkX starts a line with the nodes of either side, so this does not tell two sets \
             apart; write it with networkx.bipartite.write_edgelist",
        ));
    }
    let labels = || {
        let pieces = rows().flat_map(|row| pieces(row).enumerate());
        pieces.filter(|&(place, _)| !has_relation || place != 1).map(|(_, label)| label)
    };
    let is_numeric = 2 * labels().filter(|label| is_number(label)).count() > labels().count();
    let splits_numbers =
        is_numeric && !has_relation && options.separator.is_none() && options.labels.is_none();
    // NetworkX and Cytoscape never quote, so a comma between blanks is a part of a label.
    let has_blanks = rows().any(|row| words(row).nth(1).is_some());
    let is_unquoted = has_relation || is_from_networkx(head);
    let marks: &[u8] = if is_unquoted && has_blanks { b"\t" } else { b"\t;,|" };
    let unquoted = || rows().flat_map(|row| row.split(|&byte| byte == b'"').step_by(2));
    let found = marks.iter().copied().find(|mark| unquoted().any(|text| text.contains(mark)));
    let separator = options.separator.or(found).unwrap_or(b' ');
    if is_from_networkx(head) && rows().any(|row| row.starts_with(b"(") && row.contains(&b',')) {
        return Err(fault(
            "the nodes are tuples, whose blanks cut them apart; give them plain labels",
        ));
    }
    // A search for nearest neighbours pads its short rows so.
    let is_padded = is_numeric
        && options.labels.is_none()
        && labels().all(|label| label == b"-1" || !label.starts_with(b"-"));
    reading.detected.push(format!("{}-separated", separator_name(separator)));

    let tally = reading.by_lines(source, |tokens, reading| {
        tokens.separator = separator;
        let mut builder = reading.builder();
        builder.nodes.content = Content::Sources;
        builder.spelling =
            Spelling::of(options, if is_numeric { Spelling::Numbers } else { Spelling::Names });
        if options.header == Some(true) {
            tokens.next_filled_line(comments)?;
        }
        let mut line =
            Line { node: Vec::new(), fields: 0, has_relation, splits_numbers, is_padded };
        while tokens.next_filled_line(if options.comments.is_none() { b"" } else { comments })? {
            builder.line = tokens.line();
            match tokens.peek()? {
                Some(first) if comments.contains(&first) => {
                    note_comment(tokens, is_numeric, &mut builder)?
                }
                _ => line.read(tokens, &mut builder)?,
            }
        }
        builder.finish()
    })?;
    tally.judge_comments(true)?;
    Ok(tally)
}

fn pieces(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| PUNCTUATION.contains(byte)).filter(|piece| !piece.is_empty())
}

/// Tallies a comment that may be the line of a hashtag.
fn note_comment(tokens: &mut Tokens, is_numeric: bool, builder: &mut BatchBuilder) -> Result<()> {
    match tokens.word()? {
        first if is_error_cell(first) && builder.options().skip_missing => {
            builder.drop_row(first)?
        }
        first if is_error_cell(first) => return Err(error_cell(first)),
        // NetworkX starts with the path of the program.
        first if is_tight(first) && !is_numeric && builder.line > 1 => {
            builder.note(Warning::EdgeInComment, first);
        }
        _ => {}
    }
    Ok(())
}

struct Line {
    node: Vec<u8>,
    /// How many have been read.
    fields: u64,
    has_relation: bool,
    splits_numbers: bool,
    /// Whether -1 stands for a missing neighbour.
    is_padded: bool,
}

impl Line {
    fn read(&mut self, tokens: &mut Tokens, builder: &mut BatchBuilder) -> Result<()> {
        self.fields = 0;
        while let Some(field) = tokens.field()? {
            match field {
                // The rest of the line is a remark.
                [b'#'] | [b'#', b' ', ..] => break,
                _ if self.splits_numbers => {
                    pieces(field).try_for_each(|piece| self.add(piece, builder))?
                }
                _ => self.add(field, builder)?,
            }
        }
        match self.fields {
            1 => builder.spelled_node(&self.node),
            2 if self.has_relation => Err(fault("a relation lacks its second node; mend the line")),
            _ => Ok(()),
        }
    }

    fn add(&mut self, label: &[u8], builder: &mut BatchBuilder) -> Result<()> {
        self.fields += 1;
        match self.fields {
            1 => label.strip_suffix(b":").unwrap_or(label).clone_into(&mut self.node),
            2 if self.has_relation => {}
            _ if self.is_padded && label == b"-1" => {
                builder.drop_row(label)?;
                builder.spelled_node(&self.node)?;
            }
            _ => {
                if let [b'#' | b'%', ..] = label {
                    builder.note(Warning::MarkedLabel, label);
                }
                builder.spelled_edge([&self.node, label], |_| Ok(None))?;
            }
        }
        Ok(())
    }
}
