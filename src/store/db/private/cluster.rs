//! Creating, starting and stopping the cluster. It has no TCP port: its socket is in a folder
//! that only its owner can enter.

use std::fs::{self, File, OpenOptions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, chown};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, User, geteuid};

use super::error::{PrivatePostgresError, Result};
use crate::config::ownership;

pub const SUPERUSER: &str = "daozhang";
const SOCKET: &str = ".s.PGSQL.5432";
/// A socket's whole path may have about 100 bytes.
const MAX_SOCKET_FOLDER_BYTES: usize = 85;
/// Long enough to replay the log after a crash.
const PATIENCE: Duration = Duration::from_secs(120);
const GLANCE: Duration = Duration::from_millis(20);

pub struct Cluster {
    pub programs: PathBuf,
    /// Holds `data`, the socket, the log and the locks.
    home: PathBuf,
    home_handle: File,
    /// PostgreSQL refuses to run as root, so root runs it as this user and group.
    run_as: Option<(u32, u32)>,
}

/// The major version that made the cluster under `data_dir`, if there is one.
pub fn major_version(data_dir: &Path) -> Option<u32> {
    fs::read_to_string(data_dir.join("postgres/data/PG_VERSION")).ok()?.trim().parse().ok()
}

impl Cluster {
    pub fn open(data_dir: &Path, programs: PathBuf) -> Result<Self> {
        ownership::create_private_folder(&data_dir.join("postgres"))?;
        let home = data_dir.join("postgres").canonicalize()?;
        fs::set_permissions(&home, fs::Permissions::from_mode(0o700))?;
        let run_as = geteuid().is_root().then(|| hand_over(&home)).transpose()?;
        Ok(Self { programs, home_handle: File::open(&home)?, home, run_as })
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

    pub fn ensure_running(&self) -> Result<()> {
        let deadline = Instant::now() + PATIENCE;
        let mut started = false;
        while Instant::now() < deadline {
            if let Some(alive) = self.lock_if_dead()? {
                if started {
                    return Err(PrivatePostgresError::StoppedAtOnce { log: self.log_tail() });
                }
                self.start(&alive)?;
                started = true;
            } else if self.pid_file_line(7).as_deref() == Some("ready")
                && UnixStream::connect(self.socket_folder().join(SOCKET)).is_ok()
            {
                return Ok(());
            }
            std::thread::sleep(GLANCE);
        }
        Err(PrivatePostgresError::NeverReady { log: self.log_tail() })
    }

    fn start(&self, alive: &File) -> Result<()> {
        if !self.home.join("data").exists() {
            self.create(alive)?;
        }
        for stale in ["data/postmaster.pid", &format!("{SOCKET}.lock")] {
            let _ = fs::remove_file(self.home.join(stale));
        }
        let mut server = self.spawn("postgres", alive, |home| {
            let sockets = format!("--unix_socket_directories=\"{}\"", home.replace('"', "\"\""));
            let quiet = ["--listen_addresses=", "--log_error_verbosity=terse"].map(String::from);
            [[format!("-D{home}/data"), sockets], quiet].concat()
        })?;
        std::thread::spawn(move || server.wait());
        Ok(())
    }

    /// Builds the cluster aside and then renames it, so that an interruption leaves no half.
    fn create(&self, alive: &File) -> Result<()> {
        let _ = fs::remove_dir_all(self.home.join("new"));
        let mut initdb = self.spawn("initdb", alive, |home| {
            let fixed = ["--auth=trust", "--encoding=UTF8", "--locale=C", "--username", SUPERUSER];
            fixed.map(String::from).into_iter().chain([format!("--pgdata={home}/new")]).collect()
        })?;
        if !initdb.wait()?.success() {
            return Err(PrivatePostgresError::InitdbFailed { log: self.log_tail() });
        }
        fs::rename(self.home.join("new"), self.home.join("data"))?;
        Ok(self.home_handle.sync_all()?)
    }

    /// Runs one of PostgreSQL's programs. `arguments` gets the path by which it reaches home.
    fn spawn(
        &self,
        program: &str,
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
        let path = self.programs.join(program);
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

    pub fn stop(&self) -> Result<()> {
        let pid = self.pid_file_line(0).and_then(|pid| pid.parse().ok()).filter(|&pid| pid > 1);
        if self.lock_if_dead()?.is_none()
            && let Some(pid) = pid
        {
            kill(Pid::from_raw(pid), Signal::SIGINT)?;
        }
        let deadline = Instant::now() + PATIENCE;
        while self.lock_if_dead()?.is_none() {
            if Instant::now() >= deadline {
                return Err(PrivatePostgresError::StillRunning);
            }
            std::thread::sleep(GLANCE);
        }
        Ok(())
    }

    /// The first line is the server's process id, and the eighth its state.
    fn pid_file_line(&self, index: usize) -> Option<String> {
        let text = fs::read_to_string(self.home.join("data/postmaster.pid")).ok()?;
        Some(text.lines().nth(index)?.trim().to_owned())
    }

    fn log_tail(&self) -> String {
        let log = fs::read_to_string(self.home.join("log")).unwrap_or_default();
        let lines: Vec<&str> = log.lines().collect();
        lines.rchunks(8).next().unwrap_or_default().join("\n")
    }
}

/// Gives a folder of root's to an unprivileged user, and says whose it is.
fn hand_over(home: &Path) -> Result<(u32, u32)> {
    let current = fs::metadata(home)?;
    if current.uid() != 0 {
        return Ok((current.uid(), current.gid()));
    }
    let user = ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok()?);
    let user = user.ok_or(PrivatePostgresError::NoUser)?;
    chown(home, Some(user.uid.as_raw()), Some(user.gid.as_raw()))?;
    Ok((user.uid.as_raw(), user.gid.as_raw()))
}
