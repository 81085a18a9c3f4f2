//! Looking for a payment that no order shows.

use std::collections::BTreeSet;

use super::queries::Answer;
use crate::alipay::{Account, QueryReply, TradeKey, explain};
use crate::domain::{Message, SearchText, TradeSummary, id};
use crate::payments::{CallClass, Result, ScopedAccess};
use crate::store::{
    Anomaly, AnomalyFilter, Cursor, OrderKey, Scope, UnappliedRow, UnverifiedMessage,
};

const CANDIDATES: Cursor = Cursor { after: None, limit: 100 };
const MAX_SHOWN: usize = 10;

/// Where a number turns up, other than among the orders.
#[derive(Default)]
pub struct Unapplied {
    pub anomalies: Vec<Anomaly>,
    pub refused: Vec<UnverifiedMessage>,
    pub bill_rows: Vec<UnappliedRow>,
}

impl Unapplied {
    pub fn is_empty(&self) -> bool {
        self.anomalies.is_empty() && self.refused.is_empty() && self.bill_rows.is_empty()
    }
}

/// What Alipay has under one of its own numbers.
pub enum TradeAtAlipay {
    /// The id of the order that has the trade's number. What Alipay said has been put to it.
    OfOrder(String),
    /// It is of no order that the operator may see.
    Elsewhere,
    /// Every seller has denied it.
    Unknown,
    /// Those that were asked have denied it, but some seller has no account that can query.
    NotFoundSoFar,
}

impl ScopedAccess {
    pub async fn find_unapplied(&self, text: &SearchText) -> Result<Unapplied> {
        if !(id::is_shop_number(&text.number) && text.ends(&text.number)) {
            return Ok(Unapplied::default());
        }
        let is_named =
            |it: &TradeSummary| it.number.iter().chain(&it.trade_no).any(|it| text.ends(it));
        let filter = AnomalyFilter {
            unapplied_with: Some(text.number.clone()),
            raised: Some(0..=i64::MAX),
            ..AnomalyFilter::default()
        };
        let mut anomalies = self.anomalies(&filter, &CANDIDATES).await?.items;
        anomalies
            .retain(|it| it.fields.as_ref().is_some_and(|it| is_named(&explain::summarise(it))));
        anomalies.truncate(MAX_SHOWN);
        let mut refused = self.unverified_messages().await?;
        refused.retain(|message| is_named(&message.claims));
        // Alipay repeats a notification that is refused.
        refused.dedup_by(|a, b| a.claims == b.claims);
        refused.truncate(MAX_SHOWN);
        let bill_rows = match self.is_for_all_shops() {
            true => self.store().unapplied_rows(text).await?,
            false => Vec::new(),
        };
        Ok(Unapplied { anomalies, refused, bill_rows })
    }

    fn own_accounts(&self) -> impl Iterator<Item = &Account> {
        self.payments.accounts.values().filter(|account| {
            self.is_for_all_shops()
                || self.shops().any(|shop| shop.accounts.contains(&account.name))
        })
    }

    pub fn can_ask_for_trades(&self) -> bool {
        self.own_accounts().any(Account::can_query)
    }

    /// Asks each of the operator's accounts for a trade, and applies the answer.
    pub async fn ask_for_trade(&self, trade_no: &str) -> Result<TradeAtAlipay> {
        let mut undecided = BTreeSet::from_iter(self.own_accounts().map(|it| &it.seller_id));
        let mut failures = Vec::new();
        for account in self.own_accounts().filter(|account| account.can_query()) {
            self.payments.throttle_account(account, CallClass::Operator).await?;
            match account.query(TradeKey::at_alipay(trade_no)).await {
                Ok(QueryReply::Trade(message)) => {
                    return self.apply_found(trade_no, *message).await;
                }
                Ok(_) => drop(undecided.remove(&account.seller_id)),
                Err(error) => failures.push((&account.seller_id, error)),
            }
        }
        match failures.into_iter().find(|(seller_id, _)| undecided.contains(seller_id)) {
            Some((_, error)) => Err(error.into()),
            None if undecided.is_empty() => Ok(TradeAtAlipay::Unknown),
            None => Ok(TradeAtAlipay::NotFoundSoFar),
        }
    }

    /// Only an order's own account can pay it, and another account of its seller may have found the trade.
    async fn apply_found(&self, trade_no: &str, message: Message) -> Result<TradeAtAlipay> {
        let payments = &self.payments;
        let number = message.out_trade_no.clone().unwrap_or_default();
        let order = match self.store().order(&Scope::All, OrderKey::Number(&number)).await? {
            Some(order) if !self.scope().holds(&order) => return Ok(TradeAtAlipay::Elsewhere),
            Some(order) => payments.adopt(order).await?,
            None => return payments.apply(message).await.map(|_| TradeAtAlipay::Elsewhere),
        };
        let key = TradeKey { number: &number, trade_no: Some(trade_no) };
        let answer = match payments.account_of(&order) {
            Ok(own) if own.can_query() => {
                payments.query(own, &order, key, CallClass::Operator).await?
            }
            _ => Answer::NoTrade,
        };
        if matches!(answer, Answer::NoTrade | Answer::Unnumbered)
            && message.account != order.account
        {
            // It becomes an anomaly of the order.
            payments.apply(message).await?;
        }
        Ok(TradeAtAlipay::OfOrder(order.id))
    }
}
