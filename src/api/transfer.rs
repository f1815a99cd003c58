//! A sparsifier as bytes, for handing it to another process.

use super::figures::{Figures, SampleFigures};
use super::resources::Resources;
use super::sparsifier::{Origin, Sparsifier};
use super::summary::Summary;
use crate::base::error::{Error, Result};
use crate::graph::Edge;
use crate::graph::edge_spill::EdgeSpill;
use crate::store::{Labels, Nodes, Sides};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

/// The first line. The arrays follow it: sides, labels and edges.
#[derive(Serialize, Deserialize)]
struct Header<O> {
    version: String,
    text: String,
    figures: SampleFigures,
    origin: O,
}

impl Sparsifier {
    /// All of it in memory, for [`Self::from_bytes`] of the same version of this library.
    ///
    /// # Errors
    /// If the disk fails, or the path of its store is not Unicode.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let (text, figures) = (self.summary.text.clone(), self.figures().clone());
        let header = Header {
            version: env!("CARGO_PKG_VERSION").into(),
            text,
            figures,
            origin: &self.origin,
        };
        let mut bytes =
            serde_json::to_vec(&header).map_err(|error| Error::Invalid(error.to_string()))?;
        bytes.push(b'\n');
        bytes.extend((0..self.nodes.labels.nodes()).map(|node| self.nodes.side(node as u32) as u8));
        match &self.nodes.labels {
            Labels::Integers(labels) => bytes.extend_from_slice(cast_slice(labels)),
            Labels::Text { offsets, bytes: text } => {
                bytes.extend_from_slice(cast_slice(offsets));
                bytes.extend_from_slice(text);
            }
        }
        self.kept.scan(|edges| bytes.extend_from_slice(cast_slice(edges)))?;
        Ok(bytes)
    }

    /// The inverse of [`Self::to_bytes`].
    ///
    /// # Errors
    /// If the bytes come from anything else, or memory or disk fall short.
    pub fn from_bytes(bytes: &[u8], resources: &Resources) -> Result<Self> {
        let context = resources.context()?;
        let (line, rest) = bytes.split_at(memchr::memchr(b'\n', bytes).map_or(0, |end| end + 1));
        let Header::<Origin> { text, figures, origin, .. } = serde_json::from_slice(line)
            .ok()
            .filter(|header: &Header<_>| header.version == env!("CARGO_PKG_VERSION"))
            .ok_or_else(foreign)?;
        let (graph, mut rest) = (&origin.graph, rest);
        let count = graph.nodes as usize;
        let is_right = rest.split_off(..count).ok_or_else(foreign)?;
        let scan = |add: &mut dyn FnMut(bool)| {
            is_right.iter().for_each(|&side| add(side != 0));
            Ok(())
        };
        let sides =
            graph.is_bipartite().then(|| Sides::new(&context, graph.nodes, scan)).transpose()?;
        let has_text = graph.label_text_bytes > 0;
        let mut numbers = context.budget.buffer(count + usize::from(has_text), "the labels")?;
        take(&mut rest, &mut numbers)?;
        let labels = if has_text {
            let mut bytes = context.budget.buffer(graph.label_text_bytes as usize, "the labels")?;
            take(&mut rest, &mut bytes)?;
            if !numbers.is_sorted() || numbers[count] != graph.label_text_bytes {
                return Err(foreign());
            }
            Labels::Text { offsets: numbers, bytes }
        } else {
            Labels::Integers(numbers)
        };
        let mut kept = EdgeSpill::new(&context)?;
        for chunk in rest.chunks(size_of::<Edge>() << 16) {
            let edges: Vec<Edge> = bytemuck::pod_collect_to_vec(chunk);
            if edges.iter().any(|edge| edge.row.max(edge.target) as usize >= count) {
                return Err(foreign());
            }
            kept.append(&edges)?;
        }
        if figures.edges_kept != kept.edges() {
            return Err(foreign());
        }
        let nodes = Nodes { labels, sides, counts_from_one: graph.counts_from_one };
        Ok(Self { kept, nodes, summary: Summary::of(text, Figures::Sample(figures)), origin })
    }
}

fn take<T: Pod>(bytes: &mut &[u8], array: &mut [T]) -> Result<()> {
    let own = bytes.split_off(..size_of_val(array)).ok_or_else(foreign)?;
    cast_slice_mut(array).copy_from_slice(own);
    Ok(())
}

fn foreign() -> Error {
    Error::Invalid("this sparsifier is damaged, or was saved by another version of cn-ooc".into())
}
