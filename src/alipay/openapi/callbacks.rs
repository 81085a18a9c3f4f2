//! The buyer's return and the notification. Both are verified as bytes, and only then decoded.

use super::App;
use crate::alipay::Unverified;
use crate::alipay::message::fields::{FieldLayout, SignedFields, unreadable};
use crate::alipay::message::returns;
use crate::alipay::message::verified::Verified;
use crate::domain::{
    AnomalyCause, Fields, RefundNews, Rejection, RejectionCode, Source, Timestamp, TradeFacts,
};
use crate::wire::form::{self, Form};

const RETURN_PARAMETERS: [&str; 12] = [
    "app_id",
    "auth_app_id",
    "charset",
    "method",
    "out_trade_no",
    "seller_id",
    "sign",
    "sign_type",
    "timestamp",
    "total_amount",
    "trade_no",
    "version",
];

/// The texts that Alipay may have signed, likeliest first. Its own SDKs disagree on whether empty
/// values count, and messages that are not about trades keep `sign_type`.
pub fn signed_texts(form: &Form) -> impl Iterator<Item = Vec<u8>> {
    let has_empties = form.iter().any(|(_, value)| value.is_empty());
    let variants = [(false, false), (false, true), (true, false), (true, true)].into_iter();
    variants.filter(move |(_, with_empties)| has_empties || !with_empties).map(
        |(with_type, with_empties)| {
            form::join(form.iter().filter(|(name, value)| {
                *name != "sign"
                    && (with_type || *name != "sign_type")
                    && (with_empties || !value.is_empty())
            }))
        },
    )
}

impl App {
    fn is_signed(&self, form: &Form) -> bool {
        let signature = form.bytes("sign").unwrap_or_default();
        signed_texts(form).any(|text| self.keys.verifies(&text, signature))
    }

    pub(super) fn verify_return(&self, query: &[u8]) -> Result<Form, Unverified> {
        let form = returns::signed_part(query, &RETURN_PARAMETERS, |form| self.is_signed(form))?;
        // A service provider's application is the same for all of its sellers.
        let is_sellers =
            self.app_auth_token.is_none() || form.text("seller_id") == Some(&self.payee.seller_id);
        (form.text("app_id") == Some(&self.payee.app_id) && is_sellers)
            .then_some(form)
            .ok_or(Unverified::OtherApp)
    }

    pub(super) fn verify_notification(&self, body: &[u8]) -> Result<Verified, Unverified> {
        let form = Form::parse(body)?;
        form.bytes("sign").ok_or(Unverified::Missing("sign"))?;
        if !self.is_signed(&form) {
            return Err(Unverified::Signature);
        }
        // Every buyer holds a signed return, and could post it here. The signature does not fix
        // where one field ends and the next begins, so the signed text is looked at, not the fields.
        let is_of_return =
            |piece: &[u8]| piece.starts_with(b"method=") && piece.ends_with(b".return");
        if form::join(form.iter()).split(|byte| *byte == b'&').any(is_of_return) {
            return Err(Unverified::Missing("notify_id"));
        }
        let mut fields = form.to_fields(form.text("charset"));
        // Anyone can add an empty parameter, and it says nothing.
        fields.retain(|_, value| !value.is_empty());
        Ok(Verified(fields))
    }

    /// Reads a notification or a query's reply. `None` if it is not about a trade.
    pub(super) fn read(
        &self,
        source: Source,
        fields: &Fields,
        heard_at: Timestamp,
    ) -> Result<Option<TradeFacts>, Rejection> {
        let signed = SignedFields(fields);
        let is_notification = source == Source::Notification;
        let has = |name| signed.get(name).is_some();
        let is_about_trade = has("trade_status")
            || signed
                .get("notify_type")
                .map_or(has("out_trade_no"), |kind| kind == "trade_status_sync");
        if is_notification && !is_about_trade {
            return Ok(None);
        }
        if is_notification && signed.identifier("notify_id").is_none() {
            return Err(unreadable("notify_id"));
        }
        if is_notification && signed.get("app_id") != Some(&self.payee.app_id) {
            let theirs = format!("{:?}", signed.get("app_id").unwrap_or_default());
            let cause = AnomalyCause::OtherApp { theirs, ours: self.payee.app_id.clone() };
            return Err(RejectionCode::WrongAppId.because(cause));
        }
        let refund = signed.refund_total("refund_fee")?.map(|total| RefundNews {
            out_request_no: signed.identifier("out_biz_no"),
            running_total: Some(total),
            refunded_at: signed.time("gmt_refund"),
            ..RefundNews::default()
        });
        let facts = signed.facts(FieldLayout {
            account: &self.account,
            payee: &self.payee,
            source,
            heard_at,
            can_query: is_notification,
            amount: "total_amount",
            paid_at: if source == Source::Query { "send_pay_date" } else { "gmt_payment" },
            refund,
        })?;
        Ok(Some(facts))
    }
}
