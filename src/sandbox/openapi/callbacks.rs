//! The OpenAPI's returns and notifications.

use super::Members;
use super::trades::numbers;
use crate::alipay::CallError;
use crate::domain::{TradeStatus, clock};
use crate::sandbox::Sandbox;
use crate::sandbox::identity::{BUYER_EMAIL, PARTNER, SELLER_EMAIL};
use crate::sandbox::ledger::Trade;
use crate::wire::form::Form;

impl Sandbox {
    pub(in crate::sandbox) fn openapi_return(&self, trade: &Trade) -> Result<Form, CallError> {
        let method = format!("alipay.trade.{}.return", trade.intent.channel);
        self.sign_callback(
            trade,
            vec![("method", method), ("timestamp", clock::to_beijing(clock::now()))],
        )
    }

    pub(in crate::sandbox) fn openapi_notification(
        &self,
        trade: &Trade,
        notify_id: &str,
    ) -> Result<Form, CallError> {
        let fund_bill_list =
            format!(r#"[{{"amount":"{}","fundChannel":"ALIPAYACCOUNT"}}]"#, trade.intent.amount);
        let mut members = vec![
            ("notify_id", notify_id.to_owned()),
            ("notify_type", "trade_status_sync".to_owned()),
            ("notify_time", clock::to_beijing(trade.now())),
            ("trade_status", trade.status_name().to_owned()),
            ("subject", trade.intent.subject.clone()),
            ("gmt_create", clock::to_beijing(trade.created_at)),
            ("seller_email", SELLER_EMAIL.to_owned()),
            ("buyer_id", trade.buyer().to_owned()),
            ("buyer_logon_id", BUYER_EMAIL.to_owned()),
            ("fund_bill_list", fund_bill_list),
        ];
        members.extend(trade.paid_at.map(|at| ("gmt_payment", clock::to_beijing(at))));
        if trade.status == Some(TradeStatus::Closed) {
            members.push(("gmt_close", clock::to_beijing(trade.ended_at())));
        }
        if let Some(refund) = trade.refunds.last() {
            members.extend([
                ("out_biz_no", refund.out_request_no.clone()),
                ("gmt_refund", format!("{}.000", clock::to_beijing(refund.refunded_at))),
                ("refund_fee", trade.refunded.to_string()),
            ]);
        }
        self.sign_callback(trade, members)
    }

    /// Adds what both kinds have, and signs all but `sign_type`.
    fn sign_callback(&self, trade: &Trade, members: Members) -> Result<Form, CallError> {
        let app_id = trade.intent.app_id.unwrap_or_default();
        let form = Form::from_iter([members, numbers(trade)].concat())
            .with("app_id", app_id)
            .with("auth_app_id", app_id)
            .with("charset", "utf-8")
            .with("version", "1.0")
            .with("seller_id", PARTNER)
            .with("total_amount", trade.intent.amount.to_string());
        let signature = self.identity.alipay.sign(&form.signed_text(&[]))?;
        Ok(form.with("sign", signature).with("sign_type", "RSA2"))
    }
}
