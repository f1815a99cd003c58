//! What the user may say about an input. Whatever is left unsaid is detected.

use super::chosen::Choice;
use crate::base::names::choices;
use encoding_rs::Encoding;
use std::str::FromStr;

/// How to read the inputs.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub format: Option<Format>,
    /// The columns of an edge's two ends.
    pub columns: Option<[Column; 2]>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    pub labels: Option<LabelKind>,
    /// The byte between fields. A space stands for any run of spaces and tabs.
    pub separator: Option<u8>,
    pub encoding: Option<&'static Encoding>,
    /// The characters that start a comment line in a list, if not `#` and `%`.
    pub comments: Option<String>,
    /// Whether `1,234` is a weight with three decimals.
    pub decimal_comma: bool,
    /// Lines to drop from the top of each text file.
    pub skip_lines: u64,
    pub weights: Weights,
    /// Whether the sink adds up lines, so that one without a weight weighs 1.
    pub counts_lines: bool,
    /// Whether a row that lacks an end is dropped, and not an error.
    pub skip_missing: bool,
    /// Whether the weights are the entries of a Laplacian.
    pub laplacian: bool,
    pub hypergraph: bool,
    /// Whether the two ends of the edges are separate sets of nodes.
    pub bipartite: bool,
    /// Whether they are one set, whatever the input suggests.
    pub one_set: bool,
    /// The nodes are exactly the integers below this.
    pub nodes: Option<u64>,
    /// With `hypergraph`, rows are memberships, and those that share this column are one hyperedge.
    pub group_by: Option<Column>,
    /// The one file or folder to read in an archive.
    pub member: Option<String>,
    /// See [`ReadOptions::sparsifier`].
    pub sparsifier: bool,
    /// The label of a matrix's first row, if not the format's own: 1 in Matrix Market, 0 in SciPy.
    pub first_row: Option<u64>,
    /// The columns that were chosen in a table in memory.
    pub table: Option<Choice>,
    /// The size of a parallel chunk. It never changes the result, and tests set it to show that.
    pub chunk_bytes: Option<usize>,
}

impl ReadOptions {
    /// For a sparsifier from this or any other tool, which is expected to have weights, and whose
    /// labels are taken as they are spelled.
    pub fn sparsifier() -> Self {
        Self { sparsifier: true, ..Self::default() }
    }

    /// Which end of an edge is the group of a membership. A table puts its group there.
    pub fn group_end(&self) -> usize {
        usize::from(self.group_by == Some(Column::Number(2)))
    }

    /// Whether the group can be found in an input that has two ends and no columns.
    pub(super) fn groups_by_an_end(&self) -> bool {
        matches!(self.group_by, None | Some(Column::Number(1 | 2)))
    }

    pub(super) fn comment_marks(&self) -> &[u8] {
        self.comments.as_deref().unwrap_or("#%").as_bytes()
    }
}

choices! {
    /// A file format. Its kind is what messages call it.
    #[allow(missing_docs, reason = "docs/inputs.md describes each")]
    Format for "format" -> &'static str {
        EdgeList = "edgelist" => "edge list",
        AdjacencyList = "adjlist" => "adjacency list",
        Sif = "sif" => "SIF",
        MatrixMarket = "mtx" => "Matrix Market",
        Metis = "metis" => "METIS",
        Dimacs = "dimacs" => "DIMACS",
        Pajek = "pajek" => "Pajek",
        Gml = "gml" => "GML",
        GraphMl = "graphml" => "GraphML",
        Parquet = "parquet" => "Parquet",
        Npy = "npy" => "NumPy array",
        Npz = "npz" => "NumPy archive",
        HyperedgeList = "hyperedges" => "hyperedge list",
        HMetis = "hmetis" => "hMETIS",
    }
}

choices! {
    /// What the labels must be.
    LabelKind for "labels" {
        /// Whole numbers, in any spelling. Anything else is an error.
        Integer = "integer",
        /// Names, taken exactly as spelled.
        Text = "text",
    }
}

/// A column of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    /// Counted from 1.
    Number(usize),
    Name(String),
}

impl std::fmt::Display for Column {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Name(name) => name.fmt(formatter),
        }
    }
}

impl FromStr for Column {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text.trim(), text.trim().parse()) {
            ("", _) => Err("expected a column's number or name".into()),
            (_, Ok(0)) => Err("columns are counted from 1".into()),
            (_, Ok(number)) => Ok(Self::Number(number)),
            (name, Err(_)) => Ok(Self::Name(name.into())),
        }
    }
}

/// Which weights to read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Weights {
    /// Those that the input has, if any.
    #[default]
    Detected,
    /// None.
    Ignored,
    /// As `Detected`, but there must be some, so a length will do.
    Required,
    /// A column, or by name an edge attribute.
    Column(Column),
}

impl Weights {
    pub fn are_read(&self) -> bool {
        *self != Self::Ignored
    }

    /// Whether the user says that the input has weights.
    pub fn are_required(&self) -> bool {
        matches!(self, Self::Required | Self::Column(_))
    }

    /// The column or attribute that the user called by name.
    pub(super) fn name(&self) -> Option<&str> {
        if let Self::Column(Column::Name(name)) = self { Some(name) } else { None }
    }
}
