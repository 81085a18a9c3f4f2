//! Alipay's protocols. [`Account`] is all that the layers above see of them.

mod error;
pub mod form;
pub mod keys;
mod reading;
mod subject;
pub mod transport;
pub mod wap;
pub mod xml;

#[cfg(test)]
mod vectors;

use reqwest::Client;

pub use self::error::{CallError, Unverified};
use self::reading::Signed;
use self::wap::Wap;
use crate::config::{self, AccountConfig, Protocol};
use crate::domain::{Fields, Message, Order, Reading, Site, Source, Timestamp};

/// One merchant account at Alipay.
pub struct Account {
    pub name: String,
    pub seller_id: String,
    pub max_calls_per_second: u32,
    gateway: Gateway,
}

enum Gateway {
    Wap(Wap),
}

/// What Alipay said when asked about an order.
pub enum Answer {
    Trade(Box<Message>),
    /// Normal until the buyer logs in, and no proof that they cannot pay.
    NoTrade,
}

impl Account {
    /// Loads the account's keys.
    pub fn load(name: &str, config: &AccountConfig, http: &Client) -> config::Result<Self> {
        let gateway = match &config.protocol {
            Protocol::Wap(wap) => Gateway::Wap(Wap::load(name, config, wap, http)?),
        };
        Ok(Self {
            name: name.to_owned(),
            seller_id: config.seller_id.clone(),
            max_calls_per_second: config.max_calls_per_second,
            gateway,
        })
    }

    /// Whether [`Self::query`] and [`Self::close`] can be used.
    pub fn can_query(&self) -> bool {
        match &self.gateway {
            Gateway::Wap(wap) => wap.can_query(),
        }
    }

    /// The URL at which the buyer pays.
    pub async fn cashier_url(
        &self,
        order: &Order,
        site: &Site,
        now: Timestamp,
    ) -> Result<String, CallError> {
        let url = match &self.gateway {
            Gateway::Wap(wap) => wap.cashier_url(order, site, now).await,
        };
        self.counted("pay", url)
    }

    /// Verifies the query string of a buyer's return, and gives the order's number.
    pub fn verify_return(&self, query: &[u8]) -> Result<String, Unverified> {
        let form = match &self.gateway {
            Gateway::Wap(wap) => wap.verify_return(query)?,
        };
        Signed(&form.to_fields(None))
            .identifier("out_trade_no")
            .ok_or(Unverified::Missing("out_trade_no"))
    }

    pub async fn verify_notification(&self, body: &[u8]) -> Result<Message, Unverified> {
        let fields = match &self.gateway {
            Gateway::Wap(wap) => wap.verify_notification(body).await?,
        };
        Ok(self.read(Source::Notification, fields))
    }

    /// Whether each new notification is to be put to [`Self::confirm`].
    pub fn confirms_notifications(&self) -> bool {
        matches!(&self.gateway, Gateway::Wap(wap) if wap.confirms_notifications())
    }

    /// Asks Alipay whether it has just sent this notification.
    pub async fn confirm(&self, notify_id: &str) -> Result<bool, CallError> {
        let confirmed = match &self.gateway {
            Gateway::Wap(wap) => wap.notify_verify(notify_id).await,
        };
        self.counted("notify_verify", confirmed)
    }

    /// Asks about an order. Only a verified reply about that very order is an answer.
    pub async fn query(&self, out_trade_no: &str) -> Result<Answer, CallError> {
        let fields = match &self.gateway {
            Gateway::Wap(wap) => wap.query(out_trade_no).await,
        };
        let answer = fields.and_then(|fields| match fields.map(|f| self.read(Source::Query, f)) {
            None => Ok(Answer::NoTrade),
            Some(message) if message.out_trade_no.as_deref() == Some(out_trade_no) => {
                Ok(Answer::Trade(Box::new(message)))
            }
            Some(_) => Err(CallError::bad_reply("it is about another order")),
        });
        self.counted("query", answer)
    }

    /// Asks Alipay to close an order's trade, and gives its reply in a word. The reply proves
    /// nothing: only a query shows what became of the trade.
    pub async fn close(&self, out_trade_no: &str) -> Result<String, CallError> {
        let reply = match &self.gateway {
            Gateway::Wap(wap) => wap.close(out_trade_no).await,
        };
        self.counted("close", reply)
    }

    /// Judges the fields of a message that has been verified, now or when it was stored.
    pub fn read(&self, source: Source, mut fields: Fields) -> Message {
        let reading = match &self.gateway {
            Gateway::Wap(wap) => wap.read(source, &mut fields).map(Reading::Trade),
        };
        let signed = Signed(&fields);
        Message {
            account: self.name.clone(),
            source,
            notify_id: signed.identifier("notify_id").filter(|_| source == Source::Notification),
            out_trade_no: signed.identifier("out_trade_no"),
            reading: reading.unwrap_or_else(Reading::Rejected),
            fields,
        }
    }

    fn counted<T>(&self, call: &'static str, result: Result<T, CallError>) -> Result<T, CallError> {
        if result.is_err() {
            let account = self.name.clone();
            metrics::counter!("daozhang_gateway_errors_total", "account" => account, "call" => call)
                .increment(1);
        }
        result
    }
}
