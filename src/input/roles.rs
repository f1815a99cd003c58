//! What the name of a file in a folder or an archive says about its role.

use super::fault::shown;

/// Whether a file or folder is bookkeeping or a description, and not data.
pub fn is_bookkeeping(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let is_table =
        ["csv", "tsv", "parquet"].iter().any(|it| name.split('.').any(|part| part == *it));
    let stem = name.split(['.', '-', '_']).next().unwrap_or("");
    // A partition such as `src=x.md5` is data, whatever its value.
    !name.contains('=')
        && (name.starts_with(['.', '_'])
            || (["readme", "license", "licence"].contains(&stem) && !is_table)
            || [".crc", ".md5", ".sha256", ".labels"].iter().any(|end| name.ends_with(end)))
}

const NODE_WORDS: [&str; 5] = ["node", "nodes", "nodelist", "vertex", "vertices"];
const ATTRIBUTE_WORDS: [&str; 4] = ["features", "labels", "meta", "metadata"];

fn has_word(name: &str, words: &[&str]) -> bool {
    let name = name.rsplit('/').next().unwrap_or(name).to_ascii_lowercase();
    !name.contains("edge")
        && name.split(|c: char| !c.is_ascii_alphabetic()).any(|it| words.contains(&it))
}

/// Whether a name says that the file lists the nodes, among them any that have no edge.
pub fn is_node_list(name: &str) -> bool {
    name.ends_with(".v") || has_word(name, &NODE_WORDS)
}

/// Whether a name says that the file lists or describes nodes, so that its rows are not edges.
pub fn is_node_table(name: &str) -> bool {
    is_node_list(name) || has_word(name, &ATTRIBUTE_WORDS)
}

/// The same for a folder, where `node7` may be the machine that wrote a part.
pub fn is_node_folder(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or(name).to_ascii_lowercase();
    NODE_WORDS.contains(&&*stem) || ATTRIBUTE_WORDS.contains(&&*stem)
}

/// For the log in which a table lists the files that belong to it. Others beside them do not.
pub fn is_table_log(name: &str) -> bool {
    ["_delta_log", ".hoodie", "_spark_metadata"].contains(&name) || name.ends_with(".metadata.json")
}

/// The files that were left out.
#[derive(Clone, Debug, Default)]
pub struct Skipped {
    pub count: u64,
    /// The first few, in which checksums and markers give way to others.
    examples: Vec<String>,
}

impl Skipped {
    pub fn add(&mut self, path: &str) {
        let name = path.rsplit('/').next().unwrap_or(path);
        self.count += 1;
        if !self.examples.iter().any(|known| known == name) {
            self.examples.push(name.into());
        }
        self.examples.sort_by_key(|name| name.ends_with(".crc") || name == "_SUCCESS");
        self.examples.truncate(8);
    }

    pub fn names(&self) -> String {
        let more = if self.count > self.examples.len() as u64 { ", …" } else { "" };
        Vec::from_iter(self.examples.iter().map(shown)).join(", ") + more
    }
}
