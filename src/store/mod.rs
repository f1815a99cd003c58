//! The store: a folder with one graph and its counts. Only this module knows the format, which
//! `docs/store-format.md` specifies.
//!
//! Nodes are ranks: by degree, highest first, ties by label. Each edge stands once, in the row of
//! its larger rank, and a row's targets ascend. Whole rows are grouped in blocks, which depend on
//! the graph alone, so a block is also the chunk of every seeded random stream.

mod block_file;
mod check;
mod checkpoint;
mod codec;
mod cutter;
mod edges;
mod lock;
mod manifest;
mod memberships;
mod neighbourhoods;
mod nodes;
mod note;
mod open;
mod ownership;
mod sides;
mod spans;
mod writer;

pub use block_file::{BlockFile, BlockWriter};
pub use checkpoint::{Checkpoint, Part, Shard, ShardState, Workspace, in_checkpoint};
pub use cutter::{BlockCutter, NewEdge};
pub use edges::{EdgeReader, encode_tally};
pub use lock::{SharedLock, StoreLock};
pub use manifest::{CountInfo, Estimate, GraphInfo, Kind, ProjectionInfo, Similarity};
pub use memberships::{GroupReader, Memberships};
pub use neighbourhoods::Neighbourhoods;
pub use nodes::Labels;
pub use note::Note;
pub use open::StoredGraph;
pub use ownership::is_name_of_store;
pub use sides::{Nodes, Sides};
pub use spans::{BLOCK_EDGES, Span};
pub use writer::{CountsWriter, GraphWriter};
