//! All of the service that depends on the settings.

use std::sync::Arc;

use axum::Router;

use crate::backups::BackupAccess;
use crate::domain::clock;
use crate::http::{self, Instance};
use crate::jobs::Worker;
use crate::payments::{Payments, SystemAccess};
use crate::settings::{Editor, Settings};
use crate::store::Store;

pub struct Snapshot {
    pub settings: Arc<Settings>,
    pub payments: Arc<Payments>,
    pub router: Router,
    /// For `https.http_listen`.
    pub plain_router: Router,
    pub worker: Arc<Worker>,
}

impl Snapshot {
    pub fn new(
        settings: Settings,
        store: &Store,
        instance: &Arc<Instance>,
        other_routes: &Router,
    ) -> Self {
        for account in settings.accounts.values() {
            account.announce_counters();
            for warning in account.expiring_certificates(clock::now()) {
                tracing::warn!("{}", warning.detail());
            }
        }
        let settings = Arc::new(settings);
        let system = SystemAccess::start(store, &settings);
        let editor = Editor::new(Arc::clone(&settings), store);
        let (router, plain_router) = http::routers(
            system.payments(),
            system.buyer_access(),
            Arc::clone(&settings),
            editor,
            BackupAccess::new(store),
            Arc::clone(instance),
        );
        Self {
            payments: system.payments(),
            router: router.merge(other_routes.clone()),
            plain_router,
            worker: Arc::new(Worker::new(Arc::clone(&settings), system, store)),
            settings,
        }
    }
}
