//! Where a graph or a sparsifier is read from.

use crate::base::error::Result;
use crate::input::{EdgeList, Fill, Inputs, Supply};
use crate::runtime::parallel::for_each;
use std::path::{Path, PathBuf};

/// Edges that can be read once: from files, or from the caller's memory.
pub struct Input<'a>(Origin<'a>);

enum Origin<'a> {
    Paths(Vec<PathBuf>),
    Memory(Fill<'a>),
}

impl<'a> Input<'a> {
    /// Files, folders of parts, or `-` for stdin. `docs/inputs.md` lists the formats.
    pub fn files(paths: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        Self(Origin::Paths(paths.into_iter().map(|path| path.as_ref().into()).collect()))
    }

    /// Edges in `parts`, such as slices of some tens of thousands. One thread at a time takes the
    /// next part, and all threads `add` theirs at once.
    pub fn parts<T>(
        mut parts: impl Iterator<Item = Result<T>> + Send + 'a,
        add: impl Fn(T, &mut EdgeList) -> Result<()> + Sync + 'a,
    ) -> Self {
        Self::filled_by(Box::new(move |context, lists| {
            let next = |_: &mut EdgeList| parts.next().transpose();
            for_each(context, lists, next, |list, part| {
                let before = list.added();
                add(part, list).map(|()| context.progress.advance(list.added() - before))
            })
        }))
    }

    pub(super) fn filled_by(fill: Fill<'a>) -> Self {
        Self(Origin::Memory(fill))
    }

    /// The files that it stands for, if it is not in memory.
    pub(super) fn resolve(&self) -> Result<Option<Inputs>> {
        match &self.0 {
            Origin::Paths(paths) => Inputs::resolve(paths).map(Some),
            Origin::Memory(_) => Ok(None),
        }
    }

    pub(super) fn supply<T>(self, read: impl FnOnce(Supply) -> Result<T>) -> Result<T> {
        match self.0 {
            Origin::Paths(paths) => read(Supply::Files(&Inputs::resolve(&paths)?)),
            Origin::Memory(fill) => read(Supply::Memory(fill)),
        }
    }
}
