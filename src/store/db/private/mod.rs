//! A PostgreSQL of the service's own, for when no database_url is given.
//!
//! Several processes may use it at once, such as `serve` and `reconcile`. The first starts it and
//! the last stops it. They keep count with file locks, which a killed process cannot leave behind.

mod cluster;
mod error;
mod fetch;
mod programs;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use self::cluster::Cluster;
pub use self::cluster::major_version;
pub use self::error::PrivatePostgresError;
use self::error::Result;
use crate::config::PrivateDatabase;
use crate::domain::Lang;

/// A share in the private PostgreSQL, which runs while any share is held.
pub struct PrivatePostgres {
    cluster: Arc<Cluster>,
    share: File,
    /// Restarts the server if it dies. Dropping the sender ends it.
    supervisor: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl PrivatePostgres {
    /// Starts or joins the cluster under `data_dir`, creating it if need be.
    pub async fn start_in(data_dir: &Path) -> anyhow::Result<Self> {
        Ok(Self::start(&PrivateDatabase::in_folder(data_dir), Lang::English).await?)
    }

    /// If PostgreSQL has to be fetched, the progress is printed in `lang`.
    pub(crate) async fn start(settings: &PrivateDatabase, lang: Lang) -> Result<Self> {
        let major = cluster::major_version(&settings.data_dir);
        let programs = programs::find_or_fetch(settings, major, lang).await?;
        let data_dir = settings.data_dir.clone();
        let started =
            tokio::task::spawn_blocking(move || Self::join(Cluster::open(&data_dir, programs)?));
        started.await.map_err(std::io::Error::from)?.map_err(|why| {
            PrivatePostgresError::CannotStart {
                data_dir: settings.data_dir.clone(),
                why: why.into(),
            }
        })
    }

    fn join(cluster: Cluster) -> Result<Self> {
        let turn = cluster.take_turn()?;
        let share = cluster.lock_file("users")?;
        share.lock_shared()?;
        cluster.ensure_running()?;
        turn.unlock()?;

        let cluster = Arc::new(cluster);
        let (sender, receiver) = mpsc::channel();
        let watched = Arc::clone(&cluster);
        let supervisor = thread::spawn(move || {
            while receiver.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                if let Err(error) = watched.take_turn().and_then(|_turn| watched.ensure_running()) {
                    tracing::error!("cannot restart the private PostgreSQL: {error}");
                }
            }
        });
        Ok(Self { cluster, share, supervisor: Some((sender, supervisor)) })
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
        &self.cluster.programs
    }

    fn leave(&mut self) -> Result<()> {
        if let Some((sender, supervisor)) = self.supervisor.take() {
            drop(sender);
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

impl Drop for PrivatePostgres {
    fn drop(&mut self) {
        if let Err(error) = self.leave() {
            tracing::error!("cannot stop the private PostgreSQL: {error}");
        }
    }
}
