//! A PostgreSQL primary with a synchronous standby, behind one address.

use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::{Route, Server, database_url, until};

const SETTINGS: &str = "
synchronous_standby_names = '*'
wal_retrieve_retry_interval = 100ms
wal_keep_size = 1GB
max_wal_size = 256MB
max_connections = 300
";

pub struct Cluster {
    /// Leads to whichever server is the primary.
    pub url: String,
    route: Route,
    primary: Server,
    standby: Server,
}

async fn standby_of(primary: &Server) -> Server {
    let copy = format!(
        "{:?} -d '{}' --write-recovery-conf --checkpoint=fast --no-sync -D data",
        primary.programs.join("pg_basebackup"),
        database_url(primary.port),
    );
    Server::make(primary.programs.clone(), &copy, "").await
}

/// SIGKILL for the server and, a moment before, for each process that it has listed.
async fn crash(server: &mut Server) {
    let children = "select pid::text from pg_stat_activity where pid <> pg_backend_pid()";
    let children = server.try_ask(children).await;
    let _ = kill(Pid::from_raw(server.process.id() as i32), Signal::SIGSTOP);
    for child in children.into_iter().flatten() {
        let _ = kill(Pid::from_raw(child.parse().unwrap()), Signal::SIGKILL);
    }
    server.process.kill();
}

impl Cluster {
    pub async fn start() -> Self {
        let primary = Server::start(SETTINGS).await;
        let (standby, route) = (standby_of(&primary).await, Route::to(primary.port).await);
        let cluster = Self { url: database_url(route.port), route, primary, standby };
        cluster.await_standby().await;
        cluster
    }

    pub async fn ask(&self, sql: &str) -> Vec<String> {
        self.primary.ask(sql).await
    }

    async fn await_standby(&self) {
        let in_step =
            "select '' from pg_stat_replication where sync_state = 'sync' and state = 'streaming'";
        until("the standby is in step", async || !self.ask(in_step).await.is_empty()).await;
    }

    pub fn cut_connections(&self) {
        self.route.cut_connections();
    }

    pub async fn crash_and_recover(&mut self) {
        crash(&mut self.primary).await;
        self.primary.revive().await;
        self.await_standby().await;
    }

    /// The primary turns read-only and the standby takes over. The old one cuts no connection, and
    /// answers with stale rows, until a new standby has been made.
    pub async fn demote_primary(&mut self) {
        self.primary.set("default_transaction_read_only", "on").await;
        std::mem::swap(&mut self.primary, &mut self.standby);
        assert_eq!(self.ask("select pg_promote()::text").await, ["true"]);
        self.route.move_to(self.primary.port);
        let mut demoted = std::mem::replace(&mut self.standby, standby_of(&self.primary).await);
        self.await_standby().await;
        tokio::time::sleep(Duration::from_secs(1)).await;
        crash(&mut demoted).await;
    }

    /// The old primary's disk is thrown away: only what the standby had survives. A standby then
    /// has the name for a moment, and no connection to it is cut when the name moves on.
    pub async fn fail_over(&mut self) {
        crash(&mut self.primary).await;
        std::mem::swap(&mut self.primary, &mut self.standby);
        assert_eq!(self.ask("select pg_promote()::text").await, ["true"]);
        self.standby = standby_of(&self.primary).await;
        self.route.move_to(self.standby.port);
        tokio::time::sleep(Duration::from_secs(1)).await;
        self.route.move_to(self.primary.port);
        self.await_standby().await;
    }
}
