//! A day's bill from Alipay, and the report on how our books compare with it.

pub mod comparison;
pub mod error;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use time::serde::rfc3339;

use super::{Alert, AlertCode, AnomalyCause, Discrepancy, Money, Timestamp};

string_enum! {
    pub enum RowKind {
        Payment = "payment",
        Refund = "refund",
    }
}

localized! {
    impl RowKind {
        Self::Payment => "收款", "payment";
        Self::Refund => "退款", "refund";
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct BillRow {
    pub kind: RowKind,
    pub trade_no: String,
    pub out_trade_no: String,
    pub out_request_no: Option<String>,
    /// Positive for refunds too.
    pub amount: Money,
    /// What Alipay charged. Negative where it gave a fee back.
    pub fee: Money,
}

string_enum! {
    pub enum Outcome {
        Matched = "matched",
        OnlyAtAlipay = "only_at_alipay",
        OnlyHere = "only_here",
        Differing = "differing",
    }
}

localized! {
    impl Outcome {
        Self::Matched => "一致", "matched";
        Self::OnlyAtAlipay => "仅支付宝有", "only at Alipay";
        Self::OnlyHere => "仅本地有", "only here";
        Self::Differing => "不一致", "differing";
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub count: u64,
    /// Alipay's amounts, except under `only_here`.
    pub amount: Money,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tallies {
    pub matched: Tally,
    pub only_at_alipay: Tally,
    pub only_here: Tally,
    pub differing: Tally,
}

impl Tallies {
    pub fn of(&self, outcome: Outcome) -> Tally {
        *self.clone().slot(outcome)
    }

    pub(super) fn slot(&mut self, outcome: Outcome) -> &mut Tally {
        match outcome {
            Outcome::Matched => &mut self.matched,
            Outcome::OnlyAtAlipay => &mut self.only_at_alipay,
            Outcome::OnlyHere => &mut self.only_here,
            Outcome::Differing => &mut self.differing,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Difference {
    pub outcome: Outcome,
    pub kind: RowKind,
    pub order_id: Option<String>,
    pub out_trade_no: String,
    pub trade_no: String,
    pub out_request_no: Option<String>,
    /// Alipay's amount, or ours if Alipay has none.
    pub amount: Money,
    pub detail: String,
    /// What `detail` says, as data. Format 1 stored none.
    #[serde(skip)]
    pub cause: Option<Discrepancy>,
}

/// One comparison of a bill with the books. It is stored as JSON, so its names are part of the format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    pub id: String,
    pub account: String,
    pub seller_id: String,
    /// The day in Beijing, such as `2026-01-31`.
    pub date: String,
    pub agrees: bool,
    pub payments: Tallies,
    pub refunds: Tallies,
    /// What Alipay charged, less what it gave back.
    pub fees: Money,
    /// The part of that which is for each shop's trades. It is stored with the takings.
    #[serde(skip)]
    pub fees_by_shop: BTreeMap<String, Money>,
    pub differences: Vec<Difference>,
    /// Those of the rows under `only_at_alipay` that are not about our trades. Refunds are negative.
    #[serde(default)]
    pub not_ours: Tally,
    /// How many more differences there are than are listed.
    pub unlisted: u64,
    #[serde(with = "rfc3339")]
    pub created_at: Timestamp,
}

impl Report {
    /// What the keys of this day's alerts start with, whichever of the seller's accounts ran it.
    pub fn subject(&self) -> String {
        format!("{}:{}:", self.seller_id, self.date)
    }

    fn key(&self, name: &str) -> String {
        AlertCode::BillDifference.key(&format!("{}{name}", self.subject()))
    }

    /// The key holds the figures, so a later run with other figures raises a new alert.
    fn key_of_not_ours(&self) -> String {
        self.key(&format!("not_ours:{}:{}", self.not_ours.count, self.not_ours.amount))
    }

    /// The key of the alert that reports a difference.
    pub fn key_of(&self, difference: &Difference) -> String {
        let Difference { outcome, kind, trade_no, out_request_no, .. } = difference;
        let refund = out_request_no.as_deref().unwrap_or_default();
        match difference.order_id {
            Some(_) => self.key(&format!("{outcome}:{kind}:{trade_no}:{refund}")),
            None => self.key_of_not_ours(),
        }
    }

    /// An alert for each difference about an order, with that order, and one for all that is not ours.
    pub fn alerts(&self) -> Vec<(Alert, Option<&str>)> {
        let alert = |key, cause| Alert { code: AlertCode::BillDifference, key, cause };
        let day = || self.date.clone();
        let mut alerts = Vec::new();
        for one in self.differences.iter().filter(|one| one.order_id.is_some()) {
            let Difference {
                kind, trade_no, out_trade_no: number, amount, cause: Some(how), ..
            } = one.clone()
            else {
                continue;
            };
            let cause =
                AnomalyCause::RowDiffers { day: day(), kind, amount, number, trade_no, how };
            alerts.push((alert(self.key_of(one), cause), one.order_id.as_deref()));
        }
        let Tally { count, amount } = self.not_ours;
        let listed_not_ours = (self.differences.len() - alerts.len()) as u64;
        let more = self.unlisted.saturating_sub(count.saturating_sub(listed_not_ours));
        if more > 0 {
            let cause = AnomalyCause::MoreRowsDiffer { day: day(), count: more };
            alerts.push((alert(self.key("more"), cause), None));
        }
        if count > 0 {
            let cause = AnomalyCause::RowsNotOurs { day: day(), count, net: amount };
            alerts.push((alert(self.key_of_not_ours(), cause), None));
        }
        alerts
    }
}
