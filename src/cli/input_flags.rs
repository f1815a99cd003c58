//! The flags that say how to read an input.

use crate::{BuildOptions, Similarity};
use std::path::Path;

/// How to find the edges in a file, which may also be a sparsifier.
#[derive(clap::Args)]
pub struct InputFlags {
    #[command(flatten)]
    options: BuildOptions,
    /// The columns of an edge's two ends, by name or counted from 1
    #[arg(long, value_name = "A,B", value_parser = parse_columns, help_heading = HEADING)]
    columns: Option<[String; 2]>,
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header", help_heading = HEADING)]
    header: bool,
    /// The first row is an edge
    #[arg(long, help_heading = HEADING)]
    no_header: bool,
    /// The column of the weights; alone, insist that there be some [default: read if there are any]
    #[arg(long, value_name = "COLUMN", value_parser = parse_weights, help_heading = HEADING)]
    weights: Option<Option<String>>,
}

/// What the nodes of a graph are.
#[derive(clap::Args)]
pub struct NodeFlags {
    /// Each line is a hyperedge, or the file is hMETIS
    #[arg(long, help_heading = HEADING)]
    hypergraph: bool,
    /// Rows are memberships: join the nodes that share a value of COLUMN
    #[arg(long, value_name = "COLUMN", help_heading = HEADING)]
    group_by: Option<String>,
    /// What a pair of a projection weighs [default: count]
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    similarity: Option<Similarity>,
    /// Leave out, and count, the groups of more than N members
    #[arg(long, value_name = "N", help_heading = HEADING)]
    max_group: Option<u64>,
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
            columns: self.columns.clone(),
            header: (self.header || self.no_header).then_some(self.header),
            weights: self.weights.is_some(),
            weight_column: self.weights.clone().flatten(),
            ..self.options.clone()
        }
    }
}

impl NodeFlags {
    pub fn add_to(&self, options: BuildOptions) -> BuildOptions {
        BuildOptions {
            hypergraph: self.hypergraph,
            group_by: self.group_by.clone(),
            similarity: self.similarity,
            max_group: self.max_group,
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
