//! What a server says of itself in `postmaster.pid`.

use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::{fs, io};

use nix::unistd::Pid;

pub struct PidFile {
    pub pid: Pid,
    pub is_ready: bool,
    pub socket_folder: PathBuf,
    pub socket_name: String,
}

impl PidFile {
    /// The lock file beside a socket has the same first five lines.
    pub fn read(file: &Path) -> Option<Self> {
        let text = fs::read_to_string(file).ok()?;
        let line = |index| text.lines().nth(index).unwrap_or_default().trim();
        Some(Self {
            pid: Pid::from_raw(line(0).parse().ok().filter(|&pid| pid > 1)?),
            socket_name: format!(".s.PGSQL.{}", line(3)),
            socket_folder: line(4).into(),
            is_ready: line(7) == "ready",
        })
    }

    /// Whether its server still runs on `data`. The id alone may have passed to another process, but
    /// only a server has that as its working folder. Where that cannot be seen, its socket has to answer.
    pub fn is_live(&self, data: &Path) -> bool {
        let working_folder = PathBuf::from(format!("/proc/{}/cwd", self.pid));
        let is_hidden = |error: io::Error| error.kind() == io::ErrorKind::PermissionDenied;
        match cfg!(target_os = "linux") && !fs::metadata(&working_folder).is_err_and(is_hidden) {
            true => is_same_folder(&working_folder, data),
            false => UnixStream::connect(self.socket_folder.join(&self.socket_name)).is_ok(),
        }
    }
}

pub fn is_same_folder(one: &Path, other: &Path) -> bool {
    let identity = |folder| fs::metadata(folder).ok().map(|it| (it.dev(), it.ino()));
    identity(one).is_some_and(|one| Some(one) == identity(other))
}
