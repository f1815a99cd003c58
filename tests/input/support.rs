//! Reads inputs into a graph in memory.

use cn_ooc::Result;
use cn_ooc::internal::context::Context;
use cn_ooc::internal::input::{Batch, Content, Inputs, ReadOptions, Report, Sink, Weights};
use std::collections::BTreeSet;
use std::path::PathBuf;

#[derive(Debug, Default, PartialEq)]
pub struct Graph {
    pub nodes: BTreeSet<String>,
    /// As delivered, each with its ends in order, and sorted.
    pub edges: Vec<(String, String, Option<f64>)>,
    pub hyperedges: Vec<Vec<String>>,
}

impl Sink for Graph {
    fn accept(&mut self, batch: &mut Batch) -> Result<()> {
        let (slots, texts) = batch.slots_and_texts();
        let mut labels: Vec<_> = slots.iter().map(u64::to_string).collect();
        for (slot, text) in texts {
            assert!(text.parse::<u64>().ok().is_none_or(|value| value.to_string() != text));
            labels[slot] = text.into();
        }
        assert!(batch.weights.is_empty() || 2 * batch.weights.len() == labels.len());
        assert!(batch.weights.iter().all(|weight| *weight > 0.0 && weight.is_finite()));
        match batch.content {
            Content::Nodes | Content::Sources => {}
            Content::Edges => {
                self.edges.extend(labels.chunks(2).enumerate().map(|(index, ends)| {
                    edge(&ends[0], &ends[1], batch.weights.get(index).copied())
                }))
            }
            Content::Hyperedges => {
                let starts = [0].into_iter().chain(batch.ends.iter().copied());
                let runs =
                    starts.zip(&batch.ends).map(|(start, &end)| start as usize..end as usize);
                self.hyperedges.extend(runs.map(|run| labels[run].to_vec()));
            }
        }
        self.nodes.extend(labels);
        Ok(())
    }
}

pub fn edge(one: &str, other: &str, weight: Option<f64>) -> (String, String, Option<f64>) {
    (one.min(other).into(), one.max(other).into(), weight)
}

impl Graph {
    pub fn sort(&mut self) {
        self.edges.sort_by(|one, other| one.partial_cmp(other).unwrap());
    }

    /// `1~2 2~3=0.5`.
    pub fn text(&self) -> String {
        let edges = self.edges.iter().map(|(one, other, weight)| {
            format!(
                "{one}~{other}{}",
                weight.map(|weight| format!("={weight}")).unwrap_or_default()
            )
        });
        edges.collect::<Vec<_>>().join(" ")
    }

    /// Without loops and repeats.
    pub fn distinct_edges(&self) -> BTreeSet<(&str, &str)> {
        self.edges
            .iter()
            .map(|(one, other, _)| (&**one, &**other))
            .filter(|(a, b)| a != b)
            .collect()
    }
}

pub fn read_paths(
    paths: &[PathBuf],
    options: &ReadOptions,
    threads: usize,
) -> Result<(Graph, Report)> {
    let context = Context::new(96 << 20, threads, &std::env::temp_dir())?;
    let mut parts: Vec<_> = (0..threads).map(|_| Graph::default()).collect();
    let report = Inputs::resolve(paths)?.read(options, &context, &mut parts)?;
    let mut graph = Graph::default();
    for part in parts {
        graph.nodes.extend(part.nodes);
        graph.edges.extend(part.edges);
        graph.hyperedges.extend(part.hyperedges);
    }
    // As in a store, weights that are all 1 make a plain graph.
    if options.weights == Weights::Detected
        && !options.sparsifier
        && graph.edges.iter().all(|edge| edge.2 == Some(1.0))
    {
        graph.edges.iter_mut().for_each(|edge| edge.2 = None);
    }
    graph.sort();
    Ok((graph, report))
}

pub fn folder_of(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

/// The edges of a folder, or the error.
pub fn read_folder(files: &[(&str, &[u8])], options: &ReadOptions) -> Result<String, String> {
    let folder = folder_of(files);
    let outcome = read_paths(&[folder.path().into()], options, 2);
    outcome.map(|(graph, _)| graph.text()).map_err(|error| error.to_string())
}

/// One file and the options to read it with.
pub struct Input {
    name: String,
    bytes: Vec<u8>,
    options: ReadOptions,
    threads: usize,
}

/// A text in which `/` stands for a newline.
pub fn lines(text: &str) -> Input {
    file(text.replace('/', "\n"))
}

pub fn file(bytes: impl AsRef<[u8]>) -> Input {
    Input {
        name: "input".into(),
        bytes: bytes.as_ref().into(),
        options: ReadOptions::default(),
        threads: 2,
    }
}

impl Input {
    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    pub fn with(mut self, change: impl FnOnce(&mut ReadOptions)) -> Self {
        change(&mut self.options);
        self
    }

    pub fn weighted(self) -> Self {
        self.with(|options| options.weights = Weights::Required)
    }

    pub fn unweighted(self) -> Self {
        self.with(|options| options.weights = Weights::Ignored)
    }

    /// The pairs alone, for a test of which columns are the ends.
    pub fn bare(self) -> Self {
        self.unweighted().with(|options| options.one_set = true)
    }

    pub fn weights_in(self, column: &str) -> Self {
        self.with(|options| options.weights = Weights::Column(column.parse().unwrap()))
    }

    pub fn columns(self, columns: [&str; 2]) -> Self {
        self.with(|options| options.columns = Some(columns.map(|name| name.parse().unwrap())))
    }

    pub fn format(self, name: &str) -> Self {
        self.with(|options| options.format = Some(name.parse().unwrap()))
    }

    pub fn sparsifier(self) -> Self {
        self.with(|options| *options = ReadOptions::sparsifier())
    }

    pub fn hypergraph(self) -> Self {
        self.with(|options| options.hypergraph = true)
    }

    /// An error comes without the folder's name.
    pub fn read(&self) -> Result<(Graph, Report), String> {
        let folder = folder_of(&[(&self.name, &self.bytes)]);
        let outcome = read_paths(&[folder.path().join(&self.name)], &self.options, self.threads);
        let hide = |text: &str| text.replace(&format!("{}/", folder.path().display()), "");
        let (graph, mut report) = outcome.map_err(|error| hide(&error.to_string()))?;
        report
            .notices
            .iter_mut()
            .for_each(|notice| *notice = hide(&cn_ooc::Message::new(notice).to_string()));
        Ok((graph, report))
    }

    fn start(&self) -> String {
        format!("{:?}", String::from_utf8_lossy(&self.bytes[..self.bytes.len().min(200)]))
    }

    #[track_caller]
    pub fn graph(&self) -> Graph {
        match self.read() {
            Ok((graph, _)) => graph,
            Err(error) => panic!("{}: {error}", self.start()),
        }
    }

    #[track_caller]
    pub fn gives(&self, edges: &str) -> &Self {
        assert_eq!(self.graph().text(), edges, "{}", self.start());
        self
    }

    #[track_caller]
    pub fn has_nodes(&self, count: usize) -> &Self {
        assert_eq!(self.graph().nodes.len(), count, "{}", self.start());
        self
    }

    #[track_caller]
    pub fn notices(&self, words: &str) -> &Self {
        let notices = self.read().unwrap().1.notices;
        assert!(notices.iter().any(|notice| notice.contains(words)), "{notices:?}");
        self
    }

    #[track_caller]
    pub fn is_refused(&self, words: &[&str]) {
        match self.read() {
            Ok((graph, _)) => panic!("{} was read as {:.200}", self.start(), graph.text()),
            Err(error) => {
                assert!(words.iter().all(|word| error.contains(word)), "{}: {error}", self.start());
            }
        }
    }
}
