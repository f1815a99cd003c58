//! One HTML page that says whether a graph can be made smaller, and shows why.

mod chart;
mod markup;
mod page;
mod sweep;
mod verdict;

pub use sweep::{Trial, sweep};
pub use verdict::{Basis, Verdict};

use crate::base::error::Result;
use crate::runtime::context::Context;
use crate::stats::Stats;
use crate::store::StoredGraph;
use markup::shell_word;

const HUBS: usize = 5;
const LABEL_CHARACTERS: usize = 80;

/// Everything that the page shows.
pub struct Report {
    pub verdict: Verdict,
    /// By scheme, from the largest sample down. `None` without a sweep.
    pub trials: Option<Vec<Trial>>,
    title: String,
    store: String,
    names_store: bool,
    stats: Stats,
    /// The labels and degrees of the nodes with the most neighbours.
    hubs: Vec<(String, u32)>,
}

impl Report {
    /// Reads the store, and shows the `trials` of a [`sweep`] if there are any. `names_store` says
    /// whether the commands offered need `--store`.
    pub fn new(
        context: &Context,
        store: &StoredGraph,
        trials: Option<Vec<Trial>>,
        names_store: bool,
    ) -> Result<Self> {
        let stats = Stats::of(context, store)?;
        let first_input = store.graph().input_paths.first().map_or(store.path(), |path| path);
        let mut title = first_input.file_name().unwrap_or("Graph".as_ref()).display().to_string();
        if store.graph().input_paths.len() > 1 {
            title += " and other files";
        }
        Ok(Self {
            verdict: Verdict::of(&stats, trials.as_deref()),
            trials,
            title,
            store: store.path().display().to_string(),
            names_store,
            stats,
            hubs: hubs(store)?,
        })
    }

    /// The command line for one of the verdict's steps.
    pub fn command(&self, arguments: &str) -> String {
        let joint = if self.store.starts_with('-') { '=' } else { ' ' };
        if self.names_store {
            format!("cn-ooc {arguments} --store{joint}{}", shell_word(&self.store))
        } else {
            format!("cn-ooc {arguments}")
        }
    }
}

fn hubs(store: &StoredGraph) -> Result<Vec<(String, u32)>> {
    let (mut degrees, mut labels) = (Vec::new(), Vec::new());
    store.scan_degrees(|block| degrees.extend(block.iter().take(HUBS - degrees.len())))?;
    store.scan_labels(|label| {
        if labels.len() < HUBS {
            let mut text = label.to_string();
            if let Some((end, _)) = text.char_indices().nth(LABEL_CHARACTERS) {
                text = format!("{}…", &text[..end]);
            }
            labels.push(text);
        }
        Ok(())
    })?;
    Ok(labels.into_iter().zip(degrees).collect())
}
