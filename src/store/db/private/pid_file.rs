//! What a server says of itself in `postmaster.pid`.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use nix::unistd::Pid;

pub struct PidFile {
    pub pid: Pid,
    pub is_ready: bool,
    pub socket_folder: PathBuf,
    port: String,
}

impl PidFile {
    /// The lock file beside a socket has the same first five lines.
    pub fn read(file: &Path) -> Option<Self> {
        let text = fs::read_to_string(file).ok()?;
        let line = |index| text.lines().nth(index).unwrap_or_default().trim();
        Some(Self {
            pid: Pid::from_raw(line(0).parse().ok().filter(|&pid| pid > 1)?),
            port: line(3).to_owned(),
            socket_folder: line(4).into(),
            is_ready: line(7) == "ready",
        })
    }

    /// Whether its server still runs on `data`. The id alone may have passed to another process, but
    /// only a server has that as its working folder.
    pub fn is_live(&self, data: &Path) -> bool {
        if !cfg!(target_os = "linux") {
            let socket = self.socket_folder.join(format!(".s.PGSQL.{}", self.port));
            return UnixStream::connect(socket).is_ok();
        }
        is_same_folder(format!("/proc/{}/cwd", self.pid).as_ref(), data)
    }
}

pub fn is_same_folder(one: &Path, other: &Path) -> bool {
    let identity = |folder| fs::metadata(folder).ok().map(|it| (it.dev(), it.ino()));
    identity(one).is_some_and(|one| Some(one) == identity(other))
}
