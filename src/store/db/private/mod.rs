//! A PostgreSQL of the service's own, for when no database_url is given.
//!
//! Several processes may use it at once, such as `serve` and `reconcile`. The first starts it and
//! the last stops it. They keep count with file locks, which a killed process cannot leave behind.

mod cluster;
mod error;
mod fetch;
mod libraries;
mod maintenance;
mod owner;
mod pid_file;
pub mod programs;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use self::cluster::Cluster;
pub use self::error::PrivatePostgresError;
use self::error::Result;
pub use self::maintenance::Maintenance;
use self::programs::Programs;
use crate::config::PrivateDatabase;
use crate::domain::Lang;

/// A share in the private PostgreSQL, which runs while any share is held.
pub struct PrivatePostgres {
    cluster: Arc<Cluster>,
    pub(crate) programs: Programs,
    share: File,
    /// Restarts the server if it dies, until the token is cancelled.
    supervisor: Option<(CancellationToken, JoinHandle<()>)>,
}

fn home(data_dir: &Path) -> PathBuf {
    data_dir.join("postgres")
}

/// True also where that cannot be told, as in another user's folder.
pub fn exists(data_dir: &Path) -> bool {
    home(data_dir).join("data").try_exists().unwrap_or(true)
}

/// The major version that a new cluster would have. It creates none.
pub async fn version_for_new(settings: &PrivateDatabase, lang: Lang) -> Result<u32> {
    owner::ensure_ours(&settings.data_dir, &home(&settings.data_dir))?;
    Ok(programs::find_or_fetch(settings, None, lang).await?.major)
}

impl PrivatePostgres {
    /// Starts or joins the cluster under `data_dir`, creating it if need be.
    pub async fn start_in(data_dir: &Path) -> anyhow::Result<Self> {
        Ok(Self::start(&PrivateDatabase::in_folder(data_dir), Lang::English).await?)
    }

    /// If PostgreSQL has to be fetched, the progress is printed in `lang`.
    pub(crate) async fn start(settings: &PrivateDatabase, lang: Lang) -> Result<Self> {
        Self::start_at(home(&settings.data_dir), settings, lang, maintenance::ensure_none).await
    }

    /// `admit` can refuse, at a moment when no other process starts or stops the cluster.
    async fn start_at(
        home: PathBuf,
        settings: &PrivateDatabase,
        lang: Lang,
        admit: fn(&Cluster) -> Result<()>,
    ) -> Result<Self> {
        let data_dir = settings.data_dir.clone();
        owner::ensure_ours(&data_dir, &home)?;
        let programs =
            programs::find_or_fetch(settings, cluster::major_version(&home), lang).await?;
        let started =
            tokio::task::spawn_blocking(move || Self::join(Cluster::open(&home)?, programs, admit));
        let started = started.await.map_err(std::io::Error::from)?;
        started.map_err(|why| PrivatePostgresError::CannotStart { data_dir, why: why.into() })
    }

    fn join(
        cluster: Cluster,
        programs: Programs,
        admit: fn(&Cluster) -> Result<()>,
    ) -> Result<Self> {
        let ended = CancellationToken::new();
        let turn = cluster.take_turn()?;
        admit(&cluster)?;
        let share = cluster.lock_file("users")?;
        share.lock_shared()?;
        cluster.create_if_missing(&programs.folder)?;
        cluster.ensure_running(&programs.folder, &ended)?;
        turn.unlock()?;

        let cluster = Arc::new(cluster);
        let supervisor = thread::spawn({
            let (cluster, folder, ended) =
                (Arc::clone(&cluster), programs.folder.clone(), ended.clone());
            move || supervise(&cluster, &folder, &ended)
        });
        Ok(Self { cluster, programs, share, supervisor: Some((ended, supervisor)) })
    }

    /// The URL of one of its databases. `postgres` always exists.
    pub fn url(&self, database: &str) -> String {
        let folder = self.cluster.socket_folder().display().to_string();
        let host =
            percent_encoding::utf8_percent_encode(&folder, percent_encoding::NON_ALPHANUMERIC);
        format!("postgres://{}@{host}:5432/{database}?sslmode=disable", cluster::SUPERUSER)
    }

    /// The folder that holds `postgres`, `pg_dump` and the rest.
    pub fn programs(&self) -> &Path {
        &self.programs.folder
    }

    /// Where its files are.
    pub(crate) fn folder(&self) -> &Path {
        &self.cluster.home
    }

    fn leave(&mut self) -> Result<()> {
        if let Some((ended, supervisor)) = self.supervisor.take() {
            ended.cancel();
            supervisor.thread().unpark();
            let _ = supervisor.join();
        }
        let _turn = self.cluster.take_turn()?;
        self.share.unlock()?;
        if self.share.try_lock().is_ok() {
            self.share.unlock()?;
            self.cluster.stop()?;
        }
        Ok(())
    }
}

/// It never creates a cluster, so data that is deleted under a running service is not replaced.
fn supervise(cluster: &Cluster, programs: &Path, ended: &CancellationToken) {
    loop {
        thread::park_timeout(Duration::from_secs(1));
        if ended.is_cancelled() {
            return;
        }
        if cluster.seems_ready() {
            continue;
        }
        let running = cluster.take_turn().and_then(|_turn| cluster.ensure_running(programs, ended));
        if let Some(error) = running.err().filter(|_| !ended.is_cancelled()) {
            tracing::error!("cannot restart the private PostgreSQL: {error}");
        }
    }
}

impl Drop for PrivatePostgres {
    fn drop(&mut self) {
        if let Err(error) = self.leave() {
            tracing::error!("cannot stop the private PostgreSQL: {error}");
        }
    }
}
