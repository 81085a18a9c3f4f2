//! Replacing the cluster, for a restore or a new major version. The new one is built beside the present
//! one, which stays as it is until the last step.

use std::fs::{self, File};
use std::path::PathBuf;

use super::cluster::{self, Cluster};
use super::error::{PrivatePostgresError, Result};
use super::{PrivatePostgres, home, owner};
use crate::config::PrivateDatabase;
use crate::domain::{Lang, clock};

const LOCK: &str = "maintenance";

/// While this is held, no other process can use the cluster.
pub struct Maintenance {
    settings: PrivateDatabase,
    present: Cluster,
    #[expect(dead_code, reason = "closing it releases the lock")]
    lock: File,
}

pub(super) fn ensure_none(cluster: &Cluster) -> Result<()> {
    cluster.lock_file(LOCK)?.try_lock_shared().map_err(|_| PrivatePostgresError::BeingReplaced)
}

impl Maintenance {
    pub fn begin(settings: &PrivateDatabase) -> Result<Self> {
        let home = home(&settings.data_dir);
        owner::ensure_ours(&settings.data_dir, &home)?;
        let present = Cluster::open(&home)?;
        let _turn = present.take_turn()?;
        let lock = present.lock_file(LOCK)?;
        lock.try_lock().map_err(|_| PrivatePostgresError::BeingReplaced)?;
        present.lock_file("users")?.try_lock().map_err(|_| PrivatePostgresError::InUse)?;
        // The server of a service that was killed lives on.
        present.stop()?;
        if let Some(server) = present.live_server() {
            return Err(PrivatePostgresError::StartedByHand { pid: server.pid.to_string() });
        }
        let maintenance = Self { settings: settings.clone(), present, lock };
        maintenance.discard_next()?;
        Ok(maintenance)
    }

    fn next_home(&self) -> PathBuf {
        self.present.home.join("next")
    }

    pub async fn start_present(&self, lang: Lang) -> Result<PrivatePostgres> {
        PrivatePostgres::start_at(self.present.home.clone(), &self.settings, lang, |_| Ok(())).await
    }

    /// An empty cluster, of the newest version that is installed.
    pub async fn start_next(&self, lang: Lang) -> Result<PrivatePostgres> {
        PrivatePostgres::start_at(self.next_home(), &self.settings, lang, |_| Ok(())).await
    }

    /// Puts the new cluster in place. Gives the folder to which the old one has gone, if there was one.
    pub fn switch_to(self, next: PrivatePostgres) -> Result<Option<PathBuf>> {
        drop(next);
        // Dropping it has only logged any failure to stop.
        Cluster::open(&self.next_home())?.stop()?;
        self.present.stop()?;
        let home = &self.present.home;
        let data = home.join("data");
        let major = cluster::major_version(home).unwrap_or_default();
        let old = home.join(format!("old-{major}-{}", clock::now().unix_timestamp()));
        let had_one = data.try_exists()?;
        if had_one {
            fs::rename(&data, &old)?;
        }
        fs::rename(self.next_home().join("data"), &data)?;
        File::open(home)?.sync_all()?;
        Ok(had_one.then_some(old))
    }

    fn discard_next(&self) -> Result<()> {
        let next = self.next_home();
        if next.exists() {
            Cluster::open(&next)?.stop()?;
            fs::remove_dir_all(next)?;
        }
        Ok(())
    }
}

impl Drop for Maintenance {
    fn drop(&mut self) {
        // The next maintenance tries again.
        let _ = self.discard_next();
    }
}
