//! The OpenAPI's returns and notifications.

use super::Members;
use super::trades::numbers;
use crate::alipay::CallError;
use crate::domain::{TradeStatus, clock, id};
use crate::sandbox::Sandbox;
use crate::sandbox::keys::{BUYER_EMAIL, KEY_MODE_APP, PARTNER, PROVIDER_APP, SELLER_EMAIL};
use crate::sandbox::ledger::{Channel, Trade};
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
            (
                if id::is_alipay_user(trade.buyer()) { "buyer_id" } else { "buyer_open_id" },
                trade.buyer().to_owned(),
            ),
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
                (
                    "gmt_refund",
                    format!("{}.000", clock::to_beijing(refund.time_in("notification"))),
                ),
                ("refund_fee", trade.refunded.to_string()),
            ]);
        }
        self.sign_callback(trade, members)
    }

    /// What Alipay's library gives an app whose buyer has paid. It has no `trade_status`.
    pub(in crate::sandbox) fn app_result(&self, trade: &Trade) -> Option<String> {
        trade.paid_at.filter(|_| trade.intent.channel == Channel::AppPay)?;
        let node = serde_json::json!({
            "code": "10000",
            "msg": "Success",
            "app_id": trade.intent.app_id,
            "charset": "utf-8",
            "timestamp": clock::to_beijing(clock::now()),
            "out_trade_no": trade.intent.out_trade_no,
            "total_amount": trade.intent.amount,
            "trade_no": trade.trade_no,
            "seller_id": PARTNER,
        });
        let sign = self.identity.alipay.sign(node.to_string().as_bytes()).ok()?;
        Some(format!(
            r#"{{"alipay_trade_app_pay_response":{node},"sign":"{sign}","sign_type":"RSA2"}}"#
        ))
    }

    /// Adds what both kinds have, and signs all but `sign_type`.
    fn sign_callback(&self, trade: &Trade, members: Members) -> Result<Form, CallError> {
        let app_id = trade.intent.app_id.unwrap_or_default();
        let form = Form::from_iter([members, numbers(trade)].concat())
            .with("app_id", app_id)
            .with("auth_app_id", if app_id == PROVIDER_APP { KEY_MODE_APP } else { app_id })
            .with("charset", "utf-8")
            .with("version", "1.0")
            .with("seller_id", PARTNER)
            .with("total_amount", trade.intent.amount.to_string());
        let signature = self.identity.alipay.sign(&form.signed_text(&[]))?;
        Ok(form.with("sign", signature).with("sign_type", "RSA2"))
    }
}
