//! Every edge with its count, and with a backbone's score.

use super::store::Store;
use super::summary::Summary;
use crate::backbone::{Backbone, Scores};
use crate::base::error::Result;
use crate::base::units::counted;
use crate::graph::{Columns, EdgeBlock, scan};
use crate::output::{BlockScores, Destination, export};
use crate::runtime::progress::Unit;
use crate::store::Sides;
use serde_json::json;

impl Store {
    /// Writes `u v t` for every edge, and its weight if it has one.
    pub fn export(&self, destination: &Destination) -> Result<Summary> {
        self.guard()?.check_edges(destination)?;
        self.with_counted_pairs()?.export_with(None, "", destination)
    }

    /// As [`Self::export`], with each edge's score in a `backbone` as a last column. The `seed` breaks
    /// ties between ranks.
    pub fn export_scores(
        &self,
        backbone: Backbone,
        seed: u64,
        destination: &Destination,
    ) -> Result<Summary> {
        self.guard()?.check_edges(destination)?;
        let this = self.with_counted_pairs()?;
        let (scores, remark) =
            (this.scores(backbone, seed)?, format!(" and {} scores", backbone.name()));
        this.export_with(Some(&|block, list| scores.of_block(block, list)), &remark, destination)
    }

    fn scores(&self, backbone: Backbone, seed: u64) -> Result<Scores<'_>> {
        let (store, scoring) = (self.opened()?, backbone.kind());
        store.counts()?;
        if scoring.measure().columns() == Columns::All {
            self.expect_exact_counts()?;
        }
        Scores::new(&self.context, store, scoring, seed)
    }

    fn export_with(
        &self,
        scores: Option<&BlockScores>,
        remark: &str,
        destination: &Destination,
    ) -> Result<Summary> {
        let store = self.opened()?;
        let estimated = store.counts()?.estimate.is_some();
        let edges = export(store, scores, &self.restricted(destination)?, &self.context)?;
        let counts = if estimated { "estimated counts" } else { "counts" };
        let text = format!(
            "Wrote {} with their {counts}{remark} to {destination}.",
            counted(edges, "edge")
        );
        Ok(Summary::new(text, json!({ "edges": edges, "estimated": estimated })))
    }

    /// Shows `visit` the numbers of each edge's ends, and how many neighbours they have in common.
    pub fn scan_counts(&self, visit: impl FnMut([u32; 2], u32) + Send) -> Result<()> {
        self.with_counted_pairs()?.scan_values(
            "reading the counts",
            |block| Ok(block.counts.clone()),
            visit,
        )
    }

    /// The same with each edge's score in a `backbone`, as [`Self::export_scores`] writes it.
    pub fn scan_scores(
        &self,
        backbone: Backbone,
        seed: u64,
        visit: impl FnMut([u32; 2], f64) + Send,
    ) -> Result<()> {
        let this = self.with_counted_pairs()?;
        let scores = this.scores(backbone, seed)?;
        let of_block = |block: &EdgeBlock| {
            let mut list = Vec::new();
            scores.of_block(block, &mut list).map(|()| list)
        };
        this.scan_values("reading the scores", of_block, visit)
    }

    fn scan_values<T: Send>(
        &self,
        task: &str,
        values: impl Fn(&EdgeBlock) -> Result<Vec<T>> + Sync,
        mut visit: impl FnMut([u32; 2], T) + Send,
    ) -> Result<()> {
        let (store, mut outcome) = (self.opened()?, Ok(()));
        let sides = store.sides(&self.context)?;
        let list = |block: &EdgeBlock| -> Result<Vec<_>> {
            let ends =
                block.edges().map(|edge| Sides::orient(sides.as_ref(), [edge.row, edge.target]));
            Ok(ends.zip(values(block)?).collect())
        };
        self.context.progress.start(task, Some(store.graph().edges), Unit::Edges);
        scan(&self.context, store, Columns::All, list, |edges| match edges {
            Ok(edges) => edges.into_iter().for_each(|(ends, value)| visit(ends, value)),
            Err(error) => outcome = Err(error),
        })?;
        outcome
    }
}
