//! Writes a store. New files get new names, so the old store stays whole until the manifest moves.

use super::block_file::BlockWriter;
use super::cutter::EncodedBlock;
use super::lock::StoreLock;
use super::manifest::{CountInfo, Files, GraphInfo, Kind, Manifest};
use super::memberships::GroupWriter;
use super::nodes::{write_numbers, write_text_labels};
use super::open::StoredGraph;
use super::spans::Span;
use crate::base::error::Result;
use crate::base::label::Label;
use crate::base::packed::{pack, pack_wide};
use crate::runtime::context::Context;

/// Writes a graph: its nodes in rank order, then its edges in store order, or its groups.
pub struct GraphWriter<'a> {
    lock: &'a StoreLock,
    /// The sizes that follow from what is written are filled in.
    pub info: GraphInfo,
    /// The files of a projection whose pairs these are.
    kept: Option<Files>,
    labels: Option<BlockWriter>,
    degrees: BlockWriter,
    adjacency: Option<BlockWriter>,
    weights: Option<BlockWriter>,
    sides: Option<BlockWriter>,
    groups: Option<GroupWriter>,
    norms: Option<BlockWriter>,
    generation: u64,
}

impl<'a> GraphWriter<'a> {
    /// Starts a graph that will replace whatever the store holds.
    pub fn create(lock: &'a StoreLock, info: GraphInfo) -> Result<Self> {
        Self::start(lock, info, None)
    }

    /// Starts the degrees and the edges of the projection in `store`, which was opened under the lock.
    pub fn add_pairs(lock: &'a StoreLock, store: &StoredGraph) -> Result<Self> {
        let info = GraphInfo { edges: 0, ..store.graph().clone() };
        Self::start(lock, info, Some(store.manifest.files.clone()))
    }

    fn start(lock: &'a StoreLock, info: GraphInfo, kept: Option<Files>) -> Result<Self> {
        let generation = lock.next_generation()?;
        let create_if =
            |is_due: bool, file| is_due.then(|| lock.create(file, generation)).transpose();
        let has_groups = info.projection.is_some() && kept.is_none();
        Ok(Self {
            lock,
            labels: create_if(kept.is_none(), "labels")?,
            degrees: lock.create("degrees", generation)?,
            adjacency: create_if(!has_groups, "adjacency")?,
            weights: create_if(!has_groups && info.kind != Kind::Plain, "weights")?,
            sides: None,
            groups: create_if(has_groups, "members")?.map(GroupWriter::new),
            norms: create_if(has_groups, "norms")?,
            kept,
            generation,
            info,
        })
    }

    /// Writes the degree of each of `nodes`, by rank. It comes before all else of the nodes.
    pub fn write_degrees(
        &mut self,
        context: &Context,
        nodes: usize,
        degree_of: impl Fn(usize) -> u32 + Sync,
    ) -> Result<()> {
        (self.info.nodes, self.info.max_degree) = (nodes as u64, degree_of(0));
        write_numbers(context, &mut self.degrees, nodes, degree_of, pack)
    }

    /// Writes every node's label. `any_text` says whether some label is no integer.
    pub fn write_labels<'l>(
        &mut self,
        context: &Context,
        label_of: impl Fn(usize) -> Label<'l> + Sync,
        any_text: bool,
    ) -> Result<()> {
        let (file, nodes) =
            (self.labels.as_mut().expect("the graph is new"), self.info.nodes as usize);
        if any_text {
            self.info.label_text_bytes = write_text_labels(file, (0..nodes).map(label_of))?;
            return Ok(());
        }
        let integer_of = |rank| match label_of(rank) {
            Label::Integer(value) => value,
            Label::Text(_) => unreachable!("no label is text"),
        };
        write_numbers(context, file, nodes, integer_of, pack_wide)
    }

    /// For a bipartite graph, writes whether each node is on the right.
    pub fn write_sides(
        &mut self,
        context: &Context,
        is_right: impl Fn(usize) -> bool + Sync,
    ) -> Result<()> {
        let file = self.sides.insert(self.lock.create("sides", self.generation)?);
        let nodes = self.info.nodes as usize;
        self.info.right_nodes = (0..nodes).filter(|&rank| is_right(rank)).count() as u64;
        write_numbers(context, file, nodes, |rank| is_right(rank).into(), pack)
    }

    /// Adds the next blocks, as [`super::Cut::encode`] gave them.
    pub fn push(&mut self, blocks: Vec<EncodedBlock>, bytes: &[u8]) -> Result<()> {
        let of_rows = self.adjacency.as_mut().expect("the graph has its edges written");
        for EncodedBlock { rows, edges, wedges, adjacency, weights } in blocks {
            of_rows.push(rows, edges, &bytes[adjacency])?;
            if let Some(file) = &mut self.weights {
                file.push(rows, edges, &bytes[weights])?;
            }
            self.info.edges += u64::from(edges);
            self.info.wedges += wedges;
        }
        Ok(())
    }

    /// Adds the next group of a new projection. Its `members` rise, and are two or more.
    pub fn push_group(&mut self, members: &[u32], values: &[f64]) -> Result<()> {
        self.groups.as_mut().expect("it is a new projection").push(members, values)
    }

    /// Ends the groups, with each node's sum of squared values.
    pub fn write_norms(&mut self, context: &Context, norms: &[f64]) -> Result<()> {
        let (groups, file) =
            self.groups.as_mut().zip(self.norms.as_mut()).expect("it is a new projection");
        groups.close_block()?;
        write_numbers(
            context,
            file,
            norms.len(),
            |node| norms[node].to_bits().swap_bytes(),
            pack_wide,
        )
    }

    /// Publishes the graph.
    pub fn commit(self) -> Result<()> {
        let finish = |file: Option<BlockWriter>| file.map(BlockWriter::finish).transpose();
        let (labels, members, norms) = match self.kept {
            Some(Files { labels, members, norms, .. }) => (labels, members, norms),
            None => (
                finish(self.labels)?.expect("the graph is new"),
                finish(self.groups.map(|groups| groups.file))?,
                finish(self.norms)?,
            ),
        };
        let files = Files {
            labels,
            degrees: self.degrees.finish()?,
            adjacency: finish(self.adjacency)?,
            weights: finish(self.weights)?,
            counts: None,
            sides: finish(self.sides)?,
            members,
            norms,
        };
        self.lock.commit(&Manifest { graph: self.info, counts: None, files, count_stamp: None })
    }
}

/// Writes the counts of a stored graph.
pub struct CountsWriter<'a> {
    lock: &'a StoreLock,
    file: BlockWriter,
    generation: u64,
}

impl<'a> CountsWriter<'a> {
    /// Starts counts that will replace any that the store holds.
    pub fn create(lock: &'a StoreLock) -> Result<Self> {
        let generation = lock.next_generation()?;
        Ok(Self { lock, file: lock.create("counts", generation)?, generation })
    }

    /// Adds the next block, as [`super::encode_tally`] encodes it.
    pub fn push(&mut self, span: Span, tally: &[u8]) -> Result<()> {
        self.file.push(span.rows, span.edges, tally)
    }

    /// Publishes the counts. `store` must have been opened under the lock.
    pub fn commit(self, store: &StoredGraph, info: CountInfo) -> Result<()> {
        let mut manifest = store.manifest.clone();
        manifest.files.counts = Some(self.file.finish()?);
        (manifest.counts, manifest.count_stamp) = (Some(info), Some(self.generation));
        self.lock.commit(&manifest)
    }
}
