//! Things that a person should look at.

named! {
    pub enum RejectionCode {
        Unreadable = "unreadable",
        UnknownOrder = "unknown_order",
        WrongAccount = "wrong_account",
        WrongAmount = "wrong_amount",
        WrongSeller = "wrong_seller",
        WrongAppId = "wrong_app_id",
        SecondPayment = "second_payment",
        UnknownStatus = "unknown_status",
        /// Alipay's notify_verify disowned the notification.
        NotConfirmed = "not_confirmed",
    }
}

/// Why a signed message cannot be applied. It changes no order.
#[derive(Clone, Debug, PartialEq)]
pub struct Rejection {
    pub code: RejectionCode,
    pub detail: String,
}

impl RejectionCode {
    pub fn because(self, detail: impl Into<String>) -> Rejection {
        Rejection { code: self, detail: detail.into() }
    }
}

named! {
    pub enum AlertCode {
        Held = "held",
        ReturnWithoutPayment = "return_without_payment",
        OutcomeUnknown = "outcome_unknown",
        NotifyIdReused = "notify_id_reused",
        RefundAmountUnknown = "refund_amount_unknown",
        RefundStuck = "refund_stuck",
        WebhookAbandoned = "webhook_abandoned",
        CertificateExpiring = "certificate_expiring",
        UnknownCertificate = "unknown_certificate",
        BillDifference = "bill_difference",
        BillUnavailable = "bill_unavailable",
    }
}

/// An anomaly that holds nothing up.
#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub code: AlertCode,
    /// Alerts with one key are stored once.
    pub key: String,
    pub detail: String,
}

impl AlertCode {
    pub fn key(self, subject: &str) -> String {
        format!("{self}:{subject}")
    }

    pub fn about(self, subject: &str, detail: impl Into<String>) -> Alert {
        Alert { code: self, key: self.key(subject), detail: detail.into() }
    }
}
