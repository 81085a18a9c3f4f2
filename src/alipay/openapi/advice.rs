//! What to do about the gateway's refusals.

use crate::alipay::RefusalScope::{self, Buyer, Contract, Settings};
use crate::domain::Advice;

/// `reason` is the `sub_code` in capitals, without its prefix.
pub fn about(code: &str, reason: &str) -> Option<(RefusalScope, Advice)> {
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
        (_, "BUYER_ENABLE_STATUS_FORBID") => (Buyer, Advice::BuyerRestricted),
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
