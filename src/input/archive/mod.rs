//! Archives, and which of their members hold the graph.

pub mod tar;
pub mod zip;

use super::fault::{fault, shown};
use super::origin::plain_name;
use super::roles::{
    Skipped, is_bookkeeping, is_node_folder, is_node_list, is_node_table, is_table_log,
};
use crate::base::error::{Error, Result};
use crate::base::units::counted;

/// Documents, code, and what SNAP and Cora keep about nodes.
const OTHER_EXTENSIONS: [&str; 23] = [
    "md",
    "cff",
    "rst",
    "html",
    "htm",
    "pdf",
    "bib",
    "tex",
    "png",
    "jpg",
    "svg",
    "properties",
    "json",
    "yaml",
    "yml",
    "log",
    "py",
    "sh",
    "circles",
    "feat",
    "egofeat",
    "featnames",
    "content",
];
const DOCUMENTS: [&str; 7] =
    ["about", "changelog", "checksums", "copying", "info", "md5sums", "sha256sums"];
/// LDBC Graphalytics ships the right result of each algorithm, in rows of two numbers.
const RESULTS: [&str; 6] = ["-BFS", "-CDLP", "-LCC", "-PR", "-SSSP", "-WCC"];

/// Whether a member describes the graph or its nodes.
fn is_description(path: &str) -> bool {
    let name = plain_name(path);
    let parts: Vec<_> = name.split('.').collect();
    let is_table = |extension: &str| ["csv", "tsv", "txt", "parquet"].contains(&extension);
    match parts[..] {
        // KONECT has the edges in `out.NAME`, whatever words are in that name.
        ["out", graph, ..] if !is_table(graph) => false,
        ["ent" | "rel", graph, ..] if !is_table(graph) => true,
        [_, .., extension] if OTHER_EXTENSIONS.contains(&extension) => true,
        [stem] | [stem, "txt"] if DOCUMENTS.contains(&stem) => true,
        [_, .., "e" | "edges" | "mtx"] => false,
        _ => {
            let in_node_folder = path.rsplit('/').skip(1).any(is_node_folder);
            is_node_table(&name)
                || (in_node_folder && !name.contains("edge"))
                || RESULTS.iter().any(|result| path.ends_with(result))
        }
    }
}

/// The matrices that a member may accompany: SuiteSparse puts `A_b.mtx` and `A_nodename.txt`
/// beside `A.mtx`.
fn principals(path: &str) -> impl Iterator<Item = String> {
    let (folder, name) = path.rsplit_once('/').unwrap_or(("", path));
    let own_folder = folder.rsplit('/').next().unwrap_or("");
    let is_matrix = plain_name(name).ends_with(".mtx");
    let is_principal = name.strip_suffix(".mtx") == Some(own_folder);
    let is_text = name.ends_with(".txt");
    let stems = name.match_indices('_').map(move |(at, _)| &name[..at]);
    stems
        .filter(move |&stem| !is_principal && (is_matrix || (is_text && stem == own_folder)))
        .map(move |stem| format!("{}{stem}.mtx", &path[..path.len() - name.len()]))
}

/// For a member that `tar x` or `unzip` would make otherwise than by writing its bytes once.
fn refuse_member(name: &str, what: &str) -> Error {
    fault(format!("{} {what}; unpack the archive first", shown(name)))
}

/// Decides on each member by its name, and remembers what it left out.
pub struct Picker<'a> {
    /// From `--member`.
    wanted: Option<&'a str>,
    taken: u64,
    skipped: Skipped,
    /// A member that lists the nodes.
    node_list: Option<String>,
}

impl<'a> Picker<'a> {
    pub fn new(wanted: Option<&'a str>) -> Self {
        Self { wanted, taken: 0, skipped: Skipped::default(), node_list: None }
    }

    /// Whether a member may hold edges. Such a one is then taken or skipped by the caller.
    fn admits(&mut self, path: &str) -> Result<bool> {
        let mut parts = path.split('/').filter(|part| !["", ".", ".."].contains(part));
        if let Some(wanted) = self.wanted {
            let wanted = format!(
                "/{}/",
                wanted.replace('\\', "/").trim_start_matches("./").trim_matches('/')
            );
            let is_named = format!("/{path}/").ends_with(&wanted);
            let is_inside = format!("/{path}").contains(&wanted)
                && !path.rsplit('/').next().is_some_and(is_bookkeeping);
            if !is_named && !is_inside {
                self.skip(path);
            }
            return Ok(is_named || is_inside);
        }
        if parts.clone().any(is_table_log) {
            return Err(fault(
                "this archive holds a table with a log of its files; unpack it first",
            ));
        }
        let is_bookkeeping = parts.any(is_bookkeeping);
        if is_bookkeeping || is_description(path) {
            let is_in_list = path
                .rsplit('/')
                .skip(1)
                .any(|folder| is_node_folder(folder) && is_node_list(folder));
            let is_table = plain_name(path)
                .rsplit('.')
                .next()
                .is_some_and(|it| !OTHER_EXTENSIONS.contains(&it));
            // KONECT's `ent.NAME` and `meta.NAME` may have any word in their name.
            let is_konect =
                ["ent.", "meta.", "rel."].iter().any(|it| plain_name(path).starts_with(it));
            if !is_bookkeeping
                && is_table
                && !is_konect
                && (is_in_list || is_node_list(&plain_name(path)))
            {
                self.node_list = Some(path.into());
            }
            self.skip(path);
            return Ok(false);
        }
        Ok(true)
    }

    /// The members whose presence would show `path` to be no graph.
    fn principals(&self, path: &str) -> Vec<String> {
        principals(path).filter(|_| self.wanted.is_none()).take(16).collect()
    }

    fn skip(&mut self, path: &str) {
        self.skipped.add(path);
    }

    /// Refuses an archive without a graph, and gives a notice of what was skipped.
    pub fn finish(self) -> Result<Option<String>> {
        if let Some(list) = self.node_list.filter(|_| self.taken > 0) {
            return Err(fault(format!(
                "{} does not look like a part of the edges, and may list nodes that have none; \
                 name the edges with ⟨member⟩",
                shown(list)
            )));
        }
        let names = self.skipped.names();
        match (self.taken, self.skipped.count, self.wanted) {
            (0, 0, _) => Err(fault("the archive holds no data file; check the path")),
            (0, _, Some(wanted)) => Err(fault(format!(
                "no member is called {}; give ⟨member⟩ one of {names}",
                shown(wanted)
            ))),
            (0, _, None) => Err(fault(format!(
                "no member looks like edges ({names}); name the right one with ⟨member⟩"
            ))),
            (_, 1.., None) => Ok(Some(format!(
                "{} of the archive skipped ({names}); ⟨member⟩ names the one to read",
                counted(self.skipped.count, "other member")
            ))),
            _ => Ok(None),
        }
    }
}
