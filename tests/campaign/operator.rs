//! Someone at the console. They give refunds up rashly, but say only what Alipay's books show.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rand::seq::IndexedRandom;
use reqwest::Method;

use crate::evidence::{Anomaly, Event, Listed, Trade};
use crate::support::json;
use crate::world::World;

/// They have the single password.
pub const NAME: &str = "";

pub struct Operator {
    world: Arc<World>,
}

impl Operator {
    pub async fn log_in(world: &Arc<World>) -> Arc<Self> {
        world.log_in(NAME).await;
        Arc::new(Self { world: Arc::clone(world) })
    }

    /// Meddling does not wait for the anomalies, of which a large campaign has thousands.
    pub async fn work(self: Arc<Self>) {
        tokio::join!(self.repeat(|| self.meddle()), self.repeat(|| self.see_to_anomalies()));
    }

    async fn repeat<Chore: Future>(&self, chore: impl Fn() -> Chore) {
        while !self.world.is_over() {
            let business = self.world.business.read().await;
            chore().await;
            drop(business);
            tokio::time::sleep(Duration::from_millis(300)).await;
        }
    }

    /// Sends a recent webhook again, and gives up a recent order's refunds whatever has become of them.
    async fn meddle(&self) {
        // That ends with the calm.
        if self.world.shop_fails.load(Relaxed) == 0 {
            return;
        }
        let (event, refunding) = {
            let evidence = self.world.evidence.lock().unwrap();
            let recent = &evidence.feed[evidence.feed.len().saturating_sub(50)..];
            let event = recent.choose(&mut rand::rng()).map(|event: &Event| event.id.clone());
            (event, evidence.accepted_refunds.last_key_value().map(|(id, _)| id.clone()))
        };
        if let Some(event) = event {
            self.press("resend", &format!("/events/{event}/resend"), &[]).await;
        }
        if let Some(order_id) = refunding.filter(|_| rand::random_ratio(1, 3)) {
            self.see_to_refunds(&order_id, true).await;
        }
    }

    /// Leaves alone the alerts that have to clear by themselves.
    pub async fn see_to_anomalies(&self) {
        for anomaly in self.world.of_all_shops::<Anomaly>("/v1/anomalies?resolved=false").await {
            let Anomaly { id, kind, code, order_id, detail, .. } = &anomaly;
            match (code.as_str(), order_id) {
                ("second_payment", Some(order_id)) => {
                    let second = detail.split("trade ").nth(1).unwrap().split(' ').next().unwrap();
                    let path = format!("/orders/{order_id}/refund-second");
                    match detail.contains("gone back in full")
                        && self.was_credited(order_id, second)
                    {
                        true => {
                            self.press("keep a payment", &format!("/anomalies/{id}/resolve"), &[])
                                .await
                        }
                        false => {
                            self.press("refund a second payment", &path, &[("trade_no", second)])
                                .await
                        }
                    }
                }
                ("refund_stuck", Some(order_id)) => {
                    self.see_to_refunds(order_id, rand::random_ratio(1, 20)).await;
                }
                ("webhook_abandoned", _) => {
                    let path = format!("/events/{}/resend", detail.split(' ').nth(1).unwrap());
                    self.press("resend an abandoned webhook", &path, &[]).await;
                }
                _ if kind == "rejection"
                    || [
                        "number_paid_twice",
                        "cheaper_terms_paid",
                        "notifications_missing",
                        "scan_paid_late",
                    ]
                    .contains(&code.as_str())
                    || (code == "bill_difference" && order_id.is_none()) =>
                {
                    self.press("mark as dealt with", &format!("/anomalies/{id}/resolve"), &[])
                        .await;
                }
                _ => {}
            }
        }
    }

    /// After a restore, the payment that the shop has credited may be found second. It is kept
    /// if the other has gone back.
    fn was_credited(&self, order_id: &str, trade_no: &str) -> bool {
        let evidence = self.world.evidence.lock().unwrap();
        let is_it = |event: &Event| event.data.order.trade_no.as_deref() == Some(trade_no);
        evidence.rewound.contains(order_id) && evidence.feed_before_restore.iter().any(is_it)
    }

    async fn see_to_refunds(&self, order_id: &str, gives_up: bool) {
        let path = format!("/orders/{order_id}");
        let Ok(page) = self.world.console(NAME).request("GET", &path).send().await else { return };
        let page = page.text().await.unwrap_or_default();
        for entry in page.split("<li>").filter(|entry| entry.contains("name=\"refund\"")) {
            let after = |mark: &str| entry.split(mark).nth(1).unwrap();
            let refund = ("refund", after("name=\"refund\" value=\"").split('"').next().unwrap());
            if entry.contains("value=\"not_paid_out\"") {
                let label = after("<p class=\"soft\">").split('<').next().unwrap();
                let is_paid_out =
                    self.is_paid_out(order_id, label.rsplit(' ').next().unwrap()).await;
                let outcome = if is_paid_out { "paid_out" } else { "not_paid_out" };
                self.press("decide", &format!("{path}/decide"), &[refund, ("outcome", outcome)])
                    .await;
            } else if gives_up && entry.contains("/give-up") {
                self.press("give up", &format!("{path}/give-up"), &[refund]).await;
            }
        }
    }

    async fn is_paid_out(&self, order_id: &str, out_request_no: &str) -> bool {
        let listed = self.world.all::<Listed>(&format!("/v1/orders/{order_id}/trades")).await;
        for Listed { number, .. } in listed.iter().filter(|trade| trade.trade_no.is_some()) {
            let books =
                self.world.at_alipay(Method::GET, &format!("trades/{number}"), json!({})).await;
            let trade: Trade = serde_json::from_str(&books.text).unwrap();
            if trade.refunds.iter().any(|refund| refund.out_request_no == out_request_no) {
                return true;
            }
        }
        false
    }

    /// One try. What fails is still there to be seen on the next round.
    async fn press(&self, action: &'static str, path: &str, fields: &[(&str, &str)]) {
        let console = self.world.console(NAME);
        let form = [fields, &[("csrf", &console.csrf)]].concat();
        match console.request("POST", path).form(&form).send().await.map(|it| it.status().as_u16())
        {
            Ok(303) => *self.world.evidence.lock().unwrap().actions.entry(action).or_default() += 1,
            // The refund has settled meanwhile, or the service is down.
            Ok(409) if action == "decide" => {}
            Ok(503) | Err(_) => {}
            Ok(status) => self.world.mishap(format!("{path} answered {status}")),
        }
    }
}
