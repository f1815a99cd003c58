//! Who may read the files that we make. Each has the rights that its folder hands down, and the
//! system's temporary folder is the user's own.

use std::fs::File;
use std::io;
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Audience {
    Nobody,
    Anyone,
}

impl Audience {
    pub fn of(_: &Path) -> Self {
        Self::Anyone
    }

    pub fn and(self, other: Self) -> Self {
        if self == Self::Anyone { other } else { self }
    }
}

pub fn create_folder_for(path: &Path, _: Audience) -> io::Result<()> {
    std::fs::create_dir(path)
}

pub struct FinalAccess;

impl FinalAccess {
    pub fn grant(&self, _: &File) {}
}

pub fn create_private(path: &Path, _model: &Path, _: Audience) -> io::Result<(File, FinalAccess)> {
    Ok((File::options().read(true).write(true).create_new(true).open(path)?, FinalAccess))
}
