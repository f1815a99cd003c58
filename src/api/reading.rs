//! How to read an input, in the words of the command's flags.

use crate::base::error::{Error, Result};
use crate::build;
use crate::input::{self, Choice, Column, Duplicates, Format, LabelKind, Weights};
use encoding_rs::Encoding;

/// How to build a store. Each field is the flag of that name, and text is as the flag takes it.
/// Whatever is left unsaid is detected. `docs/inputs.md` has the rules.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// Replaces a store that was built from other input.
    pub force: bool,
    /// What a pair given several times weighs.
    pub duplicates: Duplicates,
    /// Insists that the edges have weights. Without this they are read if there are any.
    pub weights: bool,
    /// Reads them from this column or attribute.
    pub weight_column: Option<String>,
    /// Reads the bare edges, whatever weights the input has.
    pub no_weights: bool,
    /// Drops the rows that lack an end.
    pub skip_missing: bool,
    /// The values are a Laplacian's entries.
    pub laplacian: bool,
    /// Each line is a hyperedge.
    pub hypergraph: bool,
    /// Rows are memberships, and those that share this column are one hyperedge.
    pub group_by: Option<String>,
    /// The two ends of the edges are separate sets of nodes, even where their labels coincide.
    pub bipartite: bool,
    /// They are one set, whatever the names of their columns suggest.
    pub no_bipartite: bool,
    /// The nodes are the integers below this, with or without edges. Any other label is an error.
    pub nodes: Option<u64>,
    /// Such as `edgelist` or `mtx`.
    pub format: Option<String>,
    /// The file or folder to read in an archive.
    pub member: Option<String>,
    /// The columns of an edge's ends, by name or counted from 1.
    pub columns: Option<[String; 2]>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// `integer` or `text`.
    pub labels: Option<String>,
    /// Such as `tab`, or one character.
    pub separator: Option<String>,
    /// Such as `shift_jis`.
    pub encoding: Option<String>,
    /// The characters that start a comment line, or `none`.
    pub comments: Option<String>,
    /// A weight such as `1,234` has a decimal comma.
    pub decimal_comma: bool,
    /// Lines to drop from the top of each file.
    pub skip_lines: u64,
    /// Whether the input is a sparsifier for [`crate::Store::verify_reading`], which is expected to
    /// have weights. Only [`Self::choose_columns`] needs to be told.
    pub is_sparsifier: bool,
    /// What [`Self::choose_columns`] chose.
    pub(crate) table: Option<Choice>,
}

impl BuildOptions {
    pub(super) fn resolve(&self) -> Result<build::Options> {
        let format = parsed("--format", &self.format, str::parse)?;
        let column = parsed("--weights", &self.weight_column, str::parse)?;
        let insists = self.weights || self.laplacian || column.is_some();
        let weights = match column {
            Some(column) => Weights::Column(column),
            None if insists => Weights::Required,
            // A membership counts once, whatever values its row has.
            None if self.no_weights || self.group_by.is_some() => Weights::Ignored,
            None => Weights::Detected,
        };
        let input = input::Options {
            format,
            columns: self.columns.as_ref().map(parse_columns).transpose()?,
            header: self.header,
            labels: parsed("--labels", &self.labels, parse_labels)?,
            separator: parsed("--separator", &self.separator, parse_separator)?,
            encoding: parsed("--encoding", &self.encoding, parse_encoding)?,
            comments: parsed("--comments", &self.comments, parse_comments)?,
            decimal_comma: self.decimal_comma,
            skip_lines: self.skip_lines,
            weights,
            skip_missing: self.skip_missing,
            sparsifier: self.is_sparsifier,
            one_set: self.no_bipartite,
            table: self.table.clone(),
            laplacian: self.laplacian,
            hypergraph: self.hypergraph
                || self.group_by.is_some()
                || matches!(format, Some(Format::HyperedgeList | Format::HMetis)),
            group_by: parsed("--group-by", &self.group_by, str::parse)?,
            bipartite: self.bipartite,
            nodes: self.nodes,
            member: self.member.clone(),
            ..input::Options::default()
        };
        let (is_hypergraph, has_weights) = (input.hypergraph, insists);
        let conflict = match self.duplicates {
            _ if self.no_weights && insists => {
                "--no-weights contradicts --weights and --laplacian; drop one"
            }
            _ if self.bipartite && self.no_bipartite => {
                "--no-bipartite contradicts --bipartite; drop one"
            }
            _ if self.bipartite && is_hypergraph => {
                "a hypergraph has one set of nodes; drop --bipartite"
            }
            _ if self.bipartite && self.nodes.is_some() => {
                "a bipartite graph has two sets of nodes; drop --nodes"
            }
            _ if self.bipartite && self.laplacian => {
                "a Laplacian has one set of nodes; drop --bipartite"
            }
            _ if self.group_by.is_some() && has_weights => {
                "a hypergraph has no weights; drop --weights"
            }
            _ if is_hypergraph
                && self.group_by.is_none()
                && (has_weights || input.columns.is_some()) =>
            {
                "a hypergraph has no columns or weights; drop --columns and --weights"
            }
            Duplicates::Max | Duplicates::Sum if is_hypergraph => {
                "a hypergraph counts repeats; drop --duplicates"
            }
            Duplicates::Max if self.no_weights => {
                "--duplicates max chooses among weights; drop it, or --no-weights"
            }
            duplicates => return Ok(build::Options { input, duplicates, force: self.force }),
        };
        Err(Error::Invalid(conflict.into()))
    }
}

fn parsed<T>(
    flag: &str,
    text: &Option<String>,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Result<Option<T>> {
    let refuse = |text: &str, cause| Error::Invalid(format!("{flag} cannot be {text:?}: {cause}"));
    text.as_deref().map(|text| parse(text).map_err(|cause| refuse(text, cause))).transpose()
}

fn parse_columns([first, second]: &[String; 2]) -> Result<[Column; 2]> {
    let both = match first == second {
        true => Err("expected two different columns, such as 2,3 or from,to".into()),
        false => first.parse().and_then(|first| Ok([first, second.parse()?])),
    };
    both.map_err(|cause| Error::Invalid(format!("--columns cannot be {first},{second}: {cause}")))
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
