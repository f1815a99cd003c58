//! Refuses, before any work is done, an output that could not or must not be written.

use super::destination::{Destination, ending, follow_links, leads_to};
use super::{Format, recognise};
use crate::base::error::{Error, IoContext, Result};
use crate::conventions::is_read_as_a_part;
use crate::conventions::matrix_labels::labels_of;
use crate::runtime::durable::folder_of;
use crate::runtime::system::{as_file, is_device, is_read_only, is_same_file};
use crate::store::GraphInfo;
use std::fs;
use std::path::{Path, PathBuf};

/// What an output must leave alone.
pub struct Guard<'a> {
    store: &'a Path,
    inputs: &'a [PathBuf],
    input_folders: &'a [PathBuf],
    graph: Option<&'a GraphInfo>,
}

impl<'a> Guard<'a> {
    /// For a command that reads the files `inputs`, which it found in `input_folders` or was given.
    pub fn new(store: &'a Path, inputs: &'a [PathBuf], input_folders: &'a [PathBuf]) -> Self {
        Self { store, inputs, input_folders, graph: None }
    }

    /// For a command that reads the store at `path`, whose `graph` remembers what it was built from.
    pub fn of_graph(path: &'a Path, graph: &'a GraphInfo) -> Self {
        let guard = Self::new(path, &graph.input_paths, &graph.input_folders);
        Self { graph: Some(graph), ..guard }
    }

    /// Checks a list of edges, with the file of labels that a matrix may have.
    pub fn check_edges(&self, destination: &Destination) -> Result<()> {
        let format = destination.layout()?.0;
        if format == Format::Mtx && !destination.is_stdout() {
            self.check_place(&destination.labels_path())?;
        }
        self.check_file(destination, |head| recognise::is_our_list(head, format))
    }

    /// Checks any kind of file. `is_ours` tells by its start whether we wrote a file of that kind.
    pub fn check_file(
        &self,
        destination: &Destination,
        is_ours: impl Fn(&[u8]) -> bool,
    ) -> Result<()> {
        let path = &destination.path;
        self.check_place(path)?;
        if destination.is_stream()? || !path.is_file() {
            return Ok(());
        }
        let is_foreign = |head: Vec<u8>| !head.is_empty() && !is_ours(&head);
        let cause = if is_read_only(path) {
            "it is read-only; choose another name".into()
        } else if destination.is_default_name
            && is_foreign(recognise::head(path).or_cannot("read", path)?)
        {
            format!(
                "cn-ooc did not write it; give ⟨output⟩ another name, or ⟨output={destination}⟩ to replace it"
            )
        } else {
            return Ok(());
        };
        Err(Error::Invalid(format!("cannot write {destination}: {cause}")))
    }

    fn check_place(&self, path: &Path) -> Result<()> {
        let refuse =
            |cause: &str| Err(Error::Invalid(format!("cannot write {}: {cause}", path.display())));
        let (target, existing) = (follow_links(path), fs::metadata(path).ok());
        let is_stream = existing.as_ref().is_some_and(|found| !found.is_file() && !found.is_dir());
        if path == Path::new("-") || is_stream || is_device(path) {
            return Ok(());
        }
        if target.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return refuse("it is a folder; give the name of a file");
        }
        let folder = folder_of(&target);
        let Some(folder) = folder.canonicalize().ok().filter(|folder| folder.is_dir()) else {
            return refuse(&format!("there is no folder {}; create it first", folder.display()));
        };
        if existing.is_some() {
            let is_it = |input: &PathBuf| {
                if input == Path::new("-") {
                    leads_to(path, as_file(std::io::stdin()))
                } else {
                    is_same_file(input, path)
                }
            };
            if self.inputs.iter().any(is_it) || self.graph.is_some_and(|it| it.has_input(path)) {
                return refuse("it is also an input; choose another name");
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
                    "it is also an input, with the labels of {}; choose another name",
                    matrix.display()
                ));
            }
        }
        let place = folder.join(target.file_name().unwrap_or_default());
        let within = |other: &Path| place.strip_prefix(other.canonicalize().ok()?).ok();
        // The store's own files have no ending, or a number for one.
        if within(self.store).is_some() && ending(&target).bytes().all(|it| it.is_ascii_digit()) {
            return refuse("that name belongs to the store; choose a name outside it");
        }
        match self.input_folders.iter().find(|folder| within(folder).is_some_and(is_read_as_a_part))
        {
            Some(folder) => refuse(&format!(
                "it is in the input folder {}, whose next build would read it as more edges; choose \
                 a name outside it",
                folder.display()
            )),
            None => Ok(()),
        }
    }
}
