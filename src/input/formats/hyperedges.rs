//! Hypergraphs: a list with one hyperedge to a line, and hMETIS.

use super::check_count;
use crate::base::error::Result;
use crate::base::label::Label;
use crate::input::batch_builder::{BatchBuilder, Spelling};
use crate::input::fault::{error_cell, fault, shown};
use crate::input::names::check_node_count;
use crate::input::number::{integer, is_error_cell, is_number};
use crate::input::reading::Reading;
use crate::input::source::{Source, lines, words};
use crate::input::table::{is_tight, separator_name};
use crate::input::tally::{Tally, Warning};
use crate::input::tokens::Tokens;
use crate::runtime::budget::Reservation;

/// A slot, a text label's place, and room for both vectors to grow.
const BYTES_PER_MEMBER: u64 = 24;
/// A hyperedge of up to this size fits in what is reserved for every batch.
const FREE_BYTES: u64 = 1 << 19;

/// Pays for the hyperedge being read, since a batch must hold it whole.
struct Meter {
    memory: Reservation,
    bytes: u64,
}

impl Meter {
    fn new(reading: &Reading) -> Result<Self> {
        Ok(Self { memory: reading.context.budget.reserve(0, "a hyperedge")?, bytes: 0 })
    }

    fn add_member(&mut self, text_len: usize, line: u64) -> Result<()> {
        let before = self.bytes / FREE_BYTES;
        self.bytes += BYTES_PER_MEMBER + 2 * text_len as u64;
        if self.bytes > u32::MAX.into() {
            return Err(fault("this hyperedge is past the limit of 4 GiB; leave it out"));
        }
        if self.bytes / FREE_BYTES > before {
            self.memory
                .grow_to(self.bytes + FREE_BYTES, &format!("the hyperedge on line {line}"))?;
        }
        Ok(())
    }

    fn end(&mut self, builder: &mut BatchBuilder) -> Result<()> {
        self.bytes = 0;
        builder.end_hyperedge()
    }
}

/// Reads one hyperedge from each line.
pub fn read_list(mut source: Source, reading: &mut Reading) -> Result<Tally> {
    let options = reading.options;
    let comments = options.comment_marks();
    let head = source.peek(1 << 16)?;
    let rows = || {
        lines(head)
            .filter(|line| line.trim_ascii().first().is_some_and(|first| !comments.contains(first)))
    };
    // Quoted text is every other piece between quotes.
    let unquoted = || rows().flat_map(|row| row.split(|&byte| byte == b'"').step_by(2));
    let found = b"\t;,|".iter().copied().find(|mark| unquoted().any(|text| text.contains(mark)));
    let members = || {
        rows()
            .flat_map(|row| row.split(|byte| b"\t;,| \"".contains(byte)))
            .filter(|member| !member.is_empty())
    };
    let is_numeric = 2 * members().filter(|member| is_number(member)).count() > members().count();
    let separator =
        options.separator.or(found.filter(|&mark| mark != b'\t' || !is_numeric)).unwrap_or(b' ');
    let sizes = rows().next().and_then(|row| words(row).map(integer).collect::<Option<Vec<_>>>());
    reading.detected.push(format!("{}-separated", separator_name(separator)));

    let tally = reading.by_lines(source, |tokens, reading| {
        tokens.separator = separator;
        let (mut meter, mut builder) = (Meter::new(reading)?, reading.builder());
        builder.spelling =
            Spelling::of(options, if is_numeric { Spelling::Numbers } else { Spelling::Names });
        if options.header == Some(true) {
            tokens.next_filled_line(comments)?;
        }
        while tokens.next_filled_line(if options.comments.is_none() { b"" } else { comments })? {
            builder.line = tokens.line();
            if tokens.peek()?.is_some_and(|first| comments.contains(&first)) {
                note_comment(tokens, is_numeric, &mut builder)?;
                continue;
            }
            while let Some(member) = tokens.field()? {
                if let [b'#' | b'%', ..] = member {
                    builder.note(Warning::MarkedLabel, member);
                }
                meter.add_member(member.len(), builder.line)?;
                builder.spelled_member(member)?;
            }
            meter.end(&mut builder)?;
        }
        builder.finish()
    })?;
    tally.judge_comments(true)?;
    if let Some(&[hyperedges, nodes] | &[hyperedges, nodes, 0 | 1]) = sizes.as_deref()
        && hyperedges == tally.records - tally.records.min(1)
        && options.format.is_none()
    {
        let sizes = shown(format!("{hyperedges} {nodes}"));
        let doubt = format!("the first line, {sizes}, may give the sizes of an hMETIS file");
        // In a short list that may well be chance.
        if hyperedges >= 16 {
            return Err(fault(format!("{doubt}; give ⟨format=hmetis⟩ or ⟨format=hyperedges⟩")));
        }
        reading.notice(format!("{doubt}; if so, give ⟨format=hmetis⟩"));
    }
    Ok(tally)
}

/// Tallies a comment that may be a hyperedge of hashtags.
fn note_comment(tokens: &mut Tokens, is_numeric: bool, builder: &mut BatchBuilder) -> Result<()> {
    let first = tokens.word()?.to_vec();
    if is_error_cell(&first) {
        return if builder.options().skip_missing {
            builder.drop_row(&first)
        } else {
            Err(error_cell(&first))
        };
    }
    if is_tight(&first) && !is_numeric {
        builder.note(Warning::EdgeInComment, &first);
        if first[1..].contains(&first[0]) || tokens.peek()? == Some(first[0]) {
            builder.note(Warning::MarkedLabel, &first);
        }
    }
    Ok(())
}

/// Reads `hyperedges nodes [format]`, a line for each hyperedge, then perhaps one for each node.
pub fn read_hmetis(tokens: &mut Tokens, reading: &mut Reading) -> Result<Tally> {
    if !tokens.next_filled_line(b"%")? {
        return Ok(Tally::default());
    }
    let declared = tokens.required("the number of hyperedges")?;
    let count = tokens.required("the number of nodes")?;
    // Two binary digits: nodes have weights, hyperedges have weights.
    let format = tokens.integer()?.unwrap_or(0);
    if ![0, 1, 10, 11].contains(&format) || tokens.peek()?.is_some() {
        return Err(fault(
            "this is not the first line of hMETIS; mend it, or give ⟨format=hyperedges⟩",
        ));
    }
    check_node_count(count, &reading.context.budget)?;
    if format >= 10 {
        reading.notice("the weights of the nodes are ignored");
    }
    reading.counts_from_one = true;
    let heeds_weights = reading.options.weights.are_read();
    let (mut meter, mut builder) = (Meter::new(reading)?, reading.builder());
    while builder.tally.records < declared && tokens.next_filled_line(b"%")? {
        if format % 10 == 1 && tokens.field()? != Some(b"1") && heeds_weights {
            return Err(fault(
                "this hyperedge has a weight, and cn-ooc counts each hyperedge once; repeat its \
                 line instead, or give ⟨weights=false⟩",
            ));
        }
        if tokens.peek()?.is_none() {
            return Err(fault("this hyperedge has a weight and no node; mend the line"));
        }
        while let Some(node) = tokens.node(count)? {
            meter.add_member(0, tokens.line())?;
            builder.batch.push(Label::Integer(node));
        }
        meter.end(&mut builder)?;
    }
    check_count(builder.tally.records, declared, "hyperedges")?;
    let mut rest = 0;
    while tokens.next_filled_line(b"%")? {
        rest += 1;
    }
    match format {
        10.. => check_count(rest, count, "node weights")?,
        _ => check_count(declared + rest, declared, "hyperedges")?,
    }
    builder.numbered_nodes(count, None)?;
    builder.finish()
}
