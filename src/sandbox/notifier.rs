//! Sending notifications, and retrying them on Alipay's schedule.

use std::sync::Arc;
use std::time::Duration;

use reqwest::header::CONTENT_TYPE;
use tokio::time::sleep;

use super::faults::{Call, Fault};
use super::ledger::{Channel, Notification, Trade};
use super::{Sandbox, openapi, wap};
use crate::alipay::{CallError, transport};
use crate::domain::{TradeStatus, clock, id, string_enum};

/// The minutes between tries.
const SCHEDULE: [u32; 7] = [2, 10, 10, 60, 120, 360, 900];
const DELAY_MINUTES: u32 = 5;
const REPEATS: usize = 3;

string_enum! {
    pub enum Delivery {
        Normal = "normal",
        Lost = "lost",
        Delayed = "delayed",
        /// Three copies at once.
        Repeated = "repeated",
    }
}

impl Trade {
    fn notifies_by_default(&self) -> bool {
        let channel = self.intent.channel;
        match self.status {
            // Whether Alipay notifies a held payment is not documented.
            Some(TradeStatus::Success | TradeStatus::Pending) => true,
            Some(TradeStatus::Finished) => {
                !matches!(channel, Channel::PagePay | Channel::Precreate | Channel::Barcode)
            }
            Some(TradeStatus::Closed) => matches!(channel, Channel::WapPay | Channel::AppPay),
            None | Some(TradeStatus::WaitBuyerPay) => false,
        }
    }
}

impl Sandbox {
    /// Tells the merchant how a trade now stands: as `delivery` says, or as Alipay would.
    pub(super) fn notify(self: &Arc<Self>, trade: &Trade, delivery: Option<Delivery>) {
        let usual = || match self.faults().next(Call::Notify, None) {
            Some(Fault::Code(name)) => name.parse().unwrap_or(Delivery::Normal),
            _ => Delivery::Normal,
        };
        let delivery = delivery.or_else(|| trade.notifies_by_default().then(usual));
        let (Some(delivery), Some(url)) = (delivery, &trade.intent.notify_url) else {
            return;
        };
        let notify_id = id::random_hex();
        let body = self.notification(trade, &notify_id).map(|(_, body)| body).unwrap_or_default();
        if let Ok(entry) = self.ledger().trade(&trade.intent.out_trade_no) {
            let notify_id = notify_id.clone();
            let status = trade.status;
            let refunded = trade.refunded;
            entry.notifications.push(Notification {
                notify_id,
                status,
                refunded,
                body,
                answers: vec![],
            });
        }
        let (copies, delay) = match delivery {
            Delivery::Normal => (1, 0),
            Delivery::Lost => (0, 0),
            Delivery::Delayed => (1, DELAY_MINUTES),
            Delivery::Repeated => (REPEATS, 0),
        };
        for _ in 0..copies {
            let sandbox = self.clone();
            let trade = trade.clone();
            let url = url.clone();
            let notify_id = notify_id.clone();
            tokio::spawn(async move {
                for minutes in [delay].into_iter().chain(SCHEDULE) {
                    sleep(Duration::from_secs(60) * minutes / sandbox.speed).await;
                    if sandbox.try_once(&trade, &url, &notify_id).await {
                        return;
                    }
                }
            });
        }
    }

    /// The Content-Type and the body. Each try has a new notify_time, and so a new signature.
    fn notification(
        &self,
        trade: &Trade,
        notify_id: &str,
    ) -> Result<(&'static str, String), CallError> {
        Ok(match trade.intent.app_id {
            None => (wap::CONTENT_TYPE, self.wap_notification(trade, notify_id)?.encode()),
            Some(_) => {
                (openapi::CONTENT_TYPE, self.openapi_notification(trade, notify_id)?.encode())
            }
        })
    }

    async fn try_once(&self, trade: &Trade, url: &str, notify_id: &str) -> bool {
        let Ok((content_type, body)) = self.notification(trade, notify_id) else { return false };
        self.ledger().unanswered.insert(notify_id.to_owned(), clock::now());
        let request = self.http.post(url).header(CONTENT_TYPE, content_type).body(body.clone());
        let answer = match transport::exchange(request).await {
            Ok(reply) => String::from_utf8_lossy(&reply.body).chars().take(40).collect(),
            Err(CallError::NotSent(why) | CallError::Unreachable(why)) => why.to_string(),
            Err(error) => error.to_string(),
        };
        let succeeded = answer == "success";

        let mut ledger = self.ledger();
        if succeeded {
            ledger.unanswered.remove(notify_id);
        }
        let records =
            ledger.trade(&trade.intent.out_trade_no).map(|trade| &mut trade.notifications);
        if let Some(record) = records.into_iter().flatten().find(|n| n.notify_id == notify_id) {
            record.body = body;
            record.answers.push(answer);
        }
        succeeded
    }
}
