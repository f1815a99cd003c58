//! The general path: turns any row of a table into an edge, or says what is wrong with it.

use super::layout::{Layout, Numbering, Surplus};
use super::row::{Dialect, Field, Flaw, LISTS};
use super::{integers, words};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::input::fault::{fault, shown};
use crate::input::number::{integer, is_number};
use crate::input::outlet::Outlet;
use crate::input::tally::Oddity;
use crate::input::tokens::checked_node;

/// Reads whole rows. `outlet.line` counts the lines.
pub fn read_chunk(mut text: &[u8], layout: &Layout, outlet: &mut Outlet) -> Result<()> {
    let (mut fields, has_integers) = (Vec::new(), layout.suits_integer_path());
    let utf8 = layout.suits_word_path().then(|| std::str::from_utf8(text).ok()).flatten();
    let is_ascii = utf8.is_some_and(str::is_ascii);
    loop {
        let fast_len = match utf8 {
            Some(all) => words::read_rows(&all[all.len() - text.len()..], is_ascii, layout, outlet),
            None if has_integers => integers::read_rows(text, layout, outlet),
            None => 0,
        };
        text = &text[fast_len..];
        outlet.hand_over_if_full()?;
        if text.is_empty() {
            return Ok(());
        }
        outlet.line += 1;
        let row = layout.dialect.split(text, &mut fields).map_err(Flaw::error).and_then(|row| {
            match row.is_comment {
                true => read_comment(row.text, layout, outlet),
                false => read_row(row.text, &mut fields, layout, outlet),
            }?;
            Ok(row)
        });
        let row = row.map_err(|error| error.at_line(outlet.line))?;
        outlet.line += row.lines - 1;
        text = &text[row.len..];
    }
}

fn read_comment(text: &[u8], layout: &Layout, outlet: &mut Outlet) -> Result<()> {
    match layout.check_comment(text) {
        Err(_) if outlet.options().skip_missing => return outlet.drop_row(text),
        checked => checked?,
    }
    // Below the first edge, no separator makes such a line a likely comment.
    if layout.comment_may_be_edge(text) {
        outlet.note(Oddity::EdgeInComment, text);
        outlet.note(Oddity::MarkedLabel, text);
    }
    Ok(())
}

#[inline]
fn read_row<'t>(
    text: &'t [u8],
    fields: &mut Vec<Field<'t>>,
    layout: &Layout,
    outlet: &mut Outlet,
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
        outlet.note(Oddity::RepeatedHeader, text);
        return Ok(());
    }
    let [Some(source), Some(target)] = layout.ends.map(|column| fields.get(column)) else {
        if has_ends || outlet.options().skip_missing {
            return outlet.drop_row(b"");
        }
        let [first, second] = layout.ends.map(|column| column + 1);
        return Err(fault(format!(
            "{} is not an edge: it needs a label in columns {first} and {second}; mend the line, \
             give ⟨skip_missing=true⟩ to drop such rows, give ⟨format=adjlist⟩ if lines list neighbours, or see ⟨separator⟩ and ⟨skip_lines⟩",
            shown(text)
        )));
    };
    if fields.len() > layout.width {
        check_surplus(text, fields, layout, outlet)?;
    }
    let weight = |outlet: &mut Outlet| read_weight(fields, layout, outlet);
    let ends = [&*source.bytes(), &*target.bytes()];
    if let Some(nodes) = &layout.numbering {
        let weight = weight(outlet)?;
        return outlet.edge([numbered(ends[0], nodes, 0)?, numbered(ends[1], nodes, 1)?], weight);
    }
    if let [b'#' | b'%', ..] = ends[1] {
        outlet.note(Oddity::MarkedLabel, ends[1]);
    }
    outlet.spelled_edge(ends, weight)
}

#[inline]
fn read_weight(fields: &[Field], layout: &Layout, outlet: &mut Outlet) -> Result<Option<f64>> {
    let field = |column: usize| fields.get(column).map(|field| field.bytes()).unwrap_or_default();
    let Some(key) = &layout.weight_key else {
        return layout.weight.map(|column| outlet.weight(&field(column))).transpose();
    };
    match (weight_in_dict(&field(2), key), layout.weight) {
        (text, Some(_)) => outlet.optional_weight(text),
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
    outlet: &mut Outlet,
) -> Result<()> {
    let is_harmless = match (layout.surplus, fields) {
        (Surplus::Ignored, _) => return Ok(()),
        (Surplus::Refused, _) => false,
        (_, [_, _, _]) if layout.weight == Some(2) => return Ok(()),
        (_, [_, _, third]) if is_number(third.bytes()) => {
            if outlet.options().weights.are_read() {
                return Err(late_weight());
            }
            true
        }
        _ => layout.is_numeric && fields.iter().any(|field| integer(&field.bytes()).is_none()),
    };
    if is_harmless {
        outlet.note(Oddity::LongRow, text);
        return Ok(());
    }
    let advice = match layout.is_numeric {
        true => LISTS,
        false => {
            "quote labels that hold the separator, give ⟨separator⟩, or give ⟨format=adjlist⟩ if lines list neighbours"
        }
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
