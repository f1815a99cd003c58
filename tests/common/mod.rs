//! What the integration tests share: a folder to run the real binary in, and seeded graphs.

mod shim;

use cn_ooc::internal::random::Random;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// An empty working folder.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    /// A folder with `graph.txt`, built and counted.
    pub fn counted(edges: &[(u64, u64)]) -> Self {
        let folder = Self::new();
        folder.write("graph.txt", edge_list(edges));
        folder.json("build graph.txt");
        folder.json("count");
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    /// Makes any folders that `name` needs.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.join(name).parent().unwrap()).unwrap();
        std::fs::write(self.join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.join(name)).unwrap()
    }

    /// What a folder within this one holds, sorted.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.join(folder)).unwrap().flatten();
        let mut names: Vec<_> =
            entries.map(|entry| entry.file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Every file at any depth, with its bytes.
    pub fn files(&self) -> BTreeMap<String, Vec<u8>> {
        files_in(self.path())
    }

    /// Another folder with the same files.
    pub fn copy(&self) -> Self {
        let copy = Self::new();
        self.files().iter().for_each(|(name, bytes)| copy.write(name, bytes));
        copy
    }

    /// The bytes of the store's counts.
    pub fn counts_file(&self) -> Vec<u8> {
        let name = self.names("cn-ooc.store").into_iter().find(|name| name.starts_with("counts."));
        std::fs::read(self.join("cn-ooc.store").join(name.unwrap())).unwrap()
    }

    /// The binary, with `arguments` split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        // `tools/check_platforms.py` names an emulator here.
        let (binary, runner) = (env!("CARGO_BIN_EXE_cn-ooc"), std::env::var_os("CN_OOC_RUNNER"));
        let mut command = Command::new(runner.as_deref().unwrap_or(binary.as_ref()));
        command.args(runner.map(|_| binary));
        command
            .current_dir(self.path())
            .env_remove("CN_OOC_STORE")
            .args(arguments.split_whitespace());
        command
    }

    pub fn output(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The stdout of a command that must succeed.
    pub fn stdout(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// The summary of a command that must succeed.
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.stdout(&format!("{arguments} --json"))).unwrap()
    }

    /// The message of a command that must end with status 2.
    pub fn error(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
        message
    }
}

/// Every file below `folder`, by its path from there.
pub fn files_in(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().into_string().unwrap();
        let inner = files_in(&entry.path()).into_iter();
        files.extend(inner.map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
        files.extend(std::fs::read(entry.path()).map(|bytes| (name, bytes)));
    }
    files
}

/// All that a command printed.
pub fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into_owned()
}

/// A file of the public data, for `#[ignore]`d tests.
pub fn data(name: &str) -> PathBuf {
    let folder = std::env::var_os("CN_OOC_DATA").expect("CN_OOC_DATA must name the data folder");
    Path::new(&folder).join(name).canonicalize().unwrap()
}

/// Skewed degrees and many triangles, with repeats and loops left in.
pub fn skewed_graph(seed: u64, nodes: u64, lines: usize) -> Vec<(u64, u64)> {
    let mut random = Random::new(seed, "test graph", 0);
    let mut node = || (random.unit().powi(2) * nodes as f64) as u64;
    (0..lines).map(|_| (node(), node())).collect()
}

pub fn edge_list(edges: &[(u64, u64)]) -> String {
    edges.iter().fold(String::new(), |mut text, (a, b)| {
        writeln!(text, "{a} {b}").unwrap();
        text
    })
}

/// Each edge's common neighbours, by intersecting sets. Keys have the smaller label first.
pub fn naive_counts(edges: &[(u64, u64)]) -> BTreeMap<(u64, u64), u64> {
    let pairs: BTreeSet<_> =
        edges.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.min(b), a.max(b))).collect();
    let mut neighbours = BTreeMap::<u64, BTreeSet<u64>>::new();
    for &(a, b) in &pairs {
        neighbours.entry(a).or_default().insert(b);
        neighbours.entry(b).or_default().insert(a);
    }
    let common = |(a, b)| ((a, b), neighbours[&a].intersection(&neighbours[&b]).count() as u64);
    pairs.into_iter().map(common).collect()
}

/// The third column of `u v value` lines, keyed as in [`naive_counts`].
pub fn third_column<T: std::str::FromStr<Err: std::fmt::Debug>>(
    text: &str,
) -> BTreeMap<(u64, u64), T> {
    let mut values = BTreeMap::new();
    for line in text.lines() {
        let fields: Vec<_> = line.split('\t').collect();
        let (a, b): (u64, u64) = (fields[0].parse().unwrap(), fields[1].parse().unwrap());
        assert!(
            values.insert((a.min(b), a.max(b)), fields[2].parse().unwrap()).is_none(),
            "{line} repeats"
        );
    }
    values
}
