//! Charging a buyer's code and cancelling the trade, and what each of Alipay's replies proves.

use serde_json::json;

use super::OpenApi;
use super::reply::Node;
use crate::alipay::message::verified::Verified;
use crate::alipay::{CallError, RefusalScope, TradeKey};
use crate::domain::{
    Barcode, CancelReply, FailureReason, Order, Product, ScanRefusal, Site, Trade, clock, id,
};

pub enum ScanReply<Proof> {
    Paid(Proof),
    AsksPassword,
    /// Nothing was charged.
    Refused(ScanRefusal, CallError),
    /// The buyer may have been charged.
    Unknown(CallError),
}

impl OpenApi {
    pub async fn charge(
        &self,
        order: &Order,
        trade: &Trade,
        barcode: &Barcode,
        site: &Site,
    ) -> ScanReply<Verified> {
        let sent = async {
            let request = self.app.scan_request(order, trade, barcode, site, clock::now())?;
            self.send(Product::Barcode.method(), request).await?.about(TradeKey::of(trade))
        };
        match sent.await {
            Ok(mut node) => {
                // What Alipay says is stored and logged, and it may quote the request.
                for text in node.fields.0.values_mut().filter(|it| it.contains(barcode.expose())) {
                    *text = text.replace(barcode.expose(), "…");
                }
                read_scan(node)
            }
            Err(error @ CallError::NotSent(_)) => {
                ScanReply::Refused(ScanRefusal::Unreachable, error)
            }
            Err(error) => ScanReply::Unknown(error),
        }
    }

    pub async fn cancel(&self, trade: TradeKey<'_>) -> Result<CancelReply, CallError> {
        self.call_about("alipay.trade.cancel", trade, json!({})).await.map(read_cancel)
    }
}

fn read_scan(node: Node) -> ScanReply<Verified> {
    let (code, reason) = (node.code().to_owned(), node.reason());
    let error = match node.accepted() {
        Ok(node) if node.get("out_trade_no").is_some() => return ScanReply::Paid(node.fields),
        Ok(_) => return ScanReply::Unknown(CallError::lacks("out_trade_no")),
        Err(error) => error,
    };
    let why = error.reason().into();
    let refusal = match (code.as_str(), reason.as_str()) {
        ("10003", _) => return ScanReply::AsksPassword,
        // A number that is paid already was this order's before a restore. A query settles it.
        ("40004", "SYSTEM_ERROR" | "TRADE_HAS_SUCCESS" | "") => return ScanReply::Unknown(error),
        ("40004", "PAYMENT_AUTH_CODE_INVALID") => ScanRefusal::StaleCode,
        (
            "40004",
            "BUYER_BALANCE_NOT_ENOUGH"
            | "BUYER_BANKCARD_BALANCE_NOT_ENOUGH"
            | "NO_PAYMENT_INSTRUMENTS_AVAILABLE"
            | "ERROR_BALANCE_PAYMENT_DISABLE",
        ) => ScanRefusal::NoFunds,
        ("40004", "BUYER_SELLER_EQUAL") => ScanRefusal::OwnAccount,
        ("40004", "PULL_MOBILE_CASHIER_FAIL" | "PAYMENT_FAIL") => ScanRefusal::ScanAgain,
        ("40004", _) if error.is_number_spent() => ScanRefusal::ScanAgain,
        ("40004", _) if reason.starts_with("BEYOND_") || reason.starts_with("MERCHANT_PERM_") => {
            ScanRefusal::OverLimit { why }
        }
        ("40004", _) => match error.scope() {
            Some(RefusalScope::Buyer) => ScanRefusal::BuyerRestricted,
            Some(RefusalScope::Contract | RefusalScope::Settings) => ScanRefusal::Settings { why },
            _ if reason.contains("EXCEED") || reason.contains("LIMIT") => {
                ScanRefusal::OverLimit { why }
            }
            _ => ScanRefusal::Other { why },
        },
        ("20001" | "40001" | "40002" | "40006", _) => ScanRefusal::Settings { why },
        _ => return ScanReply::Unknown(error),
    };
    ScanReply::Refused(refusal, error)
}

fn read_cancel(node: Node) -> CancelReply {
    let trade_no = node.get("trade_no").filter(|it| id::is_plain(it, 64)).map(str::to_owned);
    let action = node.get("action").map(str::to_owned);
    let wants_repeat = node.get("retry_flag") == Some("Y");
    let reason = node.reason();
    match (node.accepted(), action.as_deref()) {
        (Ok(_), _) if wants_repeat => CancelReply::Unfinished(FailureReason::CancelUnfinished),
        (Ok(_), Some("close")) => CancelReply::Closed { trade_no },
        (Ok(_), Some("refund")) => CancelReply::GivenBack { trade_no },
        (Ok(_), None) if trade_no.is_none() => CancelReply::NoTrade,
        (Ok(_), _) => CancelReply::Unfinished(FailureReason::CancelUnfinished),
        (Err(_), _) if reason == "TRADE_NOT_EXIST" => CancelReply::NoTrade,
        (Err(error), _)
            if wants_repeat || error.is_transient() || reason == "SELLER_BALANCE_NOT_ENOUGH" =>
        {
            CancelReply::Unfinished(error.reason())
        }
        (Err(error), _) => CancelReply::Refused(error.reason()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From such as `code=40004 sub_code=ACQ.PAYMENT_FAIL`.
    fn node(fields: &str) -> Node {
        let pairs = fields.split(' ').filter_map(|pair| pair.split_once('='));
        Node { fields: Verified(pairs.map(|(name, text)| (name.into(), text.into())).collect()) }
    }

    fn first_word(value: impl std::fmt::Debug) -> String {
        format!("{value:?}").chars().take_while(char::is_ascii_alphabetic).collect()
    }

    #[test]
    fn only_a_definite_refusal_of_a_scan_is_a_failure() {
        for (reply, meaning) in [
            ("code=10000 out_trade_no=1", "paid"),
            ("code=10000", "unknown"),
            ("code=10003", "password"),
            ("code=20000 sub_code=isp.unknow-error", "unknown"),
            ("code=40004 sub_code=ACQ.SYSTEM_ERROR", "unknown"),
            ("code=40004 sub_code=ACQ.TRADE_HAS_SUCCESS", "unknown"),
            ("code=40004", "unknown"),
            ("code=50000", "unknown"),
            ("code=40004 sub_code=ACQ.PAYMENT_AUTH_CODE_INVALID", "StaleCode"),
            ("code=40004 sub_code=ACQ.BUYER_BANKCARD_BALANCE_NOT_ENOUGH", "NoFunds"),
            ("code=40004 sub_code=ACQ.BUYER_PAYMENT_AMOUNT_DAY_LIMIT_ERROR", "BuyerRestricted"),
            ("code=40004 sub_code=ACQ.USER_FACE_PAYMENT_SWITCH_OFF", "BuyerRestricted"),
            ("code=40004 sub_code=ACQ.BUYER_SELLER_EQUAL", "OwnAccount"),
            ("code=40004 sub_code=ACQ.PAYMENT_FAIL", "ScanAgain"),
            ("code=40004 sub_code=ACQ.TRADE_HAS_CLOSE", "ScanAgain"),
            ("code=40004 sub_code=ACQ.TOTAL_FEE_EXCEED", "OverLimit"),
            ("code=40004 sub_code=ACQ.BEYOND_PER_RECEIPT_DAY_RESTRICTION", "OverLimit"),
            ("code=40004 sub_code=ACQ.ACCESS_FORBIDDEN", "Settings"),
            ("code=40006 sub_code=isv.insufficient-isv-permissions", "Settings"),
            ("code=40004 sub_code=ACQ.NOVEL", "Other"),
        ] {
            let read = match read_scan(node(reply)) {
                ScanReply::Paid(_) => "paid".to_owned(),
                ScanReply::AsksPassword => "password".to_owned(),
                ScanReply::Unknown(_) => "unknown".to_owned(),
                ScanReply::Refused(why, _) => first_word(why),
            };
            assert_eq!(read, meaning, "{reply}");
        }
    }

    #[test]
    fn a_cancel_has_worked_only_if_its_reply_says_how() {
        for (reply, meaning) in [
            ("code=10000 trade_no=1 action=close retry_flag=N", "Closed"),
            ("code=10000 trade_no=1 action=refund retry_flag=N", "GivenBack"),
            ("code=10000 retry_flag=N", "NoTrade"),
            ("code=40004 sub_code=ACQ.TRADE_NOT_EXIST", "NoTrade"),
            ("code=10000 trade_no=1 retry_flag=N", "Unfinished"),
            ("code=10000 trade_no=1 action=refund retry_flag=Y", "Unfinished"),
            ("code=40004 sub_code=ACQ.NOVEL retry_flag=Y", "Unfinished"),
            ("code=20000", "Unfinished"),
            ("code=40004 sub_code=AQC.SYSTEM_ERROR", "Unfinished"),
            ("code=40004 sub_code=ACQ.SELLER_BALANCE_NOT_ENOUGH", "Unfinished"),
            ("code=40004 sub_code=ACQ.TRADE_CANCEL_TIME_OUT retry_flag=N", "Refused"),
            ("code=40004 sub_code=ACQ.TRADE_HAS_FINISHED", "Refused"),
        ] {
            assert_eq!(first_word(read_cancel(node(reply))), meaning, "{reply}");
        }
    }
}
