//! What a command makes under `sudo` goes to the owner of the folder that it is made in. A file that
//! stayed root's would lock the service's own user out.

use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, fchown, lchown};
use std::path::Path;

use nix::unistd::geteuid;

/// The user and group of a folder, or of the nearest one above it that exists. `None` if that is root, or
/// if this process is not.
pub fn lesser_owner(folder: &Path) -> Option<(u32, u32)> {
    let folder = std::path::absolute(folder).ok().filter(|_| geteuid().is_root())?;
    let nearest = folder.ancestors().find_map(|it| fs::metadata(it).ok())?;
    (nearest.uid() != 0).then(|| (nearest.uid(), nearest.gid()))
}

pub fn give_to_owner(file: &File, folder: &Path) -> io::Result<()> {
    lesser_owner(folder).map_or(Ok(()), |(user, group)| fchown(file, Some(user), Some(group)))
}

/// Makes a folder, and any that are missing above it, for their owner alone.
pub fn create_private_folder(folder: &Path) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    let owner = lesser_owner(&folder);
    let missing = Vec::from_iter(folder.ancestors().take_while(|it| !it.exists()));
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    let Some((user, group)) = owner else { return Ok(()) };
    missing.into_iter().try_for_each(|made| lchown(made, Some(user), Some(group)))
}
