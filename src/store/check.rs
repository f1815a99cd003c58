//! Tests a whole store.

use super::open::StoredGraph;
use crate::base::error::Result;
use crate::graph::{Columns, scan};
use crate::runtime::context::Context;
use crate::runtime::progress::Unit;

impl StoredGraph {
    /// Reads and decodes the whole store, which tests every checksum.
    pub fn check(&self, context: &Context) -> Result<()> {
        self.scan_degrees(|_| ())?;
        self.scan_labels(|_| Ok(()))?;
        self.scan_sides(|_| ())?;
        if let Some(memberships) = &self.memberships {
            memberships.norms(context)?;
            memberships.scan(context, &mut |_| Ok(()))?;
        }
        if !self.has_pairs() {
            return Ok(());
        }
        context.progress.start("checking", Some(self.graph().edges), Unit::Edges);
        let columns = if self.counts.is_some() { Columns::All } else { Columns::Weights };
        scan(context, self, columns, |_| (), |()| ())
    }
}
