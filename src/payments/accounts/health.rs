//! Alerts about how an account is set up. Each clears itself once the thing works.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::alipay::{Account, CallError, RefusalScope};
use crate::domain::{Alert, AlertCode, AnomalyCause, Product};
use crate::payments::SystemAccess;
use crate::payments::{Payments, Result};
use crate::store::NewAnomaly;

/// One or two can be chance.
const UNNOTIFIED_PAYMENTS: i64 = 3;
const CLEAR_EVERY: Duration = Duration::from_secs(60);

/// When this instance last cleared each alert. It only saves a write for each success.
#[derive(Default)]
pub struct ClearedAlerts(Mutex<HashMap<String, Instant>>);

impl ClearedAlerts {
    fn times(&self) -> MutexGuard<'_, HashMap<String, Instant>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_due(&self, key: &str) -> bool {
        let mut times = self.times();
        let is_due = times.get(key).is_none_or(|at| at.elapsed() > CLEAR_EVERY);
        if is_due {
            times.insert(key.to_owned(), Instant::now());
        }
        is_due
    }
}

impl Payments {
    /// Raises or clears the alert that the outcome of a call bears on. A call with no
    /// product is a query. A failure to do so is not the call's, and the next call tries again.
    pub(in crate::payments) async fn record_call_outcome<T>(
        &self,
        account: &Account,
        product: Option<Product>,
        outcome: &std::result::Result<T, CallError>,
    ) {
        let name = &account.name;
        let code = AlertCode::AccountRefused;
        let call = product.map_or("query", Product::as_str);
        let of_call = format!("{name}:{call}");
        let alert = match outcome.as_ref().map_err(|error| (error, error.scope())) {
            Ok(_) => return self.clear(vec![code.key(name), code.key(&of_call)]).await,
            Err((error, Some(RefusalScope::Settings))) => code.about(
                name,
                AnomalyCause::AccountRefused { account: name.clone(), why: error.reason() },
            ),
            Err((error, scope))
                if scope == Some(RefusalScope::Contract)
                    || product.is_some() && error.stops_the_product() =>
            {
                let account = name.clone();
                let call = call.to_owned();
                code.about(
                    &of_call,
                    AnomalyCause::CallRefused { account, call, why: error.reason() },
                )
            }
            Err(_) => return,
        };
        let _ = self.raise(&account.name, &alert).await;
    }

    pub(in crate::payments) async fn note_notified(&self, account: &Account) {
        self.clear(vec![AlertCode::NotificationsMissing.key(&account.name)]).await;
    }

    async fn raise(&self, account: &str, alert: &Alert) -> Result<()> {
        self.store.raise(&[NewAnomaly::alert(alert, Some(account), None)]).await?;
        self.cleared.times().remove(&alert.key);
        Ok(())
    }

    async fn clear(&self, mut keys: Vec<String>) {
        keys.retain(|key| self.cleared.is_due(key));
        // Boxed, since it is rare, and every notification's future would have room for it.
        if !keys.is_empty() && Box::pin(self.store.clear_alerts(&keys)).await.is_err() {
            self.cleared.times().retain(|key, _| !keys.contains(key));
        }
    }
}

impl SystemAccess {
    /// The job that follows a payment which a query has found.
    pub async fn await_notification(&self, order_id: &str) -> Result<()> {
        let order = self.load_order(order_id).await?;
        if !self.store.ends_unnotified_run(&order, UNNOTIFIED_PAYMENTS).await? {
            return Ok(());
        }
        let name = &order.account;
        let url = self.site.notify_url(&order.account);
        let cause = AnomalyCause::NotificationsMissing { account: name.clone(), url };
        self.raise(name, &AlertCode::NotificationsMissing.about(name, cause)).await
    }
}
