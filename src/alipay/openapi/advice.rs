//! What to do about the gateway's refusals.

use crate::alipay::Blame::{self, Buyer, Contract, Settings};

/// `reason` is the `sub_code` in capitals, without its prefix.
pub fn about(code: &str, reason: &str) -> Option<(Blame, &'static str)> {
    Some(match (code, reason) {
        (_, "INVALID-APP-ID") => {
            (Settings, "Check app_id, and whether it belongs to Alipay's sandbox.")
        }
        (_, "INVALID-SIGNATURE") => {
            (Settings, "Check that Alipay has the public half of private_key_file.")
        }
        (_, "MISSING-SIGNATURE-CONFIG") => {
            (Settings, "Set the application's 接口加签方式 in Alipay's console.")
        }
        (_, "INVALID-TIMESTAMP" | "ILLEGAL-TIMESTAMP") => (Settings, "Set this machine's clock."),
        ("40001" | "40002", reason) if reason.contains("CERT") => {
            (Settings, "Check whether the application uses keys or certificates.")
        }
        (_, "INVALID-APP-AUTH-TOKEN" | "APP-AUTH-TOKEN-TIME-OUT") => (
            Settings,
            "Copy the seller's present app_auth_token from the service provider's console.",
        ),
        (_, "SELF-INVOKE-FORBIDDEN") => {
            (Settings, "This application is a service provider's. Set app_auth_token.")
        }

        (_, "INVALID_RECEIVE_ACCOUNT") => {
            (Contract, "Check seller_id against the application and any app_auth_token.")
        }
        (_, "SELLER_BEEN_BLOCKED" | "MERCHANT_STATUS_NOT_NORMAL") => {
            (Contract, "Alipay has restricted this seller. Its merchant console says why.")
        }
        (_, "INVALID-APP-AUTH-TOKEN-NO-API" | "NO-PRODUCT-REG-BY-PARTNER") => (
            Contract,
            "The seller has to sign for this product, and then authorise the service provider anew.",
        ),
        (_, "UNBOUND_APPLICATION" | "OPEN_ID_NOT_TINY_APP" | "PRODUCT_NOT_SUPPORT_IN_TINY_APP") => {
            (
                Contract,
                "Check that op_app_id is the mini-program's APPID, and bind it to JSAPI支付 in Alipay's console.",
            )
        }
        (_, "RISK_MERCHANT_IP_NOT_EXIST") => (
            Contract,
            "Alipay needs this seller's buyers' addresses. Have the proxy send X-Forwarded-For, and \
             list it in trusted_proxies. A shop with its own screen passes buyer_ip.",
        ),
        ("40006", _) | (_, "ACCESS_FORBIDDEN" | "BIZ_PRODUCT_NOT_ALLOWED" | "PARTNER_ERROR") => (
            Contract,
            "The application's contract lacks this product. Sign for it at Alipay, or take it out of \
             products.",
        ),

        (_, "CODE-INVALID") => {
            (Buyer, "An auth_code works once. Have the mini-program get a new one.")
        }
        (_, "UNMATCHED-APP-ID") => (
            Buyer,
            "The auth_code is another application's. Exchange it there, and pass buyer_open_id.",
        ),
        (_, "BUYER_NOT_EXIST") => (
            Buyer,
            "If an open id named them, it works only for the application that it came from.",
        ),
        (_, "BUYER_SELLER_EQUAL") => {
            (Buyer, "A seller cannot pay itself. Use another Alipay account.")
        }
        (_, "BUYER_ENABLE_STATUS_FORBID") => (Buyer, "Alipay has restricted the buyer's account."),
        _ => return None,
    })
}
