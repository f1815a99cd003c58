//! The ids of a GraphML file whose two sides share labels, since no two nodes may share an id.

/// The id of the `<graph>` of such a file.
pub const SIDED_GRAPH: &str = "cn-ooc-sided";
/// What each side's labels follow in their ids.
pub const SIDE_PREFIXES: [&str; 2] = ["0:", "1:"];
