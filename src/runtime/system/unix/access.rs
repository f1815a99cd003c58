//! Who may read the files that we make.

use std::fs::{self, DirBuilder, File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

const OWNER_BITS: u32 = 0o700;
const GROUP_BITS: u32 = 0o070;
#[cfg(target_os = "linux")]
const ACCESS_LIST: &str = "system.posix_acl_access";

/// Those who may read some data, besides ourselves. What is made from it gets no more readers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Audience {
    Nobody,
    Group(u32),
    Anyone,
}

impl Audience {
    /// That of a file or a folder. A pipe or a device says nothing of its data.
    pub fn of(path: &Path) -> Self {
        let found = path.metadata().ok().filter(|found| found.is_file() || found.is_dir());
        // Whoever may enter a folder may read what is in it.
        let may_read = |found: &Metadata| found.mode() & if found.is_dir() { 0o011 } else { 0o044 };
        match found.map(|found| (may_read(&found), found.gid())) {
            None | Some((0o044 | 0o011, _)) => Self::Anyone,
            // With an access list, the group's bits are only a limit on its entries.
            Some((0o040 | 0o010, group)) if !has_access_list(path) => Self::Group(group),
            Some(_) => Self::Nobody,
        }
    }

    /// Those who are in both.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Anyone, narrower) | (narrower, Self::Anyone) => narrower,
            _ if self == other => self,
            _ => Self::Nobody,
        }
    }

    /// The bits of a mode that `file` may have. It joins the group if it can.
    fn allowed_bits(self, file: &File) -> u32 {
        match self {
            Self::Anyone => 0o777,
            Self::Group(group) if joins(file, group) => OWNER_BITS | GROUP_BITS,
            _ => OWNER_BITS,
        }
    }
}

fn joins(file: &File, group: u32) -> bool {
    file.metadata().is_ok_and(|found| found.gid() == group)
        || fchown(file, None, Some(group)).is_ok()
}

/// Makes a folder that none but the `audience` may enter.
pub fn create_folder_for(path: &Path, audience: Audience) -> io::Result<()> {
    let mode = if audience == Audience::Nobody { OWNER_BITS } else { 0o777 };
    DirBuilder::new().mode(mode).create(path)
}

/// The permissions that a file gets once it is whole.
pub struct FinalAccess(u32);

impl FinalAccess {
    /// A file stays private on a file system that refuses this.
    pub fn grant(&self, file: &File) {
        let _ = file.set_permissions(Permissions::from_mode(self.0));
    }
}

/// Makes a new file that only its owner may read. In the end it is to be open to the same people as
/// `model`, if that is a file, and else as any new file is, but to none outside the `audience`.
pub fn create_private(
    path: &Path,
    model: &Path,
    audience: Audience,
) -> io::Result<(File, FinalAccess)> {
    let found = fs::metadata(model).ok().filter(Metadata::is_file);
    let create =
        |mode| File::options().read(true).write(true).create_new(true).mode(mode).open(path);
    let Some(found) = found else {
        // Only making a file shows what the umask or the folder's access list gives it.
        let usual = create(0o666)?.metadata()?.mode();
        fs::remove_file(path)?;
        let file = create(0o600)?;
        let mode = usual & audience.allowed_bits(&file);
        return Ok((file, FinalAccess(mode)));
    };
    let (file, mode) = (create(0o600)?, found.mode() & 0o777);
    let keeps_group =
        fchown(&file, Some(found.uid()), Some(found.gid())).is_ok() || joins(&file, found.gid());
    // Another group gets no more than everyone had.
    let mode = if keeps_group { mode } else { mode & (0o707 | (mode & 0o007) << 3) };
    let allowed = match audience {
        Audience::Group(group) if group != found.gid() || has_access_list(model) => OWNER_BITS,
        _ => audience.allowed_bits(&file),
    };
    #[cfg(target_os = "linux")]
    if keeps_group && audience == Audience::Anyone {
        copy_access_list(model, &file);
        FinalAccess(0o600).grant(&file);
    }
    Ok((file, FinalAccess(mode & allowed)))
}

#[cfg(target_os = "linux")]
fn has_access_list(path: &Path) -> bool {
    rustix::fs::getxattr(path, ACCESS_LIST, &mut [0; 0][..]).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn has_access_list(_: &Path) -> bool {
    false
}

#[cfg(target_os = "linux")]
fn copy_access_list(model: &Path, file: &File) {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
    let mut list = [0; 4096];
    let _ = match getxattr(model, ACCESS_LIST, &mut list[..]) {
        Ok(len) => fsetxattr(file, ACCESS_LIST, &list[..len], XattrFlags::empty()),
        Err(_) => fremovexattr(file, ACCESS_LIST),
    };
}
