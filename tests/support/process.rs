use std::fs::Permissions;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::NamedTempFile;

use super::{client, eventually};

/// One root that vouches for nothing. Reading all the machine's would be much of each start.
static ROOTS: LazyLock<PathBuf> = LazyLock::new(|| {
    let file = std::env::temp_dir().join(format!("daozhang-tests-{}.crt", nix::unistd::geteuid()));
    let mut new = NamedTempFile::new().unwrap();
    new.write_all(rcgen::generate_simple_self_signed([]).unwrap().cert.pem().as_bytes()).unwrap();
    // Some tests run the binary as another user.
    new.as_file().set_permissions(Permissions::from_mode(0o644)).unwrap();
    new.persist(&file).unwrap();
    file
});

/// The binary, with none of this machine's settings.
pub fn daozhang(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_daozhang"));
    command.args(arguments).env_clear().stdin(Stdio::null());
    command.envs(std::env::vars().filter(|(name, _)| {
        ["PATH", "HOME", "XDG_CACHE_HOME"].contains(&name.as_str())
            || name.starts_with("DAOZHANG_POSTGRES_")
    }));
    // So that a service which is installed on this machine is never found.
    command.env("DAOZHANG_HOME", "/nonexistent/daozhang");
    command.env("SSL_CERT_FILE", &*ROOTS);
    // Far from both UTC and Beijing.
    command.env("TZ", "America/Los_Angeles");
    command
}

/// `daozhang demo`, and the URL at which it will listen.
pub fn demo(data_dir: &Path) -> (Command, String) {
    let address = format!("127.0.0.1:{}", free_port());
    let mut command =
        daozhang(&["demo", "--listen", &address, "--data-dir", data_dir.to_str().unwrap()]);
    // The demo must leave a real database alone.
    command.env("DATABASE_URL", "postgres://127.0.0.1:9/production");
    (command, format!("http://{address}"))
}

/// The same command, for which a folder is an empty disk of so many megabytes. Others find that disk
/// under `/proc/PID/root`.
pub fn on_empty_disk(command: &Command, folder: &Path, megabytes: u32) -> Command {
    let mut wrapped = Command::new("unshare");
    wrapped.env_clear().envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    wrapped.args(
        (!nix::unistd::geteuid().is_root())
            .then_some(["--map-current-user", "--keep-caps"])
            .into_iter()
            .flatten(),
    );
    let mount = format!("mount -t tmpfs -o size={megabytes}m disk {folder:?} && exec \"$@\"");
    wrapped
        .args(["--mount", "sh", "-c", &mount, "sh"])
        .arg(command.get_program())
        .args(command.get_args());
    wrapped
}

/// One that `.ci/install` has put where PostgreSQL's lesser user can reach it too.
pub fn peer_program(name: &str) -> PathBuf {
    Path::new("/var/tmp/daozhang-peers/bin").join(name)
}

/// Runs a command to its end, and gives its exit code and all that it printed.
pub async fn output(command: &mut Command) -> (i32, String) {
    let mut process = Process::spawn(command);
    (process.wait().await.code().unwrap(), process.log())
}

/// A port below the range that outgoing connections use, so that it stays free until it is bound.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    loop {
        let offset = std::process::id() * 400 + NEXT.fetch_add(1, Ordering::Relaxed);
        let port = 16_000 + (offset % 16_000) as u16;
        if std::net::TcpStream::connect(("127.0.0.1", port)).is_err() {
            return port;
        }
    }
}

/// A child that ends with the test, and whose log is shown if the test fails.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let log = tempfile::Builder::new().append(true).tempfile().unwrap();
        let handle = || log.as_file().try_clone().unwrap();
        let child = command.stdout(handle()).stderr(handle()).spawn();
        Self { child: child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")), log }
    }

    /// Starts a server, and waits until it answers at `url`.
    pub async fn serving(command: &mut Command, url: &str) -> Self {
        let mut process = Self::spawn(command);
        let answers = async || {
            assert!(!process.has_ended(), "it stopped");
            client().get(url).send().await.ok()
        };
        eventually("the server answers", answers).await;
        process
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log(&self) -> String {
        let mut bytes = Vec::new();
        self.log.reopen().unwrap().read_to_end(&mut bytes).unwrap();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    pub fn terminate(&self) {
        kill(Pid::from_raw(self.id() as i32), Signal::SIGTERM).unwrap();
    }

    pub fn hang_up(&self) {
        kill(Pid::from_raw(self.id() as i32), Signal::SIGHUP).unwrap();
    }

    pub async fn wait(&mut self) -> ExitStatus {
        eventually("the process ends", async || self.child.try_wait().unwrap()).await
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // SIGTERM first, so that a demo takes its PostgreSQL with it.
        if !self.has_ended() {
            self.terminate();
            for _ in 0..200 {
                if !self.has_ended() {
                    std::thread::sleep(std::time::Duration::from_millis(10));
                }
            }
            self.kill();
        }
        if std::thread::panicking() {
            let log = self.log();
            let last: Vec<&str> = log.lines().rev().take(30).collect();
            eprintln!("--- process {}", self.id());
            last.iter().rev().for_each(|line| eprintln!("{line}"));
        }
    }
}
