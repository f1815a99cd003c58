//! The options that say how to read an input.

use crate::base::error::{Error, Result};
use crate::build;
use crate::input::{self, Choice, Column, Duplicates, Format, Weights};
use crate::store::Similarity;
use encoding_rs::Encoding;

/// Where `--help` lists these options.
#[cfg(feature = "cli")]
const HEADING: &str = "Reading the input";

/// How to build a store. Whatever is left unsaid is detected, and `docs/inputs.md` has the rules.
///
/// Each field is the flag and the Python keyword of that name, and text is as the flag takes it.
// The command declares the skipped ones itself, since they take another form or only suit a graph.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args), command(about = None, long_about = None))]
#[non_exhaustive]
pub struct BuildOptions {
    /// edgelist, adjlist, sif, mtx, metis, dimacs, pajek, gml, graphml, parquet, npy, npz,
    /// hyperedges or hmetis. By default it is detected.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub format: Option<String>,
    /// The file or folder to read in a tar or zip archive. By default it is picked by name.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", help_heading = HEADING))]
    pub member: Option<String>,
    /// integer refuses any other label, and text takes every label exactly as spelled.
    #[cfg_attr(feature = "cli", arg(long, value_name = "integer|text", help_heading = HEADING))]
    pub labels: Option<String>,
    /// What stands between fields: space, tab, comma, semicolon, bar or one character.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", help_heading = HEADING))]
    pub separator: Option<String>,
    /// The text's encoding, such as shift_jis. By default its byte-order mark says, or it is UTF-8.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME", help_heading = HEADING))]
    pub encoding: Option<String>,
    /// The characters that start a comment line, or none. By default # and %.
    #[cfg_attr(feature = "cli", arg(long, value_name = "CHARS", help_heading = HEADING))]
    pub comments: Option<String>,
    /// A weight such as 1,234 has a decimal comma.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub decimal_comma: bool,
    /// Drops this many lines from the top of each file.
    #[cfg_attr(feature = "cli", arg(long, default_value = "0", value_name = "N", help_heading = HEADING))]
    pub skip_lines: u64,
    /// Reads the bare edges, whatever weights the input has.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub no_weights: bool,
    /// What a pair given several times weighs: max, the largest of its weights; sum, where a line
    /// without a weight weighs 1; or refuse, an error unless they agree. By default weights in one
    /// direction add up, and the two directions count once if they always agree.
    #[cfg_attr(feature = "cli", arg(long, default_value = "auto", help_heading = HEADING))]
    pub duplicates: Duplicates,
    /// Drops and counts the rows that lack an end.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub skip_missing: bool,
    /// The values are a Laplacian's entries: negates them, and drops the diagonal.
    #[cfg_attr(feature = "cli", arg(long, help_heading = HEADING))]
    pub laplacian: bool,
    /// The columns of an edge's ends, by name or counted from 1.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub columns: Option<[String; 2]>,
    /// Whether the first row names the columns.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub header: Option<bool>,
    /// Insists that the edges have weights. Without this they are read if there are any.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub weights: bool,
    /// Reads them from this column or attribute.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub weight_column: Option<String>,
    /// Replaces a store that was built from other input.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub force: bool,
    /// Each line is a hyperedge.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub hypergraph: bool,
    /// Rows are memberships, and those that share this column are one hyperedge.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub group_by: Option<String>,
    /// What a pair of a hypergraph or of `group_by` weighs.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub similarity: Option<Similarity>,
    /// Leaves out, and counts, the groups that have more members than this.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub max_group: Option<u64>,
    /// The two ends of the edges are separate sets of nodes, even where their labels coincide.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub bipartite: bool,
    /// They are one set, whatever the names of their columns suggest.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub no_bipartite: bool,
    /// The nodes are the integers below this, with or without edges. Any other label is an error.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub nodes: Option<u64>,
    /// Whether the input is a sparsifier for [`crate::Store::verify_reading`], which is expected to
    /// have weights. Only [`Self::choose_columns`] needs to be told.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub is_sparsifier: bool,
    /// What [`Self::choose_columns`] chose.
    #[cfg_attr(feature = "cli", arg(skip))]
    pub(crate) table: Option<Choice>,
}

impl BuildOptions {
    pub(super) fn resolve(&self) -> Result<build::BuildSettings> {
        let format = self.format.as_deref().map(parse_format).transpose()?;
        let column = parsed("⟨weights⟩", &self.weight_column, str::parse)?;
        let insists = self.weights || self.laplacian || column.is_some();
        let weights = match column {
            Some(column) => Weights::Column(column),
            None if insists => Weights::Required,
            // A membership counts once, unless its values are asked for.
            None if self.no_weights || self.group_by.is_some() => Weights::Ignored,
            None => Weights::Detected,
        };
        let input = input::ReadOptions {
            format,
            columns: self.columns.as_ref().map(parse_columns).transpose()?,
            header: self.header,
            labels: self.labels.as_deref().map(str::parse).transpose()?,
            separator: parsed("⟨separator⟩", &self.separator, parse_separator)?,
            encoding: parsed("⟨encoding⟩", &self.encoding, parse_encoding)?,
            comments: parsed("⟨comments⟩", &self.comments, parse_comments)?,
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
            group_by: parsed("⟨group_by⟩", &self.group_by, str::parse)?,
            bipartite: self.bipartite,
            nodes: self.nodes,
            member: self.member.clone(),
            ..input::ReadOptions::default()
        };
        let (is_hypergraph, has_weights) = (input.hypergraph, insists);
        let conflict = match self.duplicates {
            _ if self.no_weights && insists => {
                "⟨weights=false⟩ contradicts ⟨weights⟩ and ⟨laplacian⟩; drop one"
            }
            _ if self.bipartite && self.no_bipartite => {
                "⟨bipartite=false⟩ contradicts ⟨bipartite⟩; drop one"
            }
            _ if self.bipartite && is_hypergraph => {
                "a hypergraph has one set of nodes; drop ⟨bipartite⟩"
            }
            _ if self.bipartite && self.nodes.is_some() => {
                "a bipartite graph has two sets of nodes; drop ⟨nodes⟩"
            }
            _ if self.bipartite && self.laplacian => {
                "a Laplacian has one set of nodes; drop ⟨bipartite⟩"
            }
            _ if !is_hypergraph && (self.similarity.is_some() || self.max_group.is_some()) => {
                "⟨similarity⟩ and ⟨max_group⟩ are for a projection; give ⟨group_by=COLUMN⟩ or ⟨hypergraph=true⟩"
            }
            _ if self.max_group.is_some_and(|most| most < 2) => "⟨max_group⟩ must be at least 2",
            _ if is_hypergraph && self.laplacian => "a Laplacian holds no groups; drop ⟨laplacian⟩",
            Duplicates::Max if self.group_by.is_some() && !has_weights => {
                "⟨duplicates=max⟩ chooses among weights; drop it, or add ⟨weights=true⟩"
            }
            _ if is_hypergraph
                && self.group_by.is_none()
                && (has_weights || input.columns.is_some()) =>
            {
                "a hypergraph has no columns or weights; drop ⟨columns⟩ and ⟨weights⟩"
            }
            Duplicates::Max | Duplicates::Sum if is_hypergraph && self.group_by.is_none() => {
                "a hypergraph counts repeats; drop ⟨duplicates⟩"
            }
            Duplicates::Max if self.no_weights => {
                "⟨duplicates=max⟩ chooses among weights; drop it, or ⟨weights=false⟩"
            }
            duplicates => {
                let (similarity, max_group) = (self.similarity.unwrap_or_default(), self.max_group);
                return Ok(build::BuildSettings {
                    input,
                    duplicates,
                    similarity,
                    max_group,
                    force: self.force,
                });
            }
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
    let both = if first == second {
        Err("expected two different columns, such as 2,3 or from,to".into())
    } else {
        first.parse().and_then(|first| Ok([first, second.parse()?]))
    };
    both.map_err(|cause| Error::Invalid(format!("⟨columns⟩ cannot be {first},{second}: {cause}")))
}

fn parse_format(text: &str) -> Result<Format> {
    match text.to_ascii_lowercase().as_str() {
        "csv" | "tsv" | "txt" | "edges" | "edge-list" | "snap" => Ok(Format::EdgeList),
        "matrixmarket" | "matrix-market" => Ok(Format::MatrixMarket),
        "hgr" => Ok(Format::HMetis),
        name => name.parse(),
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
