//! A PostgreSQL primary with a synchronous standby, behind one address.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, geteuid};
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

use crate::support::{Database, Process, eventually, free_port, output, unique, until};

const NOBODY: u32 = 65_534;
const SETTINGS: &str = "
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
synchronous_standby_names = '*'
wal_retrieve_retry_interval = 100ms
wal_keep_size = 1GB
max_wal_size = 256MB
max_connections = 300
";

struct Server {
    data: PathBuf,
    port: u16,
    process: Process,
}

pub struct Cluster {
    /// Leads to whichever server is the primary.
    pub url: String,
    /// The primary's port. Sending a value, even the same one, cuts every connection.
    route: watch::Sender<u16>,
    primary: Server,
    standby: Server,
    tools: Tools,
}

struct Tools {
    programs: PathBuf,
    folder: tempfile::TempDir,
}

fn url(port: u16) -> String {
    format!("postgres://daozhang@127.0.0.1:{port}/postgres?sslmode=disable")
}

async fn ask(port: u16, sql: &str) -> Option<Vec<String>> {
    let mut connection = PgConnection::connect(&url(port)).await.ok()?;
    sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(&mut connection).await.ok()
}

impl Tools {
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        command.current_dir("/").env_clear();
        if geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    /// Runs a program that makes a data folder, and starts a server on that.
    async fn make(&self, program: &str, arguments: &[&str]) -> Server {
        let data = self.folder.path().join(unique());
        let (code, printed) =
            output(self.command(program).args(arguments).args(["--no-sync", "-D"]).arg(&data))
                .await;
        assert_eq!(code, 0, "{printed}");
        let config = std::fs::OpenOptions::new().append(true).open(data.join("postgresql.conf"));
        config.unwrap().write_all(SETTINGS.as_bytes()).unwrap();
        let port = free_port();
        Server { process: self.run(&data, port).await, data, port }
    }

    async fn run(&self, data: &PathBuf, port: u16) -> Process {
        // The last server's processes may take a moment to let go of its shared memory.
        let start = async || {
            let _ = std::fs::remove_file(data.join("postmaster.pid"));
            let mut process = Process::spawn(
                self.command("postgres").arg("-D").arg(data).arg(format!("--port={port}")),
            );
            let settled = async || match ask(port, "select ''").await {
                Some(_) => Some(true),
                None => process.has_ended().then_some(false),
            };
            eventually("PostgreSQL starts or stops", settled).await.then_some(process)
        };
        eventually("PostgreSQL starts", start).await
    }

    async fn standby_of(&self, primary: &Server) -> Server {
        self.make(
            "pg_basebackup",
            &["-d", &url(primary.port), "--write-recovery-conf", "--checkpoint=fast"],
        )
        .await
    }
}

impl Server {
    /// SIGKILL for the server and, a moment before, for each process that it has listed.
    async fn crash(&mut self) {
        let children =
            ask(self.port, "select pid::text from pg_stat_activity where pid <> pg_backend_pid()")
                .await;
        let _ = kill(Pid::from_raw(self.process.id() as i32), Signal::SIGSTOP);
        for child in children.into_iter().flatten() {
            let _ = kill(Pid::from_raw(child.parse().unwrap()), Signal::SIGKILL);
        }
        self.process.kill();
    }
}

impl Cluster {
    pub async fn start() -> Self {
        let programs = PathBuf::from(Database::create().await.program("").get_program());
        let tools = Tools { programs, folder: tempfile::tempdir().unwrap() };
        if geteuid().is_root() {
            std::os::unix::fs::chown(&tools.folder, Some(NOBODY), Some(NOBODY)).unwrap();
        }
        let primary =
            tools.make("initdb", &["--auth=trust", "--username=daozhang", "--encoding=UTF8"]).await;
        let standby = tools.standby_of(&primary).await;

        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (url, (route, routes)) =
            (url(listener.local_addr().unwrap().port()), watch::channel(primary.port));
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(relay(client, routes.clone()));
            }
        });
        let cluster = Self { url, route, primary, standby, tools };
        cluster.await_standby().await;
        cluster
    }

    pub async fn ask(&self, sql: &str) -> Vec<String> {
        eventually(sql, async || ask(self.primary.port, sql).await).await
    }

    async fn await_standby(&self) {
        let in_step =
            "select '' from pg_stat_replication where sync_state = 'sync' and state = 'streaming'";
        until("the standby is in step", async || !self.ask(in_step).await.is_empty()).await;
    }

    pub fn cut_connections(&self) {
        self.route.send_replace(self.primary.port);
    }

    pub async fn crash_and_recover(&mut self) {
        self.primary.crash().await;
        self.primary.process = self.tools.run(&self.primary.data, self.primary.port).await;
        self.await_standby().await;
    }

    /// The old primary's disk is thrown away: only what the standby had survives.
    pub async fn fail_over(&mut self) {
        self.primary.crash().await;
        std::mem::swap(&mut self.primary, &mut self.standby);
        assert_eq!(self.ask("select pg_promote()::text").await, ["true"]);
        self.cut_connections();
        let lost = std::mem::replace(&mut self.standby, self.tools.standby_of(&self.primary).await);
        let _ = std::fs::remove_dir_all(lost.data);
        self.await_standby().await;
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        for server in [&self.primary, &self.standby] {
            let _ = kill(Pid::from_raw(server.process.id() as i32), Signal::SIGQUIT);
        }
    }
}

async fn relay(mut client: TcpStream, mut route: watch::Receiver<u16>) {
    let port = *route.borrow_and_update();
    let Ok(mut server) = TcpStream::connect(("127.0.0.1", port)).await else { return };
    let _ = (client.set_nodelay(true), server.set_nodelay(true));
    tokio::select! {
        _ = route.changed() => {}
        _ = tokio::io::copy_bidirectional(&mut client, &mut server) => {}
    }
}
