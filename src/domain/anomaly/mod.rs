//! Things that a person should look at.

pub mod cause;
pub mod guidance;

use super::{AnomalyCause, Lang};

string_enum! {
    pub enum RejectionCode {
        Unreadable = "unreadable",
        UnknownOrder = "unknown_order",
        WrongAccount = "wrong_account",
        WrongAmount = "wrong_amount",
        WrongSeller = "wrong_seller",
        WrongAppId = "wrong_app_id",
        /// The trade is older than the order, so it is someone else's.
        ForeignTrade = "foreign_trade",
        UnknownStatus = "unknown_status",
        /// Alipay's notify_verify disowned the notification.
        NotConfirmed = "not_confirmed",
    }
}

/// Why a signed message cannot be applied. It moves no money.
#[derive(Clone, Debug, PartialEq)]
pub struct Rejection {
    pub code: RejectionCode,
    pub cause: Box<AnomalyCause>,
}

impl RejectionCode {
    /// Whether it shows that someone else has a trade under the order's number.
    pub fn shows_foreign_trade(self) -> bool {
        matches!(self, Self::WrongAmount | Self::ForeignTrade)
    }

    pub fn because(self, cause: AnomalyCause) -> Rejection {
        Rejection { code: self, cause: cause.into() }
    }
}

string_enum! {
    pub enum AlertCode {
        Held = "held",
        SecondPayment = "second_payment",
        NumberPaidTwice = "number_paid_twice",
        ReturnWithoutPayment = "return_without_payment",
        OutcomeUnknown = "outcome_unknown",
        NotifyIdReused = "notify_id_reused",
        RefundAmountUnknown = "refund_amount_unknown",
        RefundStuck = "refund_stuck",
        WebhookAbandoned = "webhook_abandoned",
        AccountRefused = "account_refused",
        NotificationsMissing = "notifications_missing",
        CertificateExpiring = "certificate_expiring",
        UnknownCertificate = "unknown_certificate",
        BillDifference = "bill_difference",
        BillUnavailable = "bill_unavailable",
        AccountMissing = "account_missing",
        ShopMissing = "shop_missing",
        SellerChanged = "seller_changed",
        AlertsFailing = "alerts_failing",
    }
}

/// An anomaly that holds nothing up.
#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub code: AlertCode,
    /// The code and what it is about, in parts with `:` between. One key is stored once.
    pub key: String,
    pub cause: AnomalyCause,
}

impl Alert {
    /// What happened and what to do, in English.
    pub fn detail(&self) -> String {
        guidance::with_advice(Lang::English, self.code.as_str(), &self.cause.to_string())
    }
}

impl AlertCode {
    /// Whether it stands for work that is stuck. Marking it as dealt with would only hide that.
    pub fn must_be_settled(self) -> bool {
        matches!(self, Self::Held | Self::RefundStuck | Self::AccountMissing | Self::ShopMissing)
    }

    pub fn key(self, subject: &str) -> String {
        format!("{self}:{subject}")
    }

    pub fn about(self, subject: &str, cause: AnomalyCause) -> Alert {
        Alert { code: self, key: self.key(subject), cause }
    }
}
