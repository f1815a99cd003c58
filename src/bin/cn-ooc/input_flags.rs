//! The flags that say how to read an input.

use cn_ooc::internal::input::{Column, Format, LabelKind, Options, WeightColumn};
use cn_ooc::{Error, Result};
use encoding_rs::Encoding;
use std::path::Path;

#[derive(clap::Args)]
pub struct InputFlags {
    /// edgelist, adjlist, sif, mtx, metis, dimacs, pajek, gml, graphml, parquet, hyperedges or
    /// hmetis [default: detected]
    #[arg(long, help_heading = HEADING)]
    format: Option<Format>,
    /// The file or folder to read in a tar or zip archive [default: picked by name]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    member: Option<String>,
    /// The columns of an edge's two ends, by name or counted from 1
    #[arg(long, value_name = "A,B", value_parser = parse_columns, help_heading = HEADING)]
    columns: Option<[Column; 2]>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header", help_heading = HEADING)]
    header: bool,
    /// The first row is an edge
    #[arg(long, help_heading = HEADING)]
    no_header: bool,
    /// integer refuses any other label; text takes every label exactly as spelled
    #[arg(long, value_name = "integer|text", value_parser = parse_labels, help_heading = HEADING)]
    labels: Option<LabelKind>,
    /// What stands between fields: space, tab, comma, semicolon, bar or one character
    #[arg(long, value_name = "NAME", value_parser = parse_separator, help_heading = HEADING)]
    separator: Option<u8>,
    /// The text's encoding, such as shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding, help_heading = HEADING)]
    encoding: Option<&'static Encoding>,
    /// The characters that start a comment line, or none [default: #%]
    #[arg(long, value_name = "CHARS", value_parser = parse_comments, help_heading = HEADING)]
    comments: Option<String>,
    /// A weight such as 1,234 has a decimal comma
    #[arg(long, help_heading = HEADING)]
    decimal_comma: bool,
    /// Drop this many lines from the top of each file
    #[arg(long, value_name = "N", help_heading = HEADING)]
    skip_lines: Option<u64>,
    /// Read edge weights: the format's own or column 3, or else the column given
    #[arg(long, value_name = "COLUMN", value_parser = parse_weights, help_heading = HEADING)]
    weights: Option<Option<Column>>,
    /// The values are a Laplacian's entries: negate them, and drop the diagonal
    #[arg(long, help_heading = HEADING)]
    laplacian: bool,
    /// Each line is a hyperedge, or the file is hMETIS
    #[arg(long, help_heading = HEADING)]
    hypergraph: bool,
}

const HEADING: &str = "Reading the input";

impl InputFlags {
    pub fn options(&self) -> Result<Options> {
        let hypergraph =
            self.hypergraph || matches!(self.format, Some(Format::HyperedgeList | Format::HMetis));
        let weights = self.weights.clone().or(self.laplacian.then_some(None));
        if hypergraph && (weights.is_some() || self.columns.is_some()) {
            let message = "a hypergraph has no columns or weights; drop --columns and --weights";
            return Err(Error::Invalid(message.into()));
        }
        Ok(Options {
            format: self.format,
            columns: self.columns.clone(),
            header: (self.header || self.no_header).then_some(self.header),
            labels: self.labels,
            separator: self.separator,
            encoding: self.encoding,
            comments: self.comments.clone(),
            decimal_comma: self.decimal_comma,
            skip_lines: self.skip_lines.unwrap_or(0),
            weights: weights.map(|given| given.map_or(WeightColumn::Default, WeightColumn::Given)),
            laplacian: self.laplacian,
            hypergraph,
            member: self.member.clone(),
            ..Options::default()
        })
    }
}

fn parse_columns(text: &str) -> Result<[Column; 2], String> {
    match text.split(',').collect::<Vec<_>>()[..] {
        [first, second] if first != second => Ok([first.parse()?, second.parse()?]),
        _ => Err("expected two different columns, such as 2,3 or from,to".into()),
    }
}

fn parse_labels(text: &str) -> Result<LabelKind, String> {
    match text {
        "integer" => Ok(LabelKind::Integer),
        "text" => Ok(LabelKind::Text),
        _ => Err("expected integer or text".into()),
    }
}

fn parse_separator(text: &str) -> Result<u8, String> {
    match (text, text.as_bytes()) {
        ("space", _) => Ok(b' '),
        ("tab" | "\\t", _) => Ok(b'\t'),
        ("comma", _) => Ok(b','),
        ("semicolon", _) => Ok(b';'),
        ("bar", _) => Ok(b'|'),
        // Hive's separator, which is hard to type.
        ("\\x01" | "\\001" | "\\u0001" | "^A", _) => Ok(1),
        (_, &[byte]) if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("expected space, tab, comma, semicolon, bar or one punctuation mark".into()),
    }
}

fn parse_comments(text: &str) -> Result<String, String> {
    match text {
        "none" => Ok(String::new()),
        _ if text.bytes().all(|byte| byte.is_ascii_punctuation() && byte != b'"') => {
            Ok(text.into())
        }
        _ => Err("expected punctuation marks such as '#%', or none".into()),
    }
}

fn parse_encoding(text: &str) -> Result<&'static Encoding, String> {
    let known = |name: &str| Encoding::for_label_no_replacement(name.as_bytes());
    known(text)
        .or_else(|| known(&text.replace('-', "")))
        .ok_or("expected a name such as utf-8, utf-16le, windows-1251, macintosh or gbk".into())
}

/// The column is optional, so in `--weights graph.txt` the file would pass for one.
fn parse_weights(text: &str) -> Result<Column, String> {
    let is_number = text.parse::<usize>().is_ok();
    if text == "-" || (!is_number && Path::new(text).exists()) {
        return Err("that is an input, not a column; put --weights after the inputs".into());
    }
    text.parse()
}
