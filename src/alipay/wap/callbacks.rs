//! What Alipay sends of its own accord: the buyer's return and the notification.

use super::{Keyring, Merchant};
use crate::alipay::Unverified;
use crate::alipay::message::fields::{FieldLayout, SignedFields, unreadable};
use crate::alipay::message::verified::Verified;
use crate::alipay::message::{returns, xml};
use crate::domain::{
    AnomalyCause, Fields, RefundNews, Rejection, RejectionCode, Source, Timestamp, TradeFacts,
};
use crate::wire::form::{self, Form};

const RETURN_PARAMETERS: [&str; 5] =
    ["out_trade_no", "request_token", "result", "sign", "trade_no"];
// Alipay signs these four in a fixed order; sorting them fails on real messages.
const NOTIFICATION_SIGNED: [&str; 4] = ["service", "v", "sec_id", "notify_data"];

pub fn verify_return(keys: &Keyring, query: &[u8]) -> Result<Form, Unverified> {
    let form = returns::signed_part(query, &RETURN_PARAMETERS, |form| {
        let signature = form.bytes("sign").unwrap_or_default();
        keys.verifies(&form.signed_text(&["sign", "sign_type"]), signature)
    })?;
    // Under MD5 our own requests bear the same signature as Alipay's messages.
    if form.text("result") != Some("success") {
        return Err(Unverified::Missing("result=success"));
    }
    Ok(form)
}

/// The signed text of a notification whose `notify_data` is in clear.
pub fn notification_text(form: &Form) -> Vec<u8> {
    form::join(NOTIFICATION_SIGNED.map(|name| (name, form.bytes(name).unwrap_or_default())))
}

/// Gives the signed parameters and their signature, with `notify_data` in clear but not yet parsed.
pub fn verify_notification(keys: &Keyring, form: Form) -> Result<Verified, Unverified> {
    let kept = || NOTIFICATION_SIGNED.into_iter().chain(["sign"]);
    if let Some(missing) = kept().find(|name| form.bytes(name).is_none()) {
        return Err(Unverified::Missing(missing));
    }
    let notify_data = form.bytes("notify_data").and_then(|data| keys.open(data));
    let form = form.with("notify_data", notify_data.ok_or(Unverified::Signature)?);
    let value = |name| form.bytes(name).unwrap_or_default();
    if !keys.verifies(&notification_text(&form), value("sign")) {
        return Err(Unverified::Signature);
    }
    let field = |name: &'static str| (name.to_owned(), xml::decode(value(name)).into_owned());
    Ok(Verified(kept().map(field).collect()))
}

impl Merchant {
    /// Reads a notification or the trade in a query reply. A `notify_data` that can be parsed is
    /// replaced by its children; one that cannot stays whole, so that nothing is lost.
    pub(super) fn read(
        &self,
        source: Source,
        fields: &mut Fields,
        heard_at: Timestamp,
    ) -> Result<TradeFacts, Rejection> {
        if let Some(notify_data) = fields.get("notify_data") {
            let children = xml::parse_text(notify_data, "notify").and_then(|root| root.fields());
            let children = children.map_err(|error| {
                RejectionCode::Unreadable.because(AnomalyCause::BadXml { why: error.to_string() })
            })?;
            fields.remove("notify_data");
            for (name, value) in std::mem::replace(fields, children) {
                fields.entry(name).or_insert(value);
            }
        }
        let signed = SignedFields(fields);
        let is_notification = source == Source::Notification;
        if is_notification && signed.identifier("notify_id").is_none() {
            return Err(unreadable("notify_id"));
        }
        // Only a query reply has the total, and a notification's word is all there is otherwise.
        let running_total = signed.refund_total("to_buyer_fee")?;
        let was_refunded = signed.get("refund_status") == Some("REFUND_SUCCESS");
        let refund = (was_refunded || running_total.is_some()).then(|| RefundNews {
            running_total,
            refunded_at: signed.time("gmt_refund"),
            ..RefundNews::default()
        });
        signed.facts(FieldLayout {
            account: &self.account,
            payee: &self.payee,
            source,
            heard_at,
            // A reply that lacks the total would lack it again.
            can_query: is_notification && self.mapi_keys.is_some(),
            amount: "total_fee",
            paid_at: "gmt_payment",
            refund,
        })
    }
}
