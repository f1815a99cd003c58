//! The results of the main jobs as types. Their fields are the keys of `--json`, which
//! `docs/commands.md` and `docs/verify.md` explain.
#![allow(missing_docs, reason = "the manual explains each key")]

use crate::backbone::Backbone;
use crate::base::message::Message;
use crate::score::Score;
use crate::select::Scheme;
use crate::store::{Kind, Similarity};
use crate::verify::Preconditioner;
use serde::{Deserialize, Serialize, Serializer};

/// What `build` stored. A figure of the reading is `None` if the store was up to date.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BuildFigures {
    pub nodes: u64,
    pub edges: Option<u64>,
    pub self_loops: u64,
    pub duplicates: Option<u64>,
    pub adjacency_bytes: u64,
    pub wedges: Option<u64>,
    pub kind: Kind,
    pub sides: Option<[u64; 2]>,
    pub hyperedges: Option<u64>,
    pub memberships: Option<u64>,
    pub pairs: Option<u64>,
    pub similarity: Option<Similarity>,
    pub groups_left_out: Option<u64>,
    pub up_to_date: bool,
    pub detected: Option<String>,
    #[serde(serialize_with = "as_text")]
    pub notices: Vec<Message>,
    pub directed: Option<bool>,
    pub missing_ends: Option<u64>,
    pub zero_weights: Option<u64>,
}

/// What `count` found. A shard knows neither the triangles nor α.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CountFigures {
    pub triangles: Option<u64>,
    pub alpha: Option<f64>,
    pub kernel: String,
    pub passes: u64,
    pub method: &'static str,
    pub probes: Option<u64>,
    pub threshold: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shard: Option<String>,
    pub up_to_date: bool,
}

/// How a sample was drawn, and what is known of its error.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SampleFigures {
    pub scheme: Option<Scheme>,
    pub score: Option<Score>,
    pub seed: u64,
    pub nodes: u64,
    pub edges: Option<u64>,
    pub edges_kept: u64,
    pub draws: Option<u64>,
    pub guaranteed_eps: Option<f64>,
    pub measured_error: Option<f64>,
    pub measurements: Option<u32>,
    pub steps: Option<u32>,
    pub refined: bool,
    pub too_small: bool,
    pub backbone: Option<Backbone>,
    pub directed: bool,
    pub pinned: u64,
    pub connecting: Option<u64>,
    pub memberships: Option<u64>,
    pub pairs: Option<u64>,
}

/// What `verify` measured. Unless it `converged`, `error` is only a lower bound. JSON has no infinity,
/// so there such a figure is null, and `unbounded` says why.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct VerifyFigures {
    pub error: f64,
    pub lambda_min: f64,
    pub lambda_max: f64,
    pub converged: bool,
    pub error_bound: Option<f64>,
    pub unbounded: bool,
    pub eps: Option<f64>,
    pub passed: Option<bool>,
    pub edges: Option<u64>,
    pub edges_kept: u64,
    pub foreign_edges: u64,
    pub unknown_label_lines: u64,
    pub duplicates: u64,
    pub self_loops: u64,
    pub components: u64,
    pub components_split: u64,
    pub components_joined: u64,
    pub worst_degree_ratio: f64,
    pub worst_degree_node: String,
    pub preconditioner: Preconditioner,
    pub steps: u32,
}

/// The result of a job, by the kind of job.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Figures {
    Build(BuildFigures),
    Count(CountFigures),
    Sample(SampleFigures),
    Verify(VerifyFigures),
}

fn as_text<S: Serializer>(messages: &[Message], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(messages.iter().map(Message::to_string))
}
