//! What an operator did, as the audit trail keeps it.

use serde::{Deserialize, Serialize};

use crate::domain::{AnomalyCode, FailureReason, Money};

/// What an operator did. It is stored as JSON, so the names here are part of the format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "snake_case")]
pub enum OperatorAction {
    Login,
    Export,
    ExportFigures {
        month: String,
    },
    ExportRefunds,
    ExportStatement {
        month: String,
    },
    Collect {
        amount: Money,
    },
    Sell {
        amount: Money,
    },
    ScanPaid {
        number: String,
    },
    ScanNotPaid {
        number: String,
    },
    MakeLink {
        subject: String,
    },
    EditLink {
        subject: String,
    },
    ActivateLink {
        subject: String,
    },
    DeactivateLink {
        subject: String,
    },
    Upload {
        account: String,
    },
    CompareBill {
        day: String,
    },
    Ask,
    AskForTrade {
        trade_no: String,
    },
    Close,
    Refund {
        amount: Money,
    },
    GiveUp {
        amount: Money,
    },
    PaidOut {
        amount: Money,
    },
    NotPaidOut {
        amount: Money,
    },
    RefundSecond {
        trade_no: String,
    },
    RefundTotal {
        amount: Money,
    },
    Released {
        trade_no: String,
    },
    Returned {
        trade_no: String,
    },
    Claim,
    HandOver {
        from: String,
        to: String,
    },
    Resend {
        event_id: String,
    },
    ResendAll {
        shop: Option<String>,
    },
    CallBack,
    ConfirmCallback,
    WindUp {
        shop: String,
    },
    Apply {
        code: AnomalyCode,
    },
    Resolve {
        code: AnomalyCode,
    },
    DownloadBackup {
        file: String,
    },
    /// The action before this one did not succeed. Only format 2 and earlier wrote it.
    Failed {
        why: FailureReason,
    },
}

impl OperatorAction {
    pub fn is_a_refund(&self) -> bool {
        matches!(self, Self::Refund { .. } | Self::RefundSecond { .. })
    }

    /// What it was done to, or with.
    pub fn object(&self) -> String {
        match self {
            Self::Login
            | Self::Export
            | Self::ExportRefunds
            | Self::Ask
            | Self::Close
            | Self::Claim
            | Self::CallBack
            | Self::ConfirmCallback => String::new(),
            Self::Collect { amount }
            | Self::Sell { amount }
            | Self::Refund { amount }
            | Self::GiveUp { amount }
            | Self::PaidOut { amount }
            | Self::NotPaidOut { amount }
            | Self::RefundTotal { amount } => amount.with_sign(),
            Self::ResendAll { shop } => shop.clone().unwrap_or_default(),
            Self::ExportFigures { month: name }
            | Self::ExportStatement { month: name }
            | Self::CompareBill { day: name }
            | Self::AskForTrade { trade_no: name }
            | Self::ScanPaid { number: name }
            | Self::ScanNotPaid { number: name }
            | Self::MakeLink { subject: name }
            | Self::EditLink { subject: name }
            | Self::ActivateLink { subject: name }
            | Self::DeactivateLink { subject: name }
            | Self::Upload { account: name }
            | Self::RefundSecond { trade_no: name }
            | Self::Released { trade_no: name }
            | Self::Returned { trade_no: name }
            | Self::Resend { event_id: name }
            | Self::DownloadBackup { file: name }
            | Self::WindUp { shop: name } => name.clone(),
            Self::HandOver { from, to } => format!("{from} → {to}"),
            Self::Apply { code } | Self::Resolve { code } => code.to_string(),
            Self::Failed { why } => why.to_string(),
        }
    }
}
