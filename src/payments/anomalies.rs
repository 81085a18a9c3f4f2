//! Dealing with anomalies.

use super::{Error, Payments, Result};
use crate::domain::{AlertCode, Source, Verdict};
use crate::store::Anomaly;

impl Payments {
    pub async fn anomaly(&self, id: &str) -> Result<Anomaly> {
        self.store.anomaly(id).await?.ok_or(Error::NotFound("anomaly"))
    }

    /// Judges a kept message afresh, under today's settings and orders. Its signature was checked
    /// when it came. notify_verify is not asked again, since it vouches for only a minute.
    pub async fn apply_again(&self, anomaly: Anomaly) -> Result<Verdict> {
        let source = anomaly
            .source
            .and_then(|name| name.parse().ok())
            .filter(|source| *source != Source::Refund);
        let (Some(account), Some(source), Some(fields)) = (anomaly.account, source, anomaly.fields)
        else {
            let detail = "this anomaly holds no message that could be applied".to_owned();
            return Err(Error::Conflict { code: "no_message", field: None, detail });
        };
        let mut message = self.account(&account)?.read(source, fields.0);
        // An alert keeps its kind when a try at applying it changes its code.
        if anomaly.kind == "alert" || anomaly.code == AlertCode::NotifyIdReused.as_str() {
            message.notify_id = Some(message.fingerprint());
        }
        self.apply(message).await
    }
}
