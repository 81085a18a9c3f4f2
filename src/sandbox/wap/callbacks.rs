//! The WAP protocol's returns and notifications.

use crate::alipay::CallError;
use crate::alipay::message::xml;
use crate::alipay::wap::{TOKEN_SERVICE, notification_text};
use crate::domain::{TradeStatus, clock};
use crate::sandbox::Sandbox;
use crate::sandbox::keys::{BUYER_EMAIL, PARTNER, SELLER_EMAIL};
use crate::sandbox::ledger::Trade;
use crate::wire::form::Form;

impl Sandbox {
    pub(in crate::sandbox) fn wap_return(&self, trade: &Trade) -> Result<Form, CallError> {
        let keys = self.wap_keys(trade.intent.channel);
        let form = Form::from_iter([
            ("out_trade_no", trade.intent.out_trade_no.as_str()),
            // Alipay really does send this word in place of the token.
            ("request_token", "requestToken"),
            ("result", "success"),
            ("trade_no", &trade.trade_no),
        ]);
        Ok(keys.sign_form(form, &[])?.with("sign_type", keys.sec_id()))
    }

    pub(in crate::sandbox) fn wap_notification(
        &self,
        trade: &Trade,
        notify_id: &str,
    ) -> Result<Form, CallError> {
        let now = clock::to_beijing(trade.now());
        let mut fields = trade_fields(trade);
        fields.extend([
            ("notify_id", notify_id.to_owned()),
            ("notify_type", "trade_status_sync".to_owned()),
            ("notify_time", now),
        ]);
        let notify_data =
            xml::flat("notify", fields.iter().map(|(name, text)| (*name, text.as_str())));
        let keys = self.wap_keys(trade.intent.channel);
        let form = Form::from_iter([
            ("service", TOKEN_SERVICE),
            ("v", "1.0"),
            ("sec_id", keys.sec_id()),
            ("notify_data", &notify_data),
        ]);
        let signature = keys.sign(&notification_text(&form))?;
        Ok(form.with("sign", signature).with("notify_data", keys.seal(notify_data.as_bytes())?))
    }
}

/// What a notification and a query both say of a trade.
pub fn trade_fields(trade: &Trade) -> Vec<(&'static str, String)> {
    let amount = trade.intent.amount.to_string();
    let fixed = [
        ("payment_type", "1"),
        ("subject", &trade.intent.subject),
        ("trade_no", &trade.trade_no),
        ("buyer_email", BUYER_EMAIL),
        ("gmt_create", &clock::to_beijing(trade.created_at)),
        ("quantity", "1"),
        ("out_trade_no", &trade.intent.out_trade_no),
        ("seller_id", PARTNER),
        ("trade_status", trade.status_name()),
        ("is_total_fee_adjust", "N"),
        ("total_fee", &amount),
        ("seller_email", SELLER_EMAIL),
        ("price", &amount),
        ("buyer_id", trade.buyer()),
        ("use_coupon", "N"),
    ];
    let mut fields = Vec::from(fixed.map(|(name, text)| (name, text.to_owned())));
    fields.extend(trade.paid_at.map(|at| ("gmt_payment", clock::to_beijing(at))));
    if matches!(trade.status, Some(TradeStatus::Closed | TradeStatus::Finished)) {
        fields.push(("gmt_close", clock::to_beijing(trade.ended_at())));
    }
    if let Some(refund) = trade.refunds.last() {
        let at = clock::to_beijing(refund.refunded_at);
        fields.extend([("refund_status", "REFUND_SUCCESS".to_owned()), ("gmt_refund", at)]);
    }
    fields
}
