//! Noticing a lost secret key. The service runs on without it, so the loss would otherwise show only
//! at the next start, which then fails.

use std::time::Duration;

use super::Runtime;
use crate::domain::{AlertCode, AnomalyCause};
use crate::store::NewAnomaly;

const LOOK_EVERY: Duration = Duration::from_secs(2);

impl Runtime {
    pub(super) async fn watch_secret_key(&self) {
        // What the database was last told. At first it may hold an anomaly from before the start.
        let mut reported = None;
        loop {
            let is_lost = self.settings().has_lost_secret_key();
            if reported != Some(is_lost) && self.report_secret_key(is_lost).await {
                reported = Some(is_lost);
            }
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }

    /// False if the database could not be told.
    async fn report_secret_key(&self, is_lost: bool) -> bool {
        let cause = AnomalyCause::SecretKeyLost { instance: self.name.clone() };
        let alert = AlertCode::SecretKeyLost.about(&self.name, cause);
        if !is_lost {
            return self.store.clear_alerts(&[alert.key]).await.is_ok();
        }
        tracing::error!("{}", alert.detail());
        self.store.raise(&[NewAnomaly::alert(&alert, None, None)]).await.is_ok()
    }
}
