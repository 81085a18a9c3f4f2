//! A scan: one attempt to charge the code on a buyer's phone.
//!
//! The call moves money, and so does a cancel, which refunds a trade that is paid. The order must be
//! paid exactly when Alipay has kept the money. So each intent is committed before its call, and a
//! scan's stage decides which of Alipay's messages may pay the order.

pub mod barcode;
pub mod refusal;
pub mod turn;

use serde::{Deserialize, Serialize};
use time::Duration;
use time::serde::rfc3339;

use self::refusal::ScanRefusal;
use super::is_unset;
use crate::domain::{
    AlertCode, AnomalyCause, Buyer, Conflict, Effects, FailureReason, Job, Order, Payee, Product,
    Source, Status, Step, StepKind, Timestamp, Trade, TradeFacts, TradeStatus, number,
};

/// How long Alipay lets the trade be paid. It is short, so that a crash leaves nothing payable for long.
pub const TRADE_LIFE: Duration = Duration::minutes(3);
/// A scan that no one has followed for this long has sat through an outage. Its goods may have been
/// handed over meanwhile, so it is never cancelled.
const OUTAGE: Duration = Duration::seconds(30);
/// Longer than a cancel and a query can take, one after the other.
const CANCEL_SETTLES: Duration = Duration::seconds(20);

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScanStage {
    /// The outcome is not known yet, and a payment is welcome.
    Waiting,
    /// The trade is being cancelled, so no payment counts.
    Cancelling,
    /// The cancel found no trade. The request to pay may still be on its way, and would be cancelled too.
    Withdrawn,
    /// It can no longer be cancelled. It is closed if unpaid, and only a query can show it paid.
    Checking,
    /// It has ended unpaid, or only Alipay remembers it because a restore has lost it.
    #[default]
    Over,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Scan {
    pub stage: ScanStage,
    #[serde(skip_serializing_if = "is_unset")]
    pub asks_password: bool,
    #[serde(skip_serializing_if = "is_unset")]
    pub refusal: Option<ScanRefusal>,
    /// Alipay has shown a payment that did not count. Once the trade is closed, it has gone back.
    #[serde(skip_serializing_if = "is_unset")]
    pub was_charged: bool,
    /// Its outcome has been unknown for so long that the operator has been told.
    #[serde(skip_serializing_if = "is_unset")]
    pub is_reported: bool,
    /// When its job last had a turn.
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    followed_at: Option<Timestamp>,
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    first_cancel_at: Option<Timestamp>,
    #[serde(with = "rfc3339::option", skip_serializing_if = "is_unset")]
    last_cancel_at: Option<Timestamp>,
}

impl Scan {
    /// Whether the till has yet to learn how it ends.
    pub fn is_open(&self) -> bool {
        !matches!(self.stage, ScanStage::Withdrawn | ScanStage::Over)
    }

    fn is_followed(&self, now: Timestamp) -> bool {
        self.followed_at.is_some_and(|at| now - at < OUTAGE)
    }

    /// A notification can be older than a cancel, even than one whose record a restore has lost.
    fn trusts(&self, seen: &TradeFacts) -> bool {
        match self.stage {
            ScanStage::Waiting => {
                seen.source != Source::Notification || self.is_followed(seen.heard_at)
            }
            ScanStage::Cancelling | ScanStage::Withdrawn => false,
            ScanStage::Checking | ScanStage::Over => {
                seen.source == Source::Query
                    && self.last_cancel_at.is_none_or(|at| seen.heard_at - at >= CANCEL_SETTLES)
            }
        }
    }
}

impl Trade {
    pub fn open_scan(&self) -> Option<&Scan> {
        self.scan.as_deref().filter(|scan| scan.is_open() && !self.has_money())
    }

    /// Whether it is a scan that Alipay has ended before it paid anything. Any money has gone back.
    pub fn is_cancelled_scan(&self) -> bool {
        self.scan.is_some() && self.closed && self.payment.is_none()
    }

    /// Whether the buyer was charged for a scan, and has had all of it back.
    pub fn is_cancelled_payment(&self) -> bool {
        self.is_cancelled_scan() && self.scan.as_ref().is_some_and(|scan| scan.was_charged)
    }

    /// Takes in a message about a scan that must not pay the order. False for any other message.
    pub(in crate::domain) fn withholds(&mut self, seen: &TradeFacts) -> bool {
        let has_money = self.has_money();
        let Some(scan) = self.scan.as_mut().filter(|_| !has_money) else { return false };
        self.closed |= seen.status == TradeStatus::Closed;
        if !self.closed && scan.trusts(seen) {
            scan.asks_password |= seen.status == TradeStatus::WaitBuyerPay;
            return false;
        }
        let is_charged = seen.shows_payment() || seen.status == TradeStatus::Pending;
        scan.was_charged |= is_charged;
        scan.stage = match scan.stage {
            ScanStage::Withdrawn => ScanStage::Cancelling,
            ScanStage::Waiting | ScanStage::Over if is_charged => ScanStage::Checking,
            stage => stage,
        };
        true
    }

    pub(in crate::domain) fn settle_scan(&mut self, is_order_pending: bool) {
        let has_money = self.has_money();
        let Some(scan) = self.scan.as_mut().filter(|_| !has_money) else { return };
        if self.closed {
            scan.stage = ScanStage::Over;
        } else if scan.stage == ScanStage::Waiting && (self.replaced || !is_order_pending) {
            scan.stage = ScanStage::Cancelling;
        }
        self.replaced |= !scan.is_open();
    }

    /// Whether its scan has changed so that the job should not wait for its next turn.
    pub(in crate::domain) fn has_news_for_its_job(&self, earlier: Option<&Self>) -> bool {
        let news = |trade: &Self| trade.scan.as_ref().map(|scan| (scan.stage, scan.was_charged));
        let is_waiting = matches!(news(self), Some((ScanStage::Waiting, _)));
        !self.closed && !is_waiting && news(self) != earlier.and_then(news)
    }
}

impl Order {
    pub fn latest_scan(&self) -> Option<&Trade> {
        self.trades.iter().filter(|it| it.scan.is_some()).max_by_key(|it| it.position())
    }

    /// While it has, no other trade is started: the buyer may have paid already.
    pub fn has_open_scan(&self) -> bool {
        self.latest_scan().and_then(Trade::open_scan).is_some()
    }

    fn scan_mut(&mut self, number: &str) -> Option<&mut Scan> {
        let unpaid = self.under_number(number).filter(|trade| !trade.has_money());
        unpaid.last()?.scan.as_deref_mut()
    }

    /// Records a scan and its job. Only once that is committed may Alipay be called.
    pub fn begin_scan(
        &mut self,
        payee: &Payee,
        buyer: Buyer,
        now: Timestamp,
        effects: &mut Effects,
    ) -> Result<Trade, Conflict> {
        self.change(effects, |order, effects| {
            match order.status() {
                Status::Pending if order.has_open_scan() => Err(Conflict::ScanInProgress),
                Status::Pending if now >= order.expires_at => Err(Conflict::NoTimeToPay),
                Status::Pending => Ok(()),
                status => Err(Conflict::NotPayable { status }),
            }?;
            let position = order.next_position().ok_or(Conflict::NoTradeLeft)?;
            let number = number::later(&order.id, position, Product::Barcode);
            let scan =
                Scan { stage: ScanStage::Waiting, followed_at: Some(now), ..Scan::default() };
            let trade = Trade {
                payee: Some(payee.clone()),
                buyer,
                sent_at: Some(now),
                scan: Some(scan.into()),
                ..Trade::under(&number)
            };
            order.trades.iter_mut().for_each(|earlier| earlier.replaced = true);
            order.trades.push(trade.clone());
            effects.steps.push(Step::new(StepKind::Scanned, &number));
            effects.jobs.push(Job::watch(order, &number).after(turn::ASK_EVERY));
            Ok(trade)
        })
    }

    pub fn note_password_asked(&mut self, number: &str) {
        self.scan_mut(number).into_iter().for_each(|scan| scan.asks_password = true);
    }

    /// This call has charged nothing. The job still looks for a trade that it may have left behind.
    pub fn note_scan_refused(&mut self, number: &str, why: ScanRefusal, effects: &mut Effects) {
        self.change(effects, |order, effects| {
            let cause = FailureReason::ScanRefused { why: why.clone() };
            effects.steps.push(Step::because(StepKind::ScanRefused, cause));
            if let Some(scan) = order.scan_mut(number).filter(|scan| !scan.was_charged) {
                scan.stage = ScanStage::Over;
                scan.refusal = Some(why);
            }
        });
    }

    /// Takes the operator's word on a scan that Alipay cannot be asked about. It counts as paid only
    /// if Alipay has signed for its payment.
    pub fn decide_scan(
        &mut self,
        number: &str,
        is_paid: bool,
        now: Timestamp,
        effects: &mut Effects,
    ) -> Result<(), Conflict> {
        self.change(effects, |order, _| {
            let is_reported = |it: &&mut Trade| it.open_scan().is_some_and(|scan| scan.is_reported);
            let trade = order.under_number(number).find(is_reported);
            let trade = trade.ok_or(Conflict::ScanNotInDoubt)?;
            let scan = trade.scan.get_or_insert_default();
            if is_paid && !(scan.was_charged && trade.trade_no.is_some()) {
                return Err(Conflict::ScanNotShownPaid);
            }
            scan.stage = ScanStage::Over;
            if is_paid {
                trade.payment.get_or_insert_default().paid_at = Some(now.truncate_to_second());
            }
            Ok(())
        })
    }

    /// What a change to one trade's scan adds to the timeline and to the anomalies.
    pub(in crate::domain) fn report_scan(
        &self,
        trade: &Trade,
        earlier: &Trade,
        effects: &mut Effects,
    ) {
        let Some(scan) = &trade.scan else { return };
        let amount = self.terms.amount;
        if trade.is_cancelled_payment() && !earlier.is_cancelled_payment() {
            let cause = FailureReason::GivenBack { amount }.about_trade(&trade.number);
            effects.steps.push(Step::because(StepKind::ScanGivenBack, cause));
        }
        if scan.is_reported && earlier.open_scan().is_some() && trade.open_scan().is_none() {
            effects.cleared.push(AlertCode::ScanUnsettled.key(&trade.number));
        }
        let is_newly_paid = trade.payment.is_some() && earlier.payment.is_none();
        if is_newly_paid && scan.stage != ScanStage::Waiting && !self.is_second_payment(trade) {
            let cause = AnomalyCause::ScanPaidLate { amount };
            effects.alerts.push(AlertCode::ScanPaidLate.about(&trade.number, cause));
        }
    }
}

#[cfg(test)]
mod tests;
