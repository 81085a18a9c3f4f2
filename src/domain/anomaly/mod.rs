//! Things that a person should look at.

pub mod cause;
mod guidance;

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::FieldProblem;
use super::{AnomalyCause, Lang};
use super::{Locale, Localize};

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

string_enum! {
    pub enum AnomalyKind {
        /// A signed message that could not be applied.
        Rejection = "rejection",
        Alert = "alert",
    }
}

/// The code of an anomaly of either kind.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum AnomalyCode {
    Rejection(RejectionCode),
    Alert(AlertCode),
}

impl AnomalyCode {
    pub fn all() -> impl Iterator<Item = Self> {
        let rejections = RejectionCode::ALL.iter().copied().map(Self::Rejection);
        rejections.chain(AlertCode::ALL.iter().copied().map(Self::Alert))
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Rejection(code) => code.as_str(),
            Self::Alert(code) => code.as_str(),
        }
    }

    /// False for an alert that stands for stuck work. Marking it as dealt with would only hide that
    /// work.
    pub fn can_be_dismissed(self) -> bool {
        use AlertCode::{AccountMissing, Held, RefundStuck, Restored, ScanUnsettled, ShopMissing};
        !matches!(
            self,
            Self::Alert(
                Held | RefundStuck | ScanUnsettled | AccountMissing | ShopMissing | Restored
            )
        )
    }
}

impl From<RejectionCode> for AnomalyCode {
    fn from(code: RejectionCode) -> Self {
        Self::Rejection(code)
    }
}

impl From<AlertCode> for AnomalyCode {
    fn from(code: AlertCode) -> Self {
        Self::Alert(code)
    }
}

impl FromStr for AnomalyCode {
    type Err = FieldProblem;

    fn from_str(text: &str) -> Result<Self, FieldProblem> {
        Self::all()
            .find(|code| code.as_str() == text)
            .ok_or_else(|| FieldProblem::not_one_of(Self::all()))
    }
}

impl fmt::Display for AnomalyCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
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
        CheaperTermsPaid = "cheaper_terms_paid",
        ReturnWithoutPayment = "return_without_payment",
        OutcomeUnknown = "outcome_unknown",
        NotifyIdReused = "notify_id_reused",
        RefundAmountUnknown = "refund_amount_unknown",
        RefundStuck = "refund_stuck",
        ScanUnsettled = "scan_unsettled",
        ScanPaidLate = "scan_paid_late",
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
        SettingsFaulty = "settings_faulty",
        SettingsHidden = "settings_hidden",
        SecretKeyLost = "secret_key_lost",
        HttpsCertificate = "https_certificate",
        HttpsPort = "https_port",
        BackupFailed = "backup_failed",
        BackupOverdue = "backup_overdue",
        Restored = "restored",
        DiskLow = "disk_low",
        PostgresOutdated = "postgres_outdated",
    }
}

/// An anomaly that holds nothing up.
#[derive(Clone, Debug, PartialEq)]
pub struct Alert {
    pub code: AlertCode,
    /// The code and what it is about, in parts with `:` between. An alert whose key is already stored
    /// is not stored again. Keys are compared, never taken apart: what an action needs is in the cause.
    pub key: String,
    pub cause: AnomalyCause,
}

/// What happened, and what to do.
impl Localize for Alert {
    fn localize_for(&self, locale: Locale) -> String {
        AnomalyCode::from(self.code).with_guidance(locale.lang, &self.cause.localize_for(locale))
    }
}

impl Alert {
    /// The English that is stored and logged.
    pub fn detail(&self) -> String {
        self.localize(Lang::English)
    }
}

impl AlertCode {
    pub fn key(self, subject: &str) -> String {
        format!("{self}:{subject}")
    }

    pub fn about(self, subject: &str, cause: AnomalyCause) -> Alert {
        Alert { code: self, key: self.key(subject), cause }
    }
}
