//! Building and signing requests.

use secrecy::ExposeSecret;
use serde_json::{Map, Value, json};
use time::Duration;

use super::App;
use crate::alipay::CallError;
use crate::alipay::message::subject;
use crate::alipay::probe::Purpose;
use crate::domain::{Barcode, BuyerId, Order, Product, Site, TRADE_LIFE, Timestamp, Trade, clock};
use crate::wire::form::Form;

/// Alipay refuses a deadline that is less than a minute away. The rest is for the buyer's journey.
const DEADLINE_MARGIN: Duration = Duration::seconds(65);
/// An order that lives for only a minute or two would otherwise be refused from its start.
const SHORTEST_DEADLINE: Duration = Duration::minutes(3);

/// The order's `time_expire`, which must be the same in every request.
fn deadline(order: &Order) -> Timestamp {
    order.expires_at.max(order.created_at + SHORTEST_DEADLINE)
}

/// The last moment at which Alipay would let a buyer start paying for the order.
pub fn last_start_time(order: &Order) -> Timestamp {
    order.expires_at.min(deadline(order) - DEADLINE_MARGIN)
}

impl Product {
    pub(super) fn method(self) -> &'static str {
        match self {
            Self::Wap => "alipay.trade.wap.pay",
            Self::Page => "alipay.trade.page.pay",
            Self::Precreate => "alipay.trade.precreate",
            Self::App => "alipay.trade.app.pay",
            Self::Jsapi => "alipay.trade.create",
            Self::Barcode => "alipay.trade.pay",
        }
    }
}

impl App {
    /// Adds the common parameters to `form`, and signs it. `sign_type` is signed too. A method
    /// that has no `biz_content` takes null.
    pub(super) fn request(
        &self,
        method: &str,
        content: &Value,
        form: Form,
        now: Timestamp,
    ) -> Result<Form, CallError> {
        let timestamp = clock::to_beijing(now);
        let content = (!content.is_null()).then(|| content.to_string());
        let common = [
            ("app_id", self.payee.app_id.as_str()),
            ("method", method),
            ("format", "JSON"),
            ("charset", "utf-8"),
            ("sign_type", "RSA2"),
            ("timestamp", &timestamp),
            ("version", "1.0"),
        ];
        let serials = self.keys.serials.iter().map(|(name, digest)| (*name, digest.as_str()));
        let form = common
            .into_iter()
            .chain(serials)
            .chain(content.as_deref().map(|content| ("biz_content", content)))
            .chain(
                self.app_auth_token.iter().map(|token| ("app_auth_token", token.expose_secret())),
            )
            .fold(form, |form, (name, value)| form.with(name, value));
        let signature = self.keys.signer.sign(&form.signed_text(&[]))?;
        Ok(form.with("sign", signature))
    }

    pub(super) fn payment_request(
        &self,
        product: Product,
        order: &Order,
        trade: &Trade,
        site: &Site,
        now: Timestamp,
        purpose: Purpose,
    ) -> Result<Form, CallError> {
        let content = self.payment_content(product, order, trade, site, purpose);
        let mut form = Form::default().with("notify_url", site.notify_url(&self.account));
        if matches!(product, Product::Wap | Product::Page) {
            form = form.with("return_url", site.return_url(&self.account));
        }
        self.request(product.method(), &content.into(), form, now)
    }

    pub(super) fn scan_request(
        &self,
        order: &Order,
        trade: &Trade,
        barcode: &Barcode,
        site: &Site,
        now: Timestamp,
    ) -> Result<Form, CallError> {
        let product = Product::Barcode;
        let mut content = self.payment_content(product, order, trade, site, Purpose::Payment);
        let deadline = clock::to_beijing(trade.sent_at.unwrap_or(now) + TRADE_LIFE);
        let own =
            [("scene", "bar_code"), ("auth_code", barcode.expose()), ("time_expire", &deadline)];
        content.extend(own.map(|(name, text)| (name.to_owned(), text.into())));
        let form = Form::default().with("notify_url", site.notify_url(&self.account));
        self.request(product.method(), &content.into(), form, now)
    }

    fn payment_content(
        &self,
        product: Product,
        order: &Order,
        trade: &Trade,
        site: &Site,
        purpose: Purpose,
    ) -> Map<String, Value> {
        let terms = &order.terms;
        let (product_code, quit_url) = match product {
            Product::Wap => (Some("QUICK_WAP_WAY"), Some(site.checkout_url(&order.id))),
            Product::Page => (Some("FAST_INSTANT_TRADE_PAY"), None),
            Product::Precreate => (self.precreate_product_code.as_deref(), None),
            Product::App => (Some("QUICK_MSECURITY_PAY"), None),
            Product::Jsapi => (Some("JSAPI_PAY"), None),
            Product::Barcode => (Some("FACE_TO_FACE_PAYMENT"), None),
        };
        let members = [
            ("out_trade_no", Some(trade.number.clone())),
            ("total_amount", Some(terms.amount.to_string())),
            ("subject", Some(subject::safe(&terms.subject, &terms.out_trade_no))),
            ("time_expire", Some(clock::to_beijing(deadline(order)))),
            ("product_code", product_code.map(str::to_owned)),
            ("quit_url", quit_url),
            // Alipay refuses any seller but the one that it would pay, which tests the setting.
            ("seller_id", (purpose == Purpose::Probe).then(|| self.payee.seller_id.clone())),
            ("op_app_id", self.op_app_id.clone().filter(|_| product == Product::Jsapi)),
        ];
        let present =
            members.into_iter().filter_map(|(name, text)| Some((name, Value::from(text?))));
        let buyer = trade.buyer.id.as_ref().map(|id| self.naming(id));
        let address =
            trade.buyer.ip.map(|ip| ("business_params", json!({ "mc_create_trade_ip": ip })));
        present.chain(buyer).chain(address).map(|(name, value)| (name.to_owned(), value)).collect()
    }

    fn naming(&self, buyer: &BuyerId) -> (&'static str, Value) {
        match buyer {
            BuyerId::UserId(id) => ("buyer_id", json!(id)),
            BuyerId::OpenId(id) if self.op_app_id.as_ref() == Some(&self.payee.app_id) => {
                ("buyer_open_id", json!(id))
            }
            BuyerId::OpenId(id) => ("op_buyer_open_id", json!(id)),
        }
    }
}
