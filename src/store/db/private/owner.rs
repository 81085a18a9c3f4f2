//! Whose the cluster's files are. PostgreSQL refuses to run as root, or on another user's files.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use nix::errno::Errno;
use nix::unistd::{AccessFlags, User, access, geteuid};

use super::error::{PrivatePostgresError, Result};
use crate::config::ownership;

/// For root: says as whom to run the cluster in `home`, and gives them any of it that root has made or
/// copied.
pub fn hand_over(home: &Path) -> Result<(u32, u32)> {
    let unprivileged = || {
        let user =
            ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok()?);
        user.map(|user| (user.uid.as_raw(), user.gid.as_raw()))
    };
    let owner = home.ancestors().take(3).find_map(ownership::lesser_owner).or_else(unprivileged);
    let (user, group) = owner.ok_or(PrivatePostgresError::NoUser)?;
    if has_others_files(home, user, 2) {
        // It follows no link, even one that is put there while it runs.
        Command::new("chown").args(["-R", "-h", &format!("{user}:{group}")]).arg(home).status()?;
    }
    Ok((user, group))
}

/// For any other user: fails with the `chown` that is needed.
pub fn ensure_ours(data_dir: &Path, home: &Path) -> Result<()> {
    let user = geteuid();
    let is_closed = access(data_dir, AccessFlags::W_OK | AccessFlags::X_OK) == Err(Errno::EACCES);
    let folder = match is_closed {
        true => data_dir,
        false if !user.is_root() && has_others_files(home, user.as_raw(), 2) => home,
        false => return Ok(()),
    };
    let name = User::from_uid(user).ok().flatten().map_or(user.to_string(), |it| it.name);
    Err(PrivatePostgresError::NotOurs { folder: std::path::absolute(folder)?, user: name })
}

fn has_others_files(path: &Path, user: u32, depth: u32) -> bool {
    let Ok(found) = fs::symlink_metadata(path) else { return false };
    let within = || fs::read_dir(path).into_iter().flatten().flatten();
    found.uid() != user
        || found.is_dir()
            && depth > 0
            && within().any(|it| has_others_files(&it.path(), user, depth - 1))
}
