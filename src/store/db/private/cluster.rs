//! Creating, starting and stopping the cluster. It has no TCP port: its socket is in a folder
//! that only its owner can enter.

use std::fs::{self, File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, geteuid};
use tokio_util::sync::CancellationToken;

use super::error::{PrivatePostgresError, Result};
use super::owner;
use super::pid_file::{PidFile, is_same_folder};
use crate::config::ownership;

pub const SUPERUSER: &str = "daozhang";
const SOCKET: &str = ".s.PGSQL.5432";
/// A socket's whole path may have about 100 bytes.
const MAX_SOCKET_FOLDER_BYTES: usize = 85;
/// Long enough to replay the log after a crash.
const PATIENCE: Duration = Duration::from_secs(120);
const GLANCE: Duration = Duration::from_millis(20);
/// For a server of 1 GB. The operating system caches what does not fit, and can take that memory back.
const SETTINGS: &str = "\n# Added by daozhang.\nshared_buffers = 24MB\n";

pub struct Cluster {
    /// Holds `data`, the socket, the log and the locks.
    pub home: PathBuf,
    home_handle: File,
    /// PostgreSQL refuses to run as root, so root runs it as this user and group.
    run_as: Option<(u32, u32)>,
}

/// The major version that made the cluster in `home`, if there is one.
pub fn major_version(home: &Path) -> Option<u32> {
    fs::read_to_string(home.join("data/PG_VERSION")).ok()?.trim().parse().ok()
}

impl Cluster {
    pub fn open(home: &Path) -> Result<Self> {
        ownership::create_private_folder(home)?;
        let home = home.canonicalize()?;
        fs::set_permissions(&home, fs::Permissions::from_mode(0o700))?;
        let run_as = geteuid().is_root().then(|| owner::hand_over(&home)).transpose()?;
        Ok(Self { home_handle: File::open(&home)?, home, run_as })
    }

    pub fn lock_file(&self, name: &str) -> Result<File> {
        self.append_to(&format!("{name}.lock"))
    }

    /// The folder may belong to a lesser user than we are, so a link in it is not followed.
    fn append_to(&self, name: &str) -> Result<File> {
        let mut options = OpenOptions::new();
        options.create(true).read(true).append(true).custom_flags(nix::libc::O_NOFOLLOW);
        let file = options.open(self.home.join(name))?;
        ownership::give_to_owner(&file, &self.home)?;
        Ok(file)
    }

    /// Keeps other processes from starting or stopping the server while the result is held.
    pub fn take_turn(&self) -> Result<File> {
        let turn = self.lock_file("turn")?;
        turn.lock()?;
        Ok(turn)
    }

    /// Succeeds only if no server process lives. They all inherit this lock as standard input,
    /// which, unlike a process id, cannot be stale or reused.
    fn lock_if_dead(&self) -> Result<Option<File>> {
        let alive = self.lock_file("alive")?;
        Ok(alive.try_lock().is_ok().then_some(alive))
    }

    fn has_long_path(&self) -> bool {
        self.home.as_os_str().len() > MAX_SOCKET_FOLDER_BYTES
    }

    pub fn socket_folder(&self) -> PathBuf {
        if cfg!(target_os = "linux") && self.has_long_path() {
            return format!("/proc/{}/fd/{}", std::process::id(), self.home_handle.as_raw_fd())
                .into();
        }
        self.home.clone()
    }

    /// Starts the server unless it runs, and waits until it answers or `give_up` is cancelled.
    pub fn ensure_running(&self, programs: &Path, give_up: &CancellationToken) -> Result<()> {
        let deadline = Instant::now() + PATIENCE;
        let socket = self.socket_folder().join(SOCKET);
        let mut started = false;
        while Instant::now() < deadline && !give_up.is_cancelled() {
            let alive = self.lock_if_dead()?;
            let (server, alive) = match (self.live_server(), alive) {
                (None, Some(_)) if started => {
                    return Err(PrivatePostgresError::StoppedAtOnce { log: self.log_tail() });
                }
                (None, Some(alive)) => {
                    self.start(programs, &alive)?;
                    started = true;
                    continue;
                }
                (None, None) => (self.pid_file(), None),
                found => found,
            };
            if let Some(server) = server.filter(|it| it.is_ready) {
                if UnixStream::connect(&socket).is_ok() {
                    return Ok(());
                }
                if alive.is_some() && !self.is_meant_for_us(&server) {
                    return Err(PrivatePostgresError::StartedByHand {
                        pid: server.pid.to_string(),
                    });
                }
                // A server makes its socket only as it starts.
                if !socket.exists() {
                    tracing::warn!("the private PostgreSQL has lost its socket, and is restarted");
                    kill(server.pid, Signal::SIGINT)?;
                }
            }
            drop(alive);
            std::thread::sleep(GLANCE);
        }
        Err(PrivatePostgresError::NeverReady { log: self.log_tail() })
    }

    /// A look at its files. Connecting would have the server start a process.
    pub fn seems_ready(&self) -> bool {
        self.live_server().is_some_and(|server| server.is_ready)
            && self.socket_folder().join(SOCKET).exists()
    }

    fn pid_file(&self) -> Option<PidFile> {
        PidFile::read(&self.home.join("data/postmaster.pid"))
    }

    /// It may hold none of our locks, if `pg_ctl` started it.
    pub fn live_server(&self) -> Option<PidFile> {
        self.pid_file().filter(|server| server.is_live(&self.home.join("data")))
    }

    fn is_meant_for_us(&self, server: &PidFile) -> bool {
        let folder = &server.socket_folder;
        server.socket_name == SOCKET
            && (folder.starts_with("/proc/self") || is_same_folder(folder, &self.home))
    }

    fn start(&self, programs: &Path, alive: &File) -> Result<()> {
        let data = self.home.join("data");
        // A copy may have been given a mode that PostgreSQL refuses.
        if fs::symlink_metadata(&data)?.is_dir() {
            fs::set_permissions(&data, fs::Permissions::from_mode(0o700))?;
        }
        for stale in ["data/postmaster.pid", &format!("{SOCKET}.lock")] {
            let _ = fs::remove_file(self.home.join(stale));
        }
        let mut server = self.spawn(programs.join("postgres"), alive, |home| {
            let sockets = format!("--unix_socket_directories=\"{}\"", home.replace('"', "\"\""));
            let quiet = ["--listen_addresses=", "--log_error_verbosity=terse"].map(String::from);
            [[format!("-D{home}/data"), sockets], quiet].concat()
        })?;
        std::thread::spawn(move || server.wait());
        Ok(())
    }

    /// Builds the cluster aside and then renames it, so that an interruption leaves no half.
    pub fn create_if_missing(&self, programs: &Path) -> Result<()> {
        if self.home.join("data").try_exists()? {
            return Ok(());
        }
        let alive = &self.lock_if_dead()?.ok_or(PrivatePostgresError::StillRunning)?;
        let _ = fs::remove_dir_all(self.home.join("new"));
        let mut initdb = self.spawn(programs.join("initdb"), alive, |home| {
            let fixed = ["--auth=trust", "--encoding=UTF8", "--locale=C", "--username", SUPERUSER];
            fixed.map(String::from).into_iter().chain([format!("--pgdata={home}/new")]).collect()
        })?;
        if !initdb.wait()?.success() {
            return Err(PrivatePostgresError::InitdbFailed { log: self.log_tail() });
        }
        self.append_to("new/postgresql.conf")?.write_all(SETTINGS.as_bytes())?;
        fs::rename(self.home.join("new"), self.home.join("data"))?;
        Ok(self.home_handle.sync_all()?)
    }

    /// Runs one of PostgreSQL's programs. `arguments` gets the path by which it reaches home.
    fn spawn(
        &self,
        path: PathBuf,
        alive: &File,
        arguments: impl FnOnce(&str) -> Vec<String>,
    ) -> Result<Child> {
        // The lesser user may be unable to walk to home, as under /root. An inherited handle
        // leads straight there, and by a path short enough for a socket.
        let needs_handle =
            cfg!(target_os = "linux") && (self.run_as.is_some() || self.has_long_path());
        let handle = needs_handle.then(|| nix::unistd::dup(&self.home_handle)).transpose()?;
        let home = match &handle {
            Some(handle) => format!("/proc/self/fd/{}", handle.as_raw_fd()),
            None => self.home.display().to_string(),
        };
        let log = self.append_to("log")?;
        let mut command = Command::new(&path);
        command.args(arguments(&home)).current_dir("/").env_clear().env("LC_ALL", "C");
        command.envs(
            std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "LD_LIBRARY_PATH"),
        );
        command.stdin(alive.try_clone()?).stdout(log.try_clone()?).stderr(log);
        // Ctrl-C is for us: the server must outlast the requests in flight.
        command.process_group(0);
        if let Some((user, group)) = self.run_as {
            command.uid(user).gid(group);
        }
        command
            .spawn()
            .map_err(|error| PrivatePostgresError::CannotRun { program: path, why: error.into() })
    }

    /// It leaves alone a server that someone else has started.
    pub fn stop(&self) -> Result<()> {
        let deadline = Instant::now() + PATIENCE;
        let mut told: Option<Pid> = None;
        while self.lock_if_dead()?.is_none() {
            let server = self.pid_file();
            let server =
                server.or_else(|| PidFile::read(&self.home.join(format!("{SOCKET}.lock"))));
            if let Some(PidFile { pid, .. }) = server.filter(|it| told != Some(it.pid)) {
                // If it has died, its last children are on their way out.
                let _ = kill(*told.insert(pid), Signal::SIGINT);
            }
            if Instant::now() >= deadline {
                return Err(PrivatePostgresError::StillRunning);
            }
            std::thread::sleep(GLANCE);
        }
        Ok(())
    }

    fn log_tail(&self) -> String {
        let mut end = Vec::new();
        if let Ok(mut log) = File::open(self.home.join("log")) {
            let _ = log.seek(SeekFrom::End(-16_384));
            let _ = log.read_to_end(&mut end);
        }
        let end = String::from_utf8_lossy(&end);
        Vec::from_iter(end.lines()).rchunks(8).next().unwrap_or_default().join("\n")
    }
}
