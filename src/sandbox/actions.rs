//! What buyers and the merchant can do to a trade, from the cashier or through the control API.

use std::sync::Arc;

use serde::Deserialize;
use time::serde::rfc3339;

use super::Sandbox;
use super::keys::BUYER_ID;
use super::ledger::{Channel, Refund, Refusal, Trade};
use super::notifier::Delivery;
use crate::domain::{Money, Timestamp, TradeStatus, clock, id, string_enum};

string_enum! {
    pub enum Action {
        LogIn = "login",
        Pay = "pay",
        /// Pay to a frozen seller.
        Hold = "hold",
        Unfreeze = "unfreeze",
        Finish = "finish",
        Close = "close",
        /// As from the merchant's console at Alipay.
        Refund = "refund",
        /// Change nothing, and only notify.
        Notify = "notify",
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    /// Default: as Alipay would.
    pub notify: Option<Delivery>,
    /// A refund's amount. Default: all that is left.
    pub amount: Option<Money>,
    /// The time of a payment or refund. Default: now.
    #[serde(with = "rfc3339::option")]
    pub at: Option<Timestamp>,
    /// Who signs in or pays. Default: always the same person, or the one that the trade names.
    pub buyer_id: Option<String>,
}

impl Sandbox {
    /// Does something to a trade, sends the notification that follows, and gives the trade.
    pub(super) fn act(
        self: &Arc<Self>,
        number: &str,
        action: Action,
        options: &Options,
    ) -> Result<Trade, Refusal> {
        let at = options.at.unwrap_or_else(clock::now).truncate_to_second();
        let mut ledger = self.ledger();
        let trade = ledger.trade(number)?;
        let usual = if trade.intent.channel == Channel::Create { trade.buyer() } else { BUYER_ID };
        let buyer_id = &options.buyer_id.clone().unwrap_or(usual.to_owned());
        match action {
            Action::LogIn => trade.log_in(buyer_id)?,
            Action::Pay | Action::Hold => trade.pay(buyer_id, action == Action::Hold, at)?,
            Action::Unfreeze => trade.advance(TradeStatus::Pending, TradeStatus::Success)?,
            Action::Finish => trade.advance(TradeStatus::Success, TradeStatus::Finished)?,
            Action::Close => trade.close()?,
            Action::Refund => {
                let amount = options.amount.unwrap_or(trade.intent.amount - trade.refunded);
                trade.refund(Refund {
                    out_request_no: id::random_hex(),
                    amount,
                    refunded_at: at,
                })?;
            }
            Action::Notify => trade.status.map(drop).ok_or("TRADE_NOT_EXIST")?,
        }
        let trade = trade.clone();
        drop(ledger);
        self.notify(
            &trade,
            options.notify.or((action == Action::Notify).then_some(Delivery::Normal)),
        );
        Ok(trade)
    }

    /// Where a buyer who has paid is sent back to.
    pub(super) fn return_link(&self, trade: &Trade) -> Option<String> {
        let url = trade.paid_at.and(trade.intent.return_url.as_ref())?;
        let query = match trade.intent.app_id {
            None => self.wap_return(trade),
            Some(_) => self.openapi_return(trade),
        };
        Some(format!("{url}?{}", query.ok()?.encode()))
    }
}
