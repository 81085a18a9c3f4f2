//! Alipay's protocols. [`Account`] is all that the layers above see of them.

pub mod bill;
mod error;
pub mod explain;
pub mod keys;
pub mod message;
pub mod openapi;
mod probe;
mod till;
pub mod transport;
pub mod wap;

#[cfg(test)]
mod vectors;

use std::fs::File;
use std::sync::Arc;

use reqwest::Client;
use time::Date;

pub use self::error::{CallError, RefusalScope, Unverified};
use self::message::fields::SignedFields;
pub use self::message::trade_key::TradeKey;
use self::message::verified::Verified;
use self::openapi::OpenApi;
pub use self::openapi::{RefundRecord, RefundReply, ScanReply};
use self::probe::Purpose;
pub use self::probe::Trial;
use self::wap::Wap;
use crate::config::{self, AccountConfig, Protocol};
use crate::domain::{
    Alert, BuyerId, FailureReason, Fields, KeptFields, Message, MessageContent, Observation, Order,
    Payee, Product, Refund, Site, Source, Timestamp, Trade, TradeStatus, clock,
};

/// One merchant account at Alipay.
#[derive(Clone)]
pub struct Account {
    pub name: String,
    pub seller_id: String,
    pub max_calls_per_second: u32,
    /// Whether its bill is to be fetched each morning.
    pub reconciles_daily: bool,
    gateway: Gateway,
}

#[derive(Clone)]
enum Gateway {
    Wap(Arc<Wap>),
    OpenApi(Arc<OpenApi>),
}

/// What it takes to get a trade's payment instruction, and how long the instruction lasts.
#[derive(Clone, Copy, PartialEq)]
pub enum InstructionKind {
    /// Made here, with no call.
    Signed,
    /// Takes a call, and its lifetime is unknown.
    Token,
    /// Takes a call, lasts two hours, and opens only on a phone. A desktop shows it as a QR code.
    Code,
    /// Takes a call, which creates the trade.
    Created,
}

impl InstructionKind {
    /// Whether the call ties the trade's number to this very request, even if its reply is lost.
    pub fn binds_the_number(self) -> bool {
        matches!(self, Self::Code | Self::Created)
    }
}

/// Whether a URL that Alipay gave is fit for a Location header.
pub fn is_web_url(url: &str) -> bool {
    (url.starts_with("http://") || url.starts_with("https://"))
        && url.bytes().all(|b| b.is_ascii_graphic())
}

/// What Alipay answers when it is asked about a trade.
pub enum QueryReply {
    Trade(Box<Message>),
    /// It is waiting for the buyer, and has no `trade_no` until Alipay has generated a real trade.
    Unnumbered,
    /// This is normal until the buyer logs in, and no proof that they cannot pay.
    NoTrade,
}

/// What Alipay answers when it is asked for a day's bill.
pub enum DailyBill {
    File(File),
    NoTrades,
    /// The bill is not ready, or the day had no trades. Alipay does not say which.
    Missing,
}

impl Account {
    /// Loads the account's keys.
    pub fn load(name: &str, config: &AccountConfig, http: &Client) -> config::Result<Self> {
        let gateway = match &config.protocol {
            Protocol::Wap(wap) => Gateway::Wap(Wap::load(name, config, wap, http)?.into()),
            Protocol::OpenApi(app) => {
                Gateway::OpenApi(OpenApi::load(name, config, app, http)?.into())
            }
        };
        Ok(Self {
            name: name.to_owned(),
            seller_id: config.seller_id.clone(),
            max_calls_per_second: config.max_calls_per_second,
            reconciles_daily: config.reconciles_daily(),
            gateway,
        })
    }

    pub fn payee(&self) -> &Payee {
        match &self.gateway {
            Gateway::Wap(wap) => wap.payee(),
            Gateway::OpenApi(app) => app.payee(),
        }
    }

    pub fn expiring_certificates(&self, now: Timestamp) -> Vec<Alert> {
        match &self.gateway {
            Gateway::Wap(_) => Vec::new(),
            Gateway::OpenApi(app) => app.expiring_certificates(now),
        }
    }

    /// Whether [`Self::query`] and [`Self::close`] can be used.
    pub fn can_query(&self) -> bool {
        match &self.gateway {
            Gateway::Wap(wap) => wap.can_query(),
            Gateway::OpenApi(_) => true,
        }
    }

    /// The last moment at which a buyer can be sent to pay for the order.
    pub fn last_start_time(&self, order: &Order) -> Timestamp {
        match &self.gateway {
            Gateway::Wap(_) => order.expires_at,
            Gateway::OpenApi(_) => openapi::last_start_time(order),
        }
    }

    /// In the merchant's order of preference.
    pub fn products(&self) -> &[Product] {
        match &self.gateway {
            Gateway::Wap(_) => &[Product::Wap],
            Gateway::OpenApi(app) => app.products(),
        }
    }

    pub fn works_in_a_browser(&self) -> bool {
        self.products().iter().any(|product| product.works_in_a_browser())
    }

    /// All that its protocol has, whatever the contract.
    pub fn possible_products(&self) -> &[Product] {
        match &self.gateway {
            Gateway::Wap(_) => &[Product::Wap],
            Gateway::OpenApi(_) => Product::ALL,
        }
    }

    pub fn instruction_kind(&self, product: Product) -> InstructionKind {
        match (&self.gateway, product) {
            (Gateway::Wap(_), _) => InstructionKind::Token,
            (_, Product::Precreate) => InstructionKind::Code,
            (_, Product::Jsapi | Product::Barcode) => InstructionKind::Created,
            (_, Product::Wap | Product::Page | Product::App) => InstructionKind::Signed,
        }
    }

    /// What the buyer needs to pay a trade: a URL, a QR code's text, an order string or a trade_no.
    pub async fn payment_instruction(
        &self,
        order: &Order,
        trade: &Trade,
        site: &Site,
        now: Timestamp,
    ) -> Result<String, CallError> {
        self.instruction_for(Purpose::Payment, order, trade, site, now).await
    }

    async fn instruction_for(
        &self,
        purpose: Purpose,
        order: &Order,
        trade: &Trade,
        site: &Site,
        now: Timestamp,
    ) -> Result<String, CallError> {
        let instruction = match &self.gateway {
            Gateway::Wap(wap) => wap.cashier_url(order, &trade.number, site, now).await,
            Gateway::OpenApi(app) => {
                app.payment_instruction(order, trade, site, now, purpose).await
            }
        };
        self.counted("pay", instruction)
    }

    /// Exchanges a mini-program's auth_code for its buyer.
    pub async fn identify(&self, auth_code: &str) -> Result<BuyerId, CallError> {
        self.counted("pay", self.openapi()?.identify(auth_code).await)
    }

    /// Verifies the query string of a buyer's return, and gives the trade's number.
    pub fn verify_return(&self, query: &[u8]) -> Result<String, Unverified> {
        let form = match &self.gateway {
            Gateway::Wap(wap) => wap.verify_return(query)?,
            Gateway::OpenApi(app) => app.verify_return(query)?,
        };
        form.text("out_trade_no").map(str::to_owned).ok_or(Unverified::Missing("out_trade_no"))
    }

    /// `suffix` is what followed notify_url in the path that it came to.
    pub async fn verify_notification(
        &self,
        body: &[u8],
        suffix: &str,
    ) -> Result<Message, Unverified> {
        let fields = match &self.gateway {
            Gateway::Wap(wap) => wap.verify_notification(body, suffix).await?,
            Gateway::OpenApi(app) => app.verify_notification(body)?,
        };
        Ok(self.read(Source::Notification, fields, clock::now()))
    }

    /// Whether each new notification is to be put to [`Self::confirm`].
    pub fn confirms_notifications(&self) -> bool {
        matches!(&self.gateway, Gateway::Wap(wap) if wap.confirms_notifications())
    }

    /// Asks Alipay whether it has just sent this notification.
    pub async fn confirm(&self, notify_id: &str) -> Result<bool, CallError> {
        let confirmed = match &self.gateway {
            Gateway::Wap(wap) => wap.notify_verify(notify_id).await,
            Gateway::OpenApi(_) => Err(CallError::Unsupported(FailureReason::NotInOpenapi.into())),
        };
        self.counted("notify_verify", confirmed)
    }

    /// Asks about a trade. Only a verified reply about that very trade is an answer.
    pub async fn query(&self, trade: TradeKey<'_>) -> Result<QueryReply, CallError> {
        let fields = match &self.gateway {
            Gateway::Wap(wap) => wap.query(trade).await,
            Gateway::OpenApi(app) => app.query(trade).await,
        };
        let reply = fields.and_then(|fields| match fields {
            Some(fields) => self.answer(trade, fields),
            None => Ok(QueryReply::NoTrade),
        });
        self.counted("query", reply)
    }

    fn answer(&self, trade: TradeKey<'_>, fields: Verified) -> Result<QueryReply, CallError> {
        trade.check_reply(&fields)?;
        let signed = SignedFields(&fields);
        if signed.get("trade_no").is_none() {
            return match signed.get("trade_status").map(str::parse) {
                Some(Ok(TradeStatus::WaitBuyerPay)) => Ok(QueryReply::Unnumbered),
                Some(Ok(TradeStatus::Closed)) => Ok(QueryReply::NoTrade),
                _ => Err(CallError::lacks("trade_no")),
            };
        }
        signed.get("out_trade_no").ok_or_else(|| CallError::lacks("out_trade_no"))?;
        Ok(QueryReply::Trade(self.read(Source::Query, fields, clock::now()).into()))
    }

    /// Asks Alipay to close a trade, and gives its reply in a word. Nothing rests on the reply: a
    /// query shows what became of the trade.
    pub async fn close(&self, trade: TradeKey<'_>) -> Result<String, CallError> {
        let reply = match &self.gateway {
            Gateway::Wap(wap) => wap.close(trade).await,
            Gateway::OpenApi(app) => app.close(trade).await,
        };
        self.counted("close", reply)
    }

    /// Whether a service provider's token, and not the application, decides who is paid.
    pub fn is_through_a_provider(&self) -> bool {
        self.openapi().is_ok_and(OpenApi::has_token)
    }

    pub fn can_refund(&self) -> bool {
        self.openapi().is_ok()
    }

    pub async fn refund(
        &self,
        order: &Order,
        trade: &Trade,
        refund: &Refund,
    ) -> Result<RefundReply, CallError> {
        self.counted("refund", self.openapi()?.refund(order, trade, refund).await)
    }

    /// Asks what Alipay has under a refund's number.
    pub async fn query_refund(
        &self,
        order: &Order,
        trade: &Trade,
        out_request_no: &str,
    ) -> Result<Option<RefundRecord>, CallError> {
        self.counted(
            "refund_query",
            self.openapi()?.query_refund(order, trade, out_request_no).await,
        )
    }

    /// Whether `jsapi` is among its products, and nothing says which mini-program that is for.
    pub fn lacks_mini_program(&self) -> bool {
        self.openapi().is_ok_and(OpenApi::lacks_mini_program)
    }

    pub async fn download_bill(&self, day: Date) -> Result<DailyBill, CallError> {
        self.counted("bill", self.openapi()?.download_bill(day).await)
    }

    fn openapi(&self) -> Result<&OpenApi, CallError> {
        match &self.gateway {
            Gateway::OpenApi(app) => Ok(app),
            Gateway::Wap(_) => Err(CallError::Unsupported(FailureReason::NotInWap.into())),
        }
    }

    /// Reads a kept message again, under today's settings. It arrived at `heard_at`.
    pub fn read_again(&self, source: Source, fields: &KeptFields, heard_at: Timestamp) -> Message {
        self.read(source, Verified(Fields::clone(fields)), heard_at)
    }

    fn read(&self, source: Source, mut verified: Verified, heard_at: Timestamp) -> Message {
        let facts = match &self.gateway {
            Gateway::Wap(wap) => wap.read(source, &mut verified.0, heard_at).map(Some),
            Gateway::OpenApi(app) => app.read(source, &verified, heard_at),
        };
        let content = match facts {
            Ok(Some(facts)) => MessageContent::Trade(Observation::new(&verified, facts)),
            Ok(None) => MessageContent::Other,
            Err(rejection) => MessageContent::Rejected(rejection),
        };
        let Verified(fields) = verified;
        let signed = SignedFields(&fields);
        let mut message = Message {
            account: self.name.clone(),
            source,
            notify_id: signed.identifier("notify_id").filter(|_| source == Source::Notification),
            out_trade_no: signed.identifier("out_trade_no"),
            content,
            fields,
        };
        if message.content == MessageContent::Other && message.notify_id.is_none() {
            // Otherwise each replay of it would be stored.
            message.notify_id = Some(message.fingerprint());
        }
        message
    }

    fn counted<T>(&self, call: &'static str, result: Result<T, CallError>) -> Result<T, CallError> {
        result.inspect_err(|_| self.errors(call).increment(1))
    }

    /// Shows the account's counters from the start, at zero.
    pub fn announce_counters(&self) {
        let calls =
            ["pay", "query", "close", "cancel", "notify_verify", "refund", "refund_query", "bill"];
        calls.into_iter().for_each(|call| self.errors(call).increment(0));
    }

    fn errors(&self, call: &'static str) -> metrics::Counter {
        let account = self.name.clone();
        metrics::counter!("daozhang_gateway_errors_total", "account" => account, "call" => call)
    }
}
