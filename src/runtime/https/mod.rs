//! Serving HTTPS. The ports and the certificates follow the settings, with no restart. Whatever fails is
//! tried again and becomes an anomaly, while plain HTTP goes on.

mod certificates;
mod ports;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use self::certificates::Keeper;
use self::ports::Ports;
use super::Runtime;
use crate::domain::{Alert, AlertCode, AnomalyCause, SystemError, Translated};
use crate::http::HttpsStatus;
use crate::store::{self, NewAnomaly};

const LOOK_EVERY: Duration = Duration::from_secs(1);

impl Runtime {
    /// With `lacks_own`, it also takes `listen` once that is free.
    pub(super) async fn serve_https(self: &Arc<Self>, lacks_own: bool, stop: &CancellationToken) {
        let mut keeper = Keeper::default();
        let mut ports = Ports::new(self, keeper.resolver(), lacks_own, stop);
        let mut snapshots = self.snapshot.subscribe();
        // What the database was last told. At first it may hold an anomaly from before the start.
        let mut reported = None;
        while !stop.is_cancelled() {
            let settings = Arc::clone(&snapshots.borrow_and_update().settings);
            let server = &settings.config.server;
            let mut closed_ports = ports.follow(server);
            let port_alert = closed_ports.first().map(|it| self.port_alert(it));
            let challenges = server.https.as_ref().and_then(|it| it.http_listen);
            // An order whose challenge cannot be answered would only use up the issuer's patience.
            let may_order = closed_ports
                .iter()
                .all(|(at, _)| challenges.is_none_or(|it| it.port() != at.port()));
            closed_ports.retain(|(at, _)| *at != server.listen);
            let turn = async {
                let certificate = keeper.follow(&settings, &self.store, may_order).await;
                let status = HttpsStatus { closed_ports, certificate: keeper.expiry(server) };
                let alerts = certificate.ok().map(|it| (it, port_alert));
                self.instance.https.send_replace(status);
                if let Some(alerts) = alerts.filter(|it| reported.as_ref() != Some(it))
                    && self.report_https(&alerts).await.is_ok()
                {
                    reported = Some(alerts);
                }
                let _ = tokio::time::timeout(LOOK_EVERY, snapshots.changed()).await;
            };
            stop.run_until_cancelled(turn).await;
        }
        ports.drain().await;
    }

    fn port_alert(&self, (address, why): &(SocketAddr, SystemError)) -> Alert {
        let cause = AnomalyCause::HttpsPortUnavailable {
            instance: self.name.clone(),
            port: address.port(),
            why: Translated::of(why),
        };
        AlertCode::HttpsPort.about(&self.name, cause)
    }

    async fn report_https(&self, alerts: &(Option<Alert>, Option<Alert>)) -> store::Result<()> {
        let anomalies = |alert: &Option<Alert>| {
            alert.iter().for_each(|alert| tracing::error!("{}", alert.cause));
            Vec::from_iter(alert.iter().map(|alert| NewAnomaly::alert(alert, None, None)))
        };
        let (certificate, port) = alerts;
        self.store.raise_only(AlertCode::HttpsCertificate, &anomalies(certificate)).await?;
        match port {
            Some(_) => self.store.raise(&anomalies(port)).await,
            None => self.store.clear_alerts(&[AlertCode::HttpsPort.key(&self.name)]).await,
        }
    }
}
