//! The running service. All that depends on the settings is in one [`Snapshot`], which is replaced
//! whole. What lives longer (the listener, the dispatcher, the robots' senders) is given no settings,
//! only a way to the current snapshot, so it has no copy that could go stale.

mod https;
mod reload;
mod secret_key;
mod server_change;
mod snapshot;

use std::sync::Arc;

use axum::Router;
use tokio::net::TcpListener;
use tokio::sync::{Mutex, watch};
use tokio_util::sync::CancellationToken;

use self::reload::Reloading;
use self::snapshot::Snapshot;
use crate::config::Operator;
use crate::http::{self, Instance, server::Routes};
use crate::jobs::alerts::Alerts;
use crate::jobs::{self, Worker};
use crate::payments::Payments;
use crate::settings::Settings;
use crate::store::Store;

pub struct Runtime {
    /// Names this instance in its anomalies.
    name: String,
    instance: Arc<Instance>,
    store: Store,
    /// Served beside the service's own routes.
    other_routes: Router,
    snapshot: watch::Sender<Arc<Snapshot>>,
    /// The snapshot's worker, for the layer that cannot name a snapshot.
    worker: watch::Sender<Arc<Worker>>,
    reloading: Mutex<Reloading>,
}

impl Runtime {
    pub fn new(
        settings: Settings,
        store: Store,
        instance: Instance,
        other_routes: Router,
    ) -> Arc<Self> {
        let host = nix::unistd::gethostname().unwrap_or_default();
        let instance = Arc::new(instance);
        let name = format!("{}:{}", host.display(), settings.config.server.listen.port());
        let reloading = Mutex::new(Reloading::new(&settings.config.server));
        let snapshot = Snapshot::new(settings, &store, &instance, &other_routes);
        let worker = watch::Sender::new(Arc::clone(&snapshot.worker));
        let snapshot = watch::Sender::new(Arc::new(snapshot));
        Arc::new(Self { name, instance, store, other_routes, snapshot, worker, reloading })
    }

    /// Serves, runs the jobs and follows the stored settings, until `stop` is cancelled.
    pub async fn run(
        self: Arc<Self>,
        listener: Option<TcpListener>,
        alerts: Alerts,
        stop: CancellationToken,
    ) {
        self.end_former_logins().await;
        // Before any job runs, so that no order expires ahead of the search for its payment.
        if let Err(error) = self.store.notice_restore().await {
            tracing::warn!("cannot tell yet whether the database has been restored: {error}");
        }
        let store = || self.store.clone();
        let jobs = jobs::start(store(), self.worker.subscribe(), stop.clone()).await;
        let alerts = tokio::spawn(alerts.run(store(), self.worker.subscribe(), stop.clone()));
        let following = stop.run_until_cancelled(self.follow_stored_settings());
        let watching = stop.run_until_cancelled(self.watch_secret_key());
        let https = self.serve_https(listener.is_none(), &stop);
        let serving = async {
            if let Some(listener) = listener {
                http::server::serve(listener, Arc::clone(&self), stop.clone()).await;
            }
        };
        tokio::join!(serving, https, following, watching);
        let _ = tokio::join!(jobs, alerts);
    }

    pub fn payments(&self) -> Arc<Payments> {
        Arc::clone(&self.snapshot.borrow().payments)
    }

    pub async fn wait_for_owner(&self) {
        let _ = self.snapshot.subscribe().wait_for(|it| it.settings.config.has_owner()).await;
    }

    fn settings(&self) -> Arc<Settings> {
        Arc::clone(&self.snapshot.borrow().settings)
    }

    /// Requests and jobs that are under way finish with the snapshot that they began with.
    async fn put_in_force(&self, settings: Settings) {
        let snapshot = Snapshot::new(settings, &self.store, &self.instance, &self.other_routes);
        self.worker.send_replace(Arc::clone(&snapshot.worker));
        self.snapshot.send_replace(Arc::new(snapshot));
        self.end_former_logins().await;
    }

    async fn end_former_logins(&self) {
        let settings = self.settings();
        let names = Vec::from_iter(settings.config.operators.iter().filter_map(Operator::named));
        if let Err(error) = self.store.sessions().keep_only(&names, settings.revision()).await {
            tracing::warn!(
                "the logins of operators who have left are refused, but not deleted: {error}"
            );
        }
    }
}

impl Routes for Arc<Runtime> {
    /// The page after a save has to show it, whichever instance it is asked of.
    async fn router_for(&self, path: &str) -> Router {
        if http::shows_settings(path) {
            // In a task of its own, so that a client which goes away does not break it off.
            let runtime = Arc::clone(self);
            let _ = tokio::spawn(async move { runtime.catch_up().await }).await;
        }
        self.snapshot.borrow().router.clone()
    }
}
