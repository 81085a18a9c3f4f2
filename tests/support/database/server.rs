use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, geteuid};
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tempfile::TempDir;

use crate::support::{Database, Process, eventually, free_port, output};

const NOBODY: u32 = 65_534;

/// A folder for a server that refuses to run as root.
pub struct Home(TempDir);

impl Home {
    pub fn create() -> Self {
        let folder = tempfile::tempdir().unwrap();
        if geteuid().is_root() {
            std::os::unix::fs::chown(&folder, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        Self(folder)
    }

    pub fn path(&self, file: &str) -> String {
        self.0.path().join(file).display().to_string()
    }

    /// Runs in the folder, as its owner.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).env_clear().env("PATH", "/usr/bin:/usr/sbin:/bin");
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    pub async fn shell(&self, script: &str) {
        let (code, printed) = output(self.command("sh").args(["-ec", script])).await;
        assert_eq!(code, 0, "{script}: {printed}");
    }
}

/// A whole PostgreSQL of one test's own, on a TCP port.
pub struct Server {
    pub port: u16,
    pub process: Process,
    pub home: Home,
    pub programs: PathBuf,
}

pub fn database_url(port: u16) -> String {
    format!("postgres://daozhang@127.0.0.1:{port}/postgres?sslmode=disable")
}

impl Server {
    pub async fn start(settings: &str) -> Self {
        let initdb = PathBuf::from(Database::create().await.program("initdb").get_program());
        let make = format!("{initdb:?} --auth=trust --username=daozhang --encoding=UTF8 -N data");
        let settings =
            format!("listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\n{settings}");
        Self::make(initdb.parent().unwrap().to_owned(), &make, &settings).await
    }

    /// Runs a script that makes the folder `data`, and starts a server on that.
    pub async fn make(programs: PathBuf, script: &str, settings: &str) -> Self {
        let (home, port) = (Home::create(), free_port());
        home.shell(script).await;
        let config =
            std::fs::OpenOptions::new().append(true).open(home.path("data/postgresql.conf"));
        writeln!(config.unwrap(), "{settings}").unwrap();
        Self { process: run(&home, &programs, port).await, port, home, programs }
    }

    /// Starts it again, once it has been stopped.
    pub async fn revive(&mut self) {
        self.process = run(&self.home, &self.programs, self.port).await;
    }

    pub async fn stop(&mut self) {
        kill(Pid::from_raw(self.process.id() as i32), Signal::SIGINT).unwrap();
        self.process.wait().await;
    }

    /// The first column of what a statement gives. `None` if it fails.
    pub async fn try_ask(&self, sql: &str) -> Option<Vec<String>> {
        ask(self.port, sql).await
    }

    pub async fn ask(&self, sql: &str) -> Vec<String> {
        eventually(sql, async || self.try_ask(sql).await).await
    }

    /// Changes a setting for all sessions, old and new.
    pub async fn set(&self, name: &str, value: &str) {
        self.ask(&format!("alter system set {name} = '{value}'")).await;
        self.ask("select pg_reload_conf()::text").await;
        let has_it = async || (self.ask(&format!("show {name}")).await == [value]).then_some(());
        eventually("the setting is in force", has_it).await;
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if !self.process.has_ended() {
            let _ = kill(Pid::from_raw(self.process.id() as i32), Signal::SIGQUIT);
        }
    }
}

async fn ask(port: u16, sql: &str) -> Option<Vec<String>> {
    let mut connection = PgConnection::connect(&database_url(port)).await.ok()?;
    sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(&mut connection).await.ok()
}

async fn run(home: &Home, programs: &std::path::Path, port: u16) -> Process {
    // The last server's processes may take a moment to let go of its shared memory.
    let start = async || {
        let _ = std::fs::remove_file(home.path("data/postmaster.pid"));
        let mut postgres = home.command(programs.join("postgres"));
        let mut process = Process::spawn(postgres.args(["-Ddata", &format!("--port={port}")]));
        let settled = async || match ask(port, "select ''").await {
            Some(_) => Some(true),
            None => process.has_ended().then_some(false),
        };
        eventually("PostgreSQL starts or stops", settled).await.then_some(process)
    };
    eventually("PostgreSQL starts", start).await
}
