//! Putting new settings in force: the stored sections when their revision changes, and the config file
//! when the operator asks. Faulty settings change nothing, and become an anomaly.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::Runtime;
use crate::config::{ConfigError, Document, Server};
use crate::domain::{AlertCode, AnomalyCause};
use crate::settings::{Error, Settings};
use crate::store::NewAnomaly;

/// Polling works through any pooler, which LISTEN does not.
const POLL_EVERY: Duration = Duration::from_millis(500);
/// What stops a revision from loading can pass by itself, as when the secret key is copied into place.
const RETRY_EVERY: Duration = Duration::from_secs(2);

/// Whoever holds it may replace the snapshot.
pub struct Reloading {
    /// The server's settings that the process started with.
    started_with: Server,
    /// When the last look at the revision began.
    looked_at: Instant,
    /// The revision that could not be loaded, and when it was last tried.
    failed: Option<(String, Instant)>,
}

#[derive(Clone, Copy)]
enum Source {
    File,
    Stored,
}

impl Reloading {
    pub fn new(server: &Server) -> Self {
        Self { started_with: server.clone(), looked_at: Instant::now(), failed: None }
    }
}

impl Source {
    fn subject(self, instance: &str) -> String {
        match self {
            Self::File => format!("file:{instance}"),
            Self::Stored => format!("stored:{instance}"),
        }
    }
}

impl Runtime {
    pub(super) async fn follow_stored_settings(&self) {
        let state = self.reloading.lock().await;
        self.clear(&[Source::File, Source::Stored]).await;
        self.report_hidden_changes().await;
        drop(state);
        loop {
            sleep(POLL_EVERY).await;
            self.catch_up().await;
        }
    }

    /// Loads the latest revision, unless that is in force. Those who ask together share one look.
    pub(super) async fn catch_up(&self) {
        let asked_at = Instant::now();
        let mut state = self.reloading.lock().await;
        if state.looked_at >= asked_at {
            return;
        }
        state.looked_at = Instant::now();
        // An outage is reported by others.
        let Ok(revision) = self.store.settings_revision().await else { return };
        let settings = self.settings();
        let failed_at = state.failed.as_ref().filter(|it| it.0 == revision).map(|it| it.1);
        if revision == settings.revision() && !settings.is_outdated
            || failed_at.is_some_and(|at| at.elapsed() < RETRY_EVERY)
        {
            return;
        }
        match settings.reload(&self.store).await {
            Ok(loaded) => {
                self.put_in_force(loaded).await;
                tracing::info!("the stored settings are in force");
                self.report_hidden_changes().await;
                if state.failed.take().is_some() {
                    self.clear(&[Source::Stored]).await;
                }
            }
            Err(Error::Store(error)) if error.is_outage() => {}
            Err(error) => {
                state.failed = Some((revision, Instant::now()));
                if failed_at.is_none() {
                    // Whoever sees the instance fail `/readyz` can then find the reason.
                    self.report(Source::Stored, error).await;
                    self.put_in_force(settings.outdated()).await;
                }
            }
        }
    }

    /// Puts a config file in force that has just been read again. It waits for a database that is down.
    pub async fn reload_file(&self, document: Result<Document, ConfigError>) {
        let (mut state, loaded) = loop {
            let state = self.reloading.lock().await;
            let loaded = match document.clone() {
                Ok(document) => self.settings().with_file(document, &self.store).await,
                Err(error) => Err(error.into()),
            };
            match loaded {
                Err(Error::Store(error)) if error.is_outage() => {
                    tracing::warn!("the config file is not in force yet: {error}");
                }
                loaded => break (state, loaded),
            }
            drop(state);
            sleep(RETRY_EVERY).await;
        };
        match loaded {
            Ok(settings) => self.put_file_in_force(&mut state, settings).await,
            Err(error) => {
                self.instance.has_faulty_file.store(true, Relaxed);
                self.report(Source::File, error).await;
            }
        }
    }

    pub(super) async fn put_file_in_force(&self, state: &mut Reloading, settings: Settings) {
        for setting in settings.config.server.changes_for_restart(&state.started_with) {
            tracing::warn!("{setting} has changed, and takes effect only at a restart");
        }
        self.put_in_force(settings).await;
        state.failed = None;
        self.instance.has_faulty_file.store(false, Relaxed);
        self.clear(&[Source::File, Source::Stored]).await;
        self.report_hidden_changes().await;
        tracing::info!("the config file is in force");
    }

    async fn report(&self, source: Source, error: Error) {
        let faults = error.translated();
        let instance = self.name.clone();
        let cause = match source {
            Source::File => AnomalyCause::ConfigFileFaulty { instance, faults },
            Source::Stored => AnomalyCause::StoredSettingsFaulty { instance, faults },
        };
        // It is news each time, even if the last one was marked as dealt with.
        self.clear(&[source]).await;
        let alert = AlertCode::SettingsFaulty.about(&source.subject(&self.name), cause);
        if let Err(error) = self.store.raise(&[NewAnomaly::alert(&alert, None, None)]).await {
            tracing::warn!("cannot raise settings_faulty: {error}");
        }
        tracing::error!("{}", alert.cause);
    }

    /// An instance that still has the config from before `settings import` would go on taking a key that
    /// the console has revoked.
    async fn report_hidden_changes(&self) {
        let report = async {
            let hidden = self.settings().hidden_changes(&self.store).await?;
            let sections = hidden.iter().map(ToString::to_string).collect();
            let cause = AnomalyCause::SettingsHidden { instance: self.name.clone(), sections };
            let alert = AlertCode::SettingsHidden.about(&self.name, cause);
            if hidden.is_empty() {
                return self.store.clear_alerts(&[alert.key]).await;
            }
            tracing::warn!("{}", alert.cause);
            self.store.raise(&[NewAnomaly::alert(&alert, None, None)]).await
        };
        if let Err(error) = report.await {
            tracing::warn!("cannot raise or end settings_hidden: {error}");
        }
    }

    async fn clear(&self, sources: &[Source]) {
        let key = |source: &Source| AlertCode::SettingsFaulty.key(&source.subject(&self.name));
        if let Err(error) = self.store.clear_alerts(&Vec::from_iter(sources.iter().map(key))).await
        {
            tracing::warn!("an earlier settings_faulty stays open: {error}");
        }
    }
}
