//! Refuses, before any work is done, an output that could not or must not be written.

use super::destination::{Destination, Format, ending, follow_links, leads_to};
use super::labels_file::labels_of;
use crate::base::error::{Error, Result};
use crate::runtime::context::Context;
use crate::runtime::durable::folder_of;
use crate::runtime::system::{as_file, is_device, is_same_file};
use crate::store::GraphInfo;
use std::fs;
use std::path::{Path, PathBuf};

/// What an output must leave alone.
pub struct Guard<'a> {
    context: &'a Context,
    store: &'a Path,
    inputs: &'a [PathBuf],
    input_folders: &'a [PathBuf],
    graph: Option<&'a GraphInfo>,
}

impl<'a> Guard<'a> {
    /// For a command that reads the files `inputs`, which it found in `input_folders` or was given.
    pub fn new(
        context: &'a Context,
        store: &'a Path,
        inputs: &'a [PathBuf],
        input_folders: &'a [PathBuf],
    ) -> Self {
        Self { context, store, inputs, input_folders, graph: None }
    }

    /// For a command that reads the store at `path`, whose `graph` remembers what it was built from.
    pub fn of_graph(context: &'a Context, path: &'a Path, graph: &'a GraphInfo) -> Self {
        let guard = Self::new(context, path, &graph.input_paths, &graph.input_folders);
        Self { graph: Some(graph), ..guard }
    }

    /// Checks a list of edges, with the file of labels that a matrix may have.
    pub fn check_edges(&self, destination: &Destination) -> Result<()> {
        self.check_ahead(destination)?;
        self.check_file(destination)
    }

    /// Refuses what [`Self::check_edges`] will, and leaves the notice to that.
    pub fn check_ahead(&self, destination: &Destination) -> Result<()> {
        if destination.layout()?.0 == Format::Mtx && !destination.is_stdout() {
            self.check_place(&destination.labels_path())?;
        }
        self.check_place(&destination.path).map(drop)
    }

    /// Checks any kind of file.
    pub fn check_file(&self, destination: &Destination) -> Result<()> {
        if let Some(folder) = self.check_place(&destination.path)? {
            self.context.progress.notice(&format!(
                "{destination} is in the input folder {}, so the next build from that folder \
                 would read it as a part. Move it out before then.",
                folder.display()
            ));
        }
        Ok(())
    }

    /// Gives the input folder of which `path` would become a part, if any.
    fn check_place(&self, path: &Path) -> Result<Option<&'a PathBuf>> {
        let refuse =
            |cause: &str| Err(Error::Invalid(format!("cannot write {}: {cause}", path.display())));
        let (target, existing) = (follow_links(path), fs::metadata(path).ok());
        let is_stream = existing.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir());
        if path == Path::new("-") || is_stream || is_device(path) {
            return Ok(None);
        }
        if target.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return refuse("it is a folder; give -o the name of a file");
        }
        let folder = folder_of(&target);
        let Some(folder) = folder.canonicalize().ok().filter(|folder| folder.is_dir()) else {
            return refuse(&format!("there is no folder {}; create it first", folder.display()));
        };
        if existing.is_some() {
            let is_it = |input: &PathBuf| match input == Path::new("-") {
                true => leads_to(path, as_file(std::io::stdin())),
                false => is_same_file(input, path),
            };
            if self.inputs.iter().any(is_it) || self.graph.is_some_and(|it| it.has_input(path)) {
                return refuse("it is also an input; give -o another name");
            }
            let has_it =
                |input: &&PathBuf| labels_of(input).is_some_and(|it| is_same_file(&it, path));
            let inputs = if ending(path) == "labels" || ending(&target) == "labels" {
                self.inputs
            } else {
                &[]
            };
            if let Some(matrix) = inputs.iter().find(has_it) {
                return refuse(&format!(
                    "it is also an input, with the labels of {}; give -o another name",
                    matrix.display()
                ));
            }
        }
        let place = folder.join(target.file_name().unwrap_or_default());
        let within = |other: &Path| place.strip_prefix(other.canonicalize().ok()?).ok();
        // The store's own files have no ending, or a number for one.
        if within(self.store).is_some() && ending(&target).bytes().all(|it| it.is_ascii_digit()) {
            return refuse("that name belongs to the store; give -o a name outside it");
        }
        Ok(self.input_folders.iter().find(|folder| within(folder).is_some_and(is_read_as_a_part)))
    }
}

/// Whether a build from a folder would come upon the path `within` it.
pub fn is_read_as_a_part(within: &Path) -> bool {
    within.iter().all(|name| !matches!(name.as_encoded_bytes().first(), Some(b'.' | b'_')))
}
