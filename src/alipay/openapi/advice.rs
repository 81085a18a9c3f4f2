//! What to do about the gateway's refusals.

use crate::alipay::RefusalScope::{self, Buyer, Contract, Order, Settings};
use crate::domain::Advice;

/// `reason` is the `sub_code` in capitals, without its prefix. A request to pay that is refused for a
/// reason that is not here counts as the account's, so that someone looks at it.
pub fn about(code: &str, reason: &str) -> Option<(RefusalScope, Advice)> {
    let starts_with = |starts: &[&str]| starts.iter().any(|start| reason.starts_with(start));
    Some(match (code, reason) {
        (_, "INVALID-APP-ID") => (Settings, Advice::CheckAppId),
        (_, "INVALID-SIGNATURE") => (Settings, Advice::UploadPublicKey),
        (_, "MISSING-SIGNATURE-CONFIG") => (Settings, Advice::SetSigningMethod),
        (_, "INVALID-TIMESTAMP" | "ILLEGAL-TIMESTAMP") => (Settings, Advice::SetClock),
        ("40001" | "40002", reason) if reason.contains("CERT") => {
            (Settings, Advice::KeysOrCertificates)
        }
        (_, "INVALID-APP-AUTH-TOKEN" | "APP-AUTH-TOKEN-TIME-OUT") => (Settings, Advice::RenewToken),
        (_, "SELF-INVOKE-FORBIDDEN") => (Settings, Advice::SetToken),

        (_, "INVALID_RECEIVE_ACCOUNT") => (Contract, Advice::CheckSeller),
        (_, "SELLER_NOT_EXIST") => (Contract, Advice::CheckSeller),
        (_, "SELLER_BEEN_BLOCKED" | "MERCHANT_STATUS_NOT_NORMAL") => {
            (Contract, Advice::SellerRestricted)
        }
        (_, "INVALID-APP-AUTH-TOKEN-NO-API" | "NO-PRODUCT-REG-BY-PARTNER") => {
            (Contract, Advice::AuthoriseAnew)
        }
        (_, "UNBOUND_APPLICATION" | "OPEN_ID_NOT_TINY_APP" | "PRODUCT_NOT_SUPPORT_IN_TINY_APP") => {
            (Contract, Advice::BindMiniProgram)
        }
        (_, "RISK_MERCHANT_IP_NOT_EXIST") => (Contract, Advice::PassBuyersAddress),
        ("40006", _) | (_, "ACCESS_FORBIDDEN" | "BIZ_PRODUCT_NOT_ALLOWED" | "PARTNER_ERROR") => {
            (Contract, Advice::SignForProduct)
        }

        (_, "CODE-INVALID") => (Buyer, Advice::GetNewAuthCode),
        (_, "UNMATCHED-APP-ID") => (Buyer, Advice::ExchangeCodeElsewhere),
        (_, "BUYER_NOT_EXIST") => (Buyer, Advice::OpenIdOfOtherApp),
        (_, "BUYER_SELLER_EQUAL") => (Buyer, Advice::UseAnotherPayer),
        (_, "PAYER_UNMATCHED") => (Buyer, Advice::UseNamedPayer),
        (
            _,
            "NOT_CERTIFIED_USER"
            | "ERROR_BUYER_CERTIFY_LEVEL_LIMIT"
            | "PAYMENT_REQUEST_HAS_RISK"
            | "NOT_SUPPORT_PAYMENT_INST"
            | "NO_PAYMENT_INSTRUMENTS_AVAILABLE"
            | "MOBILE_PAYMENT_SWITCH_OFF"
            | "CUSTOMER_VALIDATE_ERROR",
        ) => (Buyer, Advice::BuyerRestricted),
        ("40004", _) if starts_with(&["BUYER_", "PAYER_", "USER_"]) => {
            (Buyer, Advice::BuyerRestricted)
        }

        (_, "TOTAL_FEE_EXCEED" | "PRODUCT_AMOUNT_LIMIT_ERROR") => (Order, Advice::AmountOverLimit),
        ("40004", _) if starts_with(&["BEYOND_", "MERCHANT_PERM_RECEIPT_"]) => {
            // The others are limits for a day or a month, or a suspension.
            if reason.contains("SINGLE") {
                (Order, Advice::AmountOverLimit)
            } else {
                (Contract, Advice::SellerRestricted)
            }
        }
        (_, "EXIST_FORBIDDEN_WORD") => (Order, Advice::ChangeSubject),
        (_, "NOW_TIME_AFTER_EXPIRE_TIME_ERROR") => (Order, Advice::PlaceNewOrder),
        _ => return None,
    })
}

/// Some reasons mean something else, or only anything, in the reply to a refund.
pub fn about_refund(reason: &str) -> Option<Advice> {
    Some(match reason {
        "SELLER_BALANCE_NOT_ENOUGH" => Advice::AddToBalance,
        "REASON_TRADE_BEEN_FREEZEN" => Advice::TradeFrozen,
        "TRADE_HAS_FINISHED" | "TRADE_NOT_ALLOW_REFUND" | "BUYER_NOT_EXIST" | "BUYER_ERROR" => {
            Advice::TransferInstead
        }
        "NOT_ALLOW_PARTIAL_REFUND" => Advice::RefundInFull,
        "REFUND_AMT_NOT_EQUAL_TOTAL"
        | "REASON_TRADE_REFUND_FEE_ERR"
        | "REFUND_FEE_ERROR"
        | "TRADE_HAS_CLOSE" => Advice::CheckEarlierRefunds,
        _ => return None,
    })
}
