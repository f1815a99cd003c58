//! The general path: turns any row of a table into an edge, or says what is wrong with it.

use super::layout::{Layout, Numbering, Surplus};
use super::row::{Dialect, Field, Flaw, LISTS};
use super::{integers, words};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::input::batch_builder::BatchBuilder;
use crate::input::fault::{fault, shown};
use crate::input::number::{integer, is_number};
use crate::input::tally::Warning;
use crate::input::tokens::checked_node;

/// Reads whole rows. `builder.line` counts the lines.
pub fn read_chunk(mut text: &[u8], layout: &Layout, builder: &mut BatchBuilder) -> Result<()> {
    let (mut fields, has_integers) = (Vec::new(), layout.suits_integer_path());
    let utf8 = layout.suits_word_path().then(|| std::str::from_utf8(text).ok()).flatten();
    let is_ascii = utf8.is_some_and(str::is_ascii);
    loop {
        let fast_len = match utf8 {
            Some(all) => {
                words::read_rows(&all[all.len() - text.len()..], is_ascii, layout, builder)
            }
            None if has_integers => integers::read_rows(text, layout, builder),
            None => 0,
        };
        text = &text[fast_len..];
        builder.hand_over_if_full()?;
        if text.is_empty() {
            return Ok(());
        }
        builder.line += 1;
        let row = layout.dialect.split(text, &mut fields).map_err(Flaw::error).and_then(|row| {
            if row.is_comment {
                read_comment(row.text, layout, builder)
            } else {
                read_row(row.text, &mut fields, layout, builder)
            }?;
            Ok(row)
        });
        let row = row.map_err(|error| error.at_line(builder.line))?;
        builder.line += row.lines - 1;
        text = &text[row.len..];
    }
}

fn read_comment(text: &[u8], layout: &Layout, builder: &mut BatchBuilder) -> Result<()> {
    match layout.check_comment(text) {
        Err(_) if builder.options().skip_missing => return builder.drop_row(text),
        checked => checked?,
    }
    // Below the first edge, no separator makes such a line a likely comment.
    if layout.comment_may_be_edge(text) {
        builder.note(Warning::EdgeInComment, text);
        builder.note(Warning::MarkedLabel, text);
    }
    Ok(())
}

#[inline]
fn read_row<'t>(
    text: &'t [u8],
    fields: &mut Vec<Field<'t>>,
    layout: &Layout,
    builder: &mut BatchBuilder,
) -> Result<()> {
    let has_ends = layout.ends.iter().all(|&column| column < fields.len());
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    if fields.len() == 1 && layout.dialect.separator == b'\t' && layout.is_numeric {
        // Lists of numbers that were edited by hand mix tabs and spaces.
        Dialect { separator: b' ', ..layout.dialect }.split(text, fields).map_err(Flaw::error)?;
    }
    if fields.is_empty() {
        return Ok(());
    }
    if layout.is_header(fields) {
        builder.note(Warning::RepeatedHeader, text);
        return Ok(());
    }
    let [Some(source), Some(target)] = layout.ends.map(|column| fields.get(column)) else {
        if has_ends || builder.options().skip_missing {
            return builder.drop_row(b"");
        }
        let [first, second] = layout.ends.map(|column| column + 1);
        return Err(fault(format!(
            "{} is not an edge: it needs a label in columns {first} and {second}; mend the line, \
             give ⟨skip_missing=true⟩ to drop such rows, give ⟨format=adjlist⟩ if lines list neighbours, or see ⟨separator⟩ and ⟨skip_lines⟩",
            shown(text)
        )));
    };
    if fields.len() > layout.width {
        check_surplus(text, fields, layout, builder)?;
    }
    let weight = |builder: &mut BatchBuilder| read_weight(fields, layout, builder);
    let ends = [&*source.bytes(), &*target.bytes()];
    if let Some(nodes) = &layout.numbering {
        let weight = weight(builder)?;
        return builder.edge([numbered(ends[0], nodes, 0)?, numbered(ends[1], nodes, 1)?], weight);
    }
    if let [b'#' | b'%', ..] = ends[1] {
        builder.note(Warning::MarkedLabel, ends[1]);
    }
    builder.spelled_edge(ends, weight)
}

#[inline]
fn read_weight(
    fields: &[Field],
    layout: &Layout,
    builder: &mut BatchBuilder,
) -> Result<Option<f64>> {
    let field = |column: usize| fields.get(column).map(|field| field.bytes()).unwrap_or_default();
    let Some(key) = &layout.weight_key else {
        return layout.weight.map(|column| builder.weight(&field(column))).transpose();
    };
    match (weight_in_dict(&field(2), key), layout.weight) {
        (text, Some(_)) => builder.optional_weight(text),
        (None, None) => Ok(None),
        (Some(_), None) => Err(late_weight()),
    }
}

fn late_weight() -> Error {
    fault(
        "this edge has a weight, and others have none; give every edge one, give ⟨weights=false⟩ for \
         the bare edges, or give ⟨format=adjlist⟩ if lines list neighbours",
    )
}

fn numbered<'a>(text: &[u8], nodes: &Numbering<'a>, end: usize) -> Result<Label<'a>> {
    let refuse = || fault(format!("{} is not a row or column number; mend the line", shown(text)));
    let number = checked_node(integer(text).ok_or_else(refuse)?, nodes.counts[end])?;
    Ok(nodes.label(end, number))
}

/// A row with too many fields may hold a label with the separator in it, or many neighbours.
fn check_surplus(
    text: &[u8],
    fields: &[Field],
    layout: &Layout,
    builder: &mut BatchBuilder,
) -> Result<()> {
    let is_harmless = match (layout.surplus, fields) {
        (Surplus::Ignored, _) => return Ok(()),
        (Surplus::Refused, _) => false,
        (_, [_, _, _]) if layout.weight == Some(2) => return Ok(()),
        (_, [_, _, third]) if is_number(third.bytes()) => {
            if builder.options().weights.are_read() {
                return Err(late_weight());
            }
            true
        }
        _ => layout.is_numeric && fields.iter().any(|field| integer(&field.bytes()).is_none()),
    };
    if is_harmless {
        builder.note(Warning::LongRow, text);
        return Ok(());
    }
    let advice = if layout.is_numeric {
        LISTS
    } else {
        "quote labels that hold the separator, give ⟨separator⟩, or give ⟨format=adjlist⟩ if lines list neighbours"
    };
    Err(fault(format!(
        "{} has {} fields where {} are expected; {advice}; ⟨columns=1,2⟩ ignores the rest",
        shown(text),
        fields.len(),
        layout.width
    )))
}

/// The value after `key` in a dict as NetworkX writes it: `{'weight': np.float64(0.5)}`.
#[inline]
pub fn weight_in_dict<'t>(field: &'t [u8], key: &str) -> Option<&'t [u8]> {
    let dict = field.strip_prefix(b"{")?;
    let value = &dict[memchr::memmem::find(dict, key.as_bytes())? + key.len()..];
    let value = value.split(|byte| b",})".contains(byte)).next()?;
    value.rsplit(|&byte| byte == b'(').next().map(<[u8]>::trim_ascii)
}
