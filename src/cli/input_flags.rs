//! The flags that say how to read an input.

use crate::{BuildOptions, Duplicates};
use std::path::Path;

/// How to find the edges in a file, which may also be a sparsifier.
#[derive(clap::Args)]
pub struct InputFlags {
    /// edgelist, adjlist, sif, mtx, metis, dimacs, pajek, gml, graphml, parquet, npy, npz,
    /// hyperedges or hmetis [default: detected]
    #[arg(long, help_heading = HEADING)]
    format: Option<String>,
    /// The file or folder to read in a tar or zip archive [default: picked by name]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    member: Option<String>,
    /// The columns of an edge's two ends, by name or counted from 1
    #[arg(long, value_name = "A,B", value_parser = parse_columns, help_heading = HEADING)]
    columns: Option<[String; 2]>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header", help_heading = HEADING)]
    header: bool,
    /// The first row is an edge
    #[arg(long, help_heading = HEADING)]
    no_header: bool,
    /// integer refuses any other label; text takes every label exactly as spelled
    #[arg(long, value_name = "integer|text", help_heading = HEADING)]
    labels: Option<String>,
    /// What stands between fields: space, tab, comma, semicolon, bar or one character
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    separator: Option<String>,
    /// The text's encoding, such as shift_jis [default: by its byte-order mark, else UTF-8]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    encoding: Option<String>,
    /// The characters that start a comment line, or none [default: #%]
    #[arg(long, value_name = "CHARS", help_heading = HEADING)]
    comments: Option<String>,
    /// A weight such as 1,234 has a decimal comma
    #[arg(long, help_heading = HEADING)]
    decimal_comma: bool,
    /// Drop this many lines from the top of each file
    #[arg(long, value_name = "N", help_heading = HEADING)]
    skip_lines: Option<u64>,
    /// The column of the weights; alone, insist that there be some [default: read if there are any]
    #[arg(long, value_name = "COLUMN", value_parser = parse_weights, help_heading = HEADING)]
    weights: Option<Option<String>>,
    /// Read the bare edges, whatever weights the input has
    #[arg(long, conflicts_with = "weights", help_heading = HEADING)]
    no_weights: bool,
    /// What a pair given several times weighs: the largest of its weights; the sum over its lines,
    /// where a line without a weight weighs 1; or an error unless they agree [default: weights in one
    /// direction add up, and the two directions count once if they always agree]
    #[arg(long, value_name = "max|sum|refuse", help_heading = HEADING)]
    duplicates: Option<Duplicates>,
    /// Drop and count the rows that lack an end
    #[arg(long, help_heading = HEADING)]
    skip_missing: bool,
    /// The values are a Laplacian's entries: negate them, and drop the diagonal
    #[arg(long, help_heading = HEADING)]
    laplacian: bool,
}

/// What the nodes of a graph are.
#[derive(clap::Args)]
pub struct NodeFlags {
    /// Each line is a hyperedge, or the file is hMETIS
    #[arg(long, help_heading = HEADING)]
    hypergraph: bool,
    /// Rows are memberships, and those that share COLUMN are one hyperedge
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    group_by: Option<String>,
    /// The two columns are separate sets of nodes, even where their labels coincide
    #[arg(long, help_heading = HEADING)]
    bipartite: bool,
    /// The two columns are one set of nodes, whatever their names suggest
    #[arg(long, conflicts_with = "bipartite", help_heading = HEADING)]
    no_bipartite: bool,
    /// The nodes are 0 to N - 1, with or without edges; any other label is an error
    #[arg(long, value_name = "N", help_heading = HEADING)]
    nodes: Option<u64>,
}

const HEADING: &str = "Reading the input";

impl InputFlags {
    pub fn options(&self) -> BuildOptions {
        BuildOptions {
            format: self.format.clone(),
            member: self.member.clone(),
            columns: self.columns.clone(),
            header: (self.header || self.no_header).then_some(self.header),
            labels: self.labels.clone(),
            separator: self.separator.clone(),
            encoding: self.encoding.clone(),
            comments: self.comments.clone(),
            decimal_comma: self.decimal_comma,
            skip_lines: self.skip_lines.unwrap_or(0),
            weights: self.weights.is_some(),
            weight_column: self.weights.clone().flatten(),
            laplacian: self.laplacian,
            duplicates: self.duplicates.unwrap_or_default(),
            no_weights: self.no_weights,
            skip_missing: self.skip_missing,
            ..BuildOptions::default()
        }
    }
}

impl NodeFlags {
    pub fn add_to(&self, options: BuildOptions) -> BuildOptions {
        BuildOptions {
            hypergraph: self.hypergraph,
            group_by: self.group_by.clone(),
            bipartite: self.bipartite,
            no_bipartite: self.no_bipartite,
            nodes: self.nodes,
            ..options
        }
    }
}

fn parse_columns(text: &str) -> Result<[String; 2], String> {
    match text.split(',').collect::<Vec<_>>()[..] {
        [first, second] => Ok([first.into(), second.into()]),
        _ => Err("expected two different columns, such as 2,3 or from,to".into()),
    }
}

/// The column is optional, so in `--weights graph.txt` the file would pass for one.
fn parse_weights(text: &str) -> Result<String, String> {
    let is_number = text.parse::<usize>().is_ok();
    if text == "-" || (!is_number && Path::new(text).exists()) {
        return Err("that is an input, not a column; put --weights after the inputs".into());
    }
    Ok(text.into())
}
