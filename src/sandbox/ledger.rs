//! The sandbox's books: what merchants have asked for, and what became of it.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::Serialize;
use time::Duration;
use time::serde::rfc3339;

use super::keys::BUYER_ID;
use super::wallet::{Code, Scenario};
use crate::domain::{Money, Timestamp, TradeStatus, clock, id, string_enum};

string_enum! {
    /// How a trade was asked for, and so how its messages are written.
    pub enum Channel {
        WapMd5 = "wap-md5",
        WapRsa = "wap-rsa",
        WapPay = "wap.pay",
        PagePay = "page.pay",
        Precreate = "precreate",
        AppPay = "app.pay",
        Create = "create",
        Barcode = "barcode",
    }
}

#[derive(Default)]
pub struct Ledger {
    /// By out_trade_no.
    pub trades: BTreeMap<String, Trade>,
    /// The out_trade_no of each trade_no.
    numbers: HashMap<String, String>,
    pub tokens: HashMap<String, Intent>,
    pub req_ids: HashSet<String>,
    pub used_auth_codes: HashSet<String>,
    /// The buyers' codes that have not been scanned, by their digits.
    pub codes: HashMap<String, Code>,
    /// The requests to charge a code that arrive only after a cancel, by out_trade_no.
    pub delayed_scans: HashMap<String, Intent>,
    /// When each notification that has not had `success` was last sent, by notify_id.
    pub unanswered: HashMap<String, Timestamp>,
    /// The day of each bill's link, and when it was made.
    pub bill_links: HashMap<String, (time::Date, Timestamp)>,
}

/// A merchant's request for a payment.
#[derive(Clone, Serialize)]
pub struct Intent {
    pub channel: Channel,
    /// Present on the OpenAPI's channels.
    pub app_id: Option<&'static str>,
    pub out_trade_no: String,
    pub subject: String,
    pub amount: Money,
    pub return_url: Option<String>,
    pub notify_url: Option<String>,
    pub quit_url: Option<String>,
    pub buyer_ip: Option<String>,
    #[serde(with = "rfc3339")]
    pub expires_at: Timestamp,
}

/// An intent that has reached the cashier. Alipay admits to a trade only once it has a status.
#[derive(Clone, Serialize)]
pub struct Trade {
    #[serde(flatten)]
    pub intent: Intent,
    pub trade_no: String,
    pub status: Option<TradeStatus>,
    /// Whoever signed in first. No one else can pay it.
    pub buyer_id: Option<String>,
    /// How far back the clock is set for this trade, which was paid `at` an earlier time.
    #[serde(skip)]
    clock_lag: Duration,
    #[serde(with = "rfc3339")]
    pub created_at: Timestamp,
    #[serde(with = "rfc3339::option")]
    pub paid_at: Option<Timestamp>,
    pub refunded: Money,
    pub refunds: Vec<Refund>,
    pub notifications: Vec<Notification>,
    /// For a scan: what is still to happen.
    pub scenario: Option<Scenario>,
    /// It was paid, and a cancel has given the money back.
    pub is_cancelled: bool,
}

#[derive(Clone, Serialize)]
pub struct Refund {
    pub out_request_no: String,
    pub amount: Money,
    #[serde(with = "rfc3339")]
    pub refunded_at: Timestamp,
}

impl Refund {
    /// Alipay's messages do not agree on a refund's time. Each kind is off by up to half a minute,
    /// either way, and by the same in every repeat.
    pub fn time_in(&self, kind: &str) -> Timestamp {
        let digest = id::digest([kind, &self.out_request_no]);
        let drift = digest.bytes().map(i64::from).sum::<i64>() % 61 - 30;
        let drifted = self.refunded_at + Duration::seconds(drift);
        // The bill's day is the one that counts.
        if clock::day_of(drifted) == clock::day_of(self.refunded_at) {
            drifted
        } else {
            self.refunded_at
        }
    }
}

#[derive(Clone, Serialize)]
pub struct Notification {
    pub notify_id: String,
    pub status: Option<TradeStatus>,
    /// The trade's refunds when it was written.
    pub refunded: Money,
    /// The form that was last sent, or that would have been.
    pub body: String,
    /// The merchant's answer to each try.
    pub answers: Vec<String>,
}

/// Alipay's code for why it will not do something.
pub type Refusal = &'static str;

impl Ledger {
    /// Brings an intent to the cashier. The very same one may come again while it is unpaid.
    pub fn open(&mut self, intent: Intent) -> Result<(), Refusal> {
        let Ok(trade) = self.trade(&intent.out_trade_no) else {
            return self.add(Trade::new(intent, clock::now()));
        };
        let terms = |it: &Intent| {
            (it.channel, it.app_id, it.amount, it.subject.clone(), it.buyer_ip.clone())
        };
        match trade.status {
            None | Some(TradeStatus::WaitBuyerPay) if terms(&trade.intent) == terms(&intent) => {
                trade.intent.expires_at = intent.expires_at;
                Ok(())
            }
            None | Some(TradeStatus::WaitBuyerPay) => Err("CONTEXT_INCONSISTENT"),
            Some(TradeStatus::Closed) => Err("TRADE_HAS_CLOSE"),
            Some(_) => Err("TRADE_HAS_SUCCESS"),
        }
    }

    pub fn add(&mut self, trade: Trade) -> Result<(), Refusal> {
        let number = trade.intent.out_trade_no.clone();
        if self.trades.contains_key(&number) || self.numbers.contains_key(&trade.trade_no) {
            return Err("CONTEXT_INCONSISTENT");
        }
        self.numbers.insert(trade.trade_no.clone(), number.clone());
        self.trades.insert(number, trade);
        Ok(())
    }

    /// Whatever has reached the cashier under this number.
    pub fn trade(&mut self, out_trade_no: &str) -> Result<&mut Trade, Refusal> {
        let trade = self.trades.get_mut(out_trade_no).ok_or("TRADE_NOT_EXIST")?;
        if trade.status == Some(TradeStatus::WaitBuyerPay) && clock::now() > trade.intent.expires_at
        {
            trade.status = Some(TradeStatus::Closed);
        }
        Ok(trade)
    }

    /// A trade as a merchant's call names it, by either number.
    pub fn find(
        &mut self,
        out_trade_no: Option<&str>,
        trade_no: Option<&str>,
    ) -> Result<&mut Trade, Refusal> {
        let number = match trade_no {
            Some(trade_no) => self.numbers.get(trade_no).cloned(),
            None => out_trade_no.map(str::to_owned),
        };
        let trade = self.trade(&number.unwrap_or_default())?;
        trade.status.map(|_| trade).ok_or("TRADE_NOT_EXIST")
    }
}

impl Trade {
    pub fn new(intent: Intent, at: Timestamp) -> Self {
        let day = clock::day_of(at).to_string().replace('-', "");
        Self {
            trade_no: format!("{day}22{:018}", rand::random_range(0..10_u64.pow(18))),
            status: None,
            buyer_id: None,
            clock_lag: Duration::ZERO,
            created_at: at.truncate_to_second(),
            paid_at: None,
            refunded: Money::ZERO,
            refunds: Vec::new(),
            notifications: Vec::new(),
            scenario: None,
            is_cancelled: false,
            intent,
        }
    }

    /// The time that messages about this trade bear.
    pub fn now(&self) -> Timestamp {
        clock::now() - self.clock_lag
    }

    pub fn buyer(&self) -> &str {
        self.buyer_id.as_deref().unwrap_or(BUYER_ID)
    }

    /// When it was last changed, which a closed or finished trade gives as its `gmt_close`.
    pub fn ended_at(&self) -> Timestamp {
        let refunded_at = self.refunds.last().map(|refund| refund.refunded_at);
        refunded_at.or(self.paid_at).unwrap_or(self.created_at)
    }

    /// The buyer signs in, which is what creates the trade.
    pub fn log_in(&mut self, buyer_id: &str) -> Result<(), Refusal> {
        match self.status {
            None if clock::now() > self.intent.expires_at => Err("TRADE_HAS_CLOSE"),
            None | Some(TradeStatus::WaitBuyerPay) => {
                self.status = Some(TradeStatus::WaitBuyerPay);
                let first = self.buyer_id.get_or_insert_with(|| buyer_id.to_owned());
                (first == buyer_id).then_some(()).ok_or("TRADE_BUYER_NOT_MATCH")
            }
            Some(TradeStatus::Closed) => Err("TRADE_HAS_CLOSE"),
            Some(_) => Err("TRADE_HAS_SUCCESS"),
        }
    }

    /// A payment `at` an earlier time is played as if Alipay's clock showed that time. Otherwise
    /// the trade would be older than the order that it pays.
    pub fn pay(&mut self, buyer_id: &str, is_held: bool, at: Timestamp) -> Result<(), Refusal> {
        self.log_in(buyer_id)?;
        self.status = Some(if is_held { TradeStatus::Pending } else { TradeStatus::Success });
        self.paid_at = Some(at);
        if at < self.created_at {
            self.clock_lag = clock::now().truncate_to_second() - at;
            self.created_at -= self.clock_lag;
        }
        Ok(())
    }

    pub fn advance(&mut self, from: TradeStatus, to: TradeStatus) -> Result<(), Refusal> {
        if self.status != Some(from) {
            return Err("TRADE_STATUS_ERROR");
        }
        self.status = Some(to);
        Ok(())
    }

    pub fn close(&mut self) -> Result<(), Refusal> {
        self.advance(TradeStatus::WaitBuyerPay, TradeStatus::Closed)
    }

    /// Pays a refund out, unless its number already has been. Says whether money moved.
    pub fn refund(&mut self, refund: Refund) -> Result<bool, Refusal> {
        if let Some(earlier) =
            self.refunds.iter().find(|r| r.out_request_no == refund.out_request_no)
        {
            return (earlier.amount == refund.amount)
                .then_some(false)
                .ok_or("DISCORDANT_REPEAT_REQUEST");
        }
        match self.status {
            Some(TradeStatus::Success) => {}
            Some(TradeStatus::Finished) => return Err("TRADE_HAS_FINISHED"),
            Some(TradeStatus::Closed) => return Err("TRADE_HAS_CLOSE"),
            _ => return Err("TRADE_STATUS_ERROR"),
        }
        if refund.amount <= Money::ZERO || self.refunded + refund.amount > self.intent.amount {
            return Err("REFUND_AMT_NOT_EQUAL_TOTAL");
        }
        self.refunded += refund.amount;
        self.refunds.push(refund);
        if self.refunded == self.intent.amount {
            self.status = Some(TradeStatus::Closed);
        }
        Ok(true)
    }

    pub fn status_name(&self) -> &'static str {
        self.status.map_or("", TradeStatus::as_str)
    }
}
