//! What the name of a file in a folder or an archive says about its role.

/// Whether a file or folder is bookkeeping or a description, and not data.
pub fn is_bookkeeping(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.starts_with(['.', '_'])
        || ["readme", "license", "licence"].iter().any(|start| name.starts_with(start))
        || [".crc", ".md5", ".sha256", ".labels"].iter().any(|end| name.ends_with(end))
}

const NODE_WORDS: [&str; 9] =
    ["node", "nodes", "nodelist", "vertex", "vertices", "features", "labels", "meta", "metadata"];

/// Whether a name says that the file describes nodes, so that its rows are not edges.
pub fn is_node_table(name: &str) -> bool {
    let name = name.rsplit('/').next().unwrap_or(name).to_ascii_lowercase();
    let mut words = name.split(|c: char| !c.is_ascii_alphabetic());
    name.ends_with(".v") || (!name.contains("edge") && words.any(|word| NODE_WORDS.contains(&word)))
}

/// The same for a folder, where `node7` may be the machine that wrote a part.
pub fn is_node_folder(name: &str) -> bool {
    name.split('.').next().is_some_and(|stem| NODE_WORDS.contains(&&*stem.to_ascii_lowercase()))
}

/// For the folder in which a table lists the files that still belong to it.
pub fn is_table_log(name: &str) -> bool {
    ["_delta_log", ".hoodie"].contains(&name)
}
