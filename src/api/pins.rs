//! The edges that a user pins in a spectral sample, from a file or by their strength.

use super::input::Input;
use super::reading::BuildOptions;
use super::store::{GivenPins, Store};
use crate::backbone::Selection;
use crate::base::error::{Error, Result};
use crate::base::units::{counted, grouped};
use crate::graph::sorted::sort_edges;
use crate::input::{Duplicates, ReadOptions, Weights};
use crate::output::{Destination, Guard};
use crate::select::{Pins, Size};
use crate::verify::{Loaded, load};
use std::sync::Arc;

impl Store {
    /// Another handle on the same graph, whose spectral samples hold all these `pairs` at their
    /// weights in the graph. Any weights that the pairs come with are ignored.
    ///
    /// # Errors
    /// Also if a pair is no edge of the graph.
    pub fn pinning(&self, pairs: Input, reading: &BuildOptions) -> Result<Self> {
        let reading =
            ReadOptions { sparsifier: true, weights: Weights::Ignored, ..reading.resolve()?.input };
        let (store, mut files, mut folders) = (self.opened()?, Vec::new(), Vec::new());
        let Loaded { edges, comparison, unknown_lines, unknown_label, .. } =
            pairs.supply(|pairs| {
                pairs
                    .inputs()
                    .inspect(|it| (files, folders) = (it.files().into(), it.folders().into()));
                load(&self.context, store, pairs, &reading, Duplicates::Max)
            })?;
        let example = match (comparison.foreign_edge, unknown_label) {
            (Some((row, target)), _) => {
                format!("the pair `{}`, `{}`", store.label_of(row)?, store.label_of(target)?)
            }
            (_, Some(label)) => format!("one with the unknown label `{label}`"),
            (None, None) => {
                let mut pinning = self.clone();
                pinning.pins = Some(GivenPins { pins: Pins::new(edges)?.into(), files, folders });
                return Ok(pinning);
            }
        };
        Err(Error::Invalid(format!(
            "the graph lacks {} of ⟨pin⟩, such as {example}; only its own edges can be pinned",
            counted(comparison.foreign_edges + unknown_lines, "pair")
        )))
    }

    /// Refuses to write over the files of the pins.
    pub(super) fn guard_pins(&self, destination: &Destination) -> Result<()> {
        let Some(GivenPins { files, folders, .. }) = &self.pins else { return Ok(()) };
        Guard::new(self.path(), files, folders).check_edges(destination)
    }

    /// Those that were given, and those of `selection`, for a sample of this `size`.
    pub(super) fn all_pins(
        &self,
        selection: Option<Selection>,
        size: Size,
    ) -> Result<Option<Arc<Pins>>> {
        let (context, store) = (&self.context, self.opened()?);
        let selected = selection.map(|it| it.select(context, store)).transpose()?;
        let pins = match (selected.map(|it| it.edges), self.pins.as_ref().map(|it| &it.pins)) {
            (None, None) => return Ok(None),
            (None, Some(given)) => given.clone(),
            (Some(edges), None) => Pins::new(edges)?.into(),
            (Some(edges), Some(given)) => {
                Pins::new(sort_edges(context, &[&edges, &given.edges])?)?.into()
            }
        };
        match size.edges_wanted(store.graph().max_edges()) {
            Some(wanted) if wanted < pins.edges.edges() => Err(Error::Invalid(format!(
                "{} edges are pinned, and ⟨keep⟩ allows only {}; keep more, or pin fewer",
                grouped(pins.edges.edges()),
                grouped(wanted)
            ))),
            _ => Ok(Some(pins)),
        }
    }
}
