//! The OpenAPI protocol (gateway.do, RSA2). This file sends; its neighbours build and read messages.

mod advice;
mod callbacks;
pub mod certs;
mod evidence;
mod keyring;
mod refund;
mod reply;
mod request;
mod till;

#[cfg(test)]
mod tests;

use reqwest::Client;
use secrecy::SecretString;
use serde_json::{Value, json};
use time::Date;

use self::keyring::Keyring;
pub use self::keyring::{Signer, Verifier};
pub use self::refund::{RefundRecord, RefundReply};
#[cfg(any(fuzzing, test))]
pub use self::reply::Envelope;
use self::reply::Node;
pub use self::till::ScanReply;
use super::probe::Purpose;
use super::{CallError, DailyBill, TradeKey, Unverified, transport};
use crate::alipay::message::verified::Verified;
use crate::config::{self, AccountConfig, OpenApiConfig};
use crate::domain::{
    Advice, Alert, BuyerId, Fields, GatewayError, Order, Payee, Product, Rejection, Site, Source,
    Timestamp, Trade, TradeFacts, clock, id,
};
use crate::wire::form::Form;

pub use self::request::last_start_time;

pub struct OpenApi {
    app: App,
    gateway_url: String,
    /// In the merchant's order of preference. Never empty.
    products: Vec<Product>,
    http: Client,
}

/// All that building and reading messages needs.
struct App {
    account: String,
    payee: Payee,
    precreate_product_code: Option<String>,
    op_app_id: Option<String>,
    app_auth_token: Option<SecretString>,
    keys: Keyring,
}

impl OpenApi {
    pub fn load(
        name: &str,
        account: &AccountConfig,
        config: &OpenApiConfig,
        http: &Client,
    ) -> config::Result<Self> {
        let app = App {
            account: name.to_owned(),
            payee: Payee { seller_id: account.seller_id.clone(), app_id: config.app_id.clone() },
            precreate_product_code: config.precreate_product_code.clone(),
            op_app_id: config.op_app_id.clone(),
            app_auth_token: config.app_auth_token.clone(),
            keys: Keyring::load(config)?,
        };
        let gateway_url = account.gateway_url.to_string();
        Ok(Self { app, gateway_url, products: config.products.clone(), http: http.clone() })
    }

    pub fn payee(&self) -> &Payee {
        &self.app.payee
    }

    pub fn expiring_certificates(&self, now: Timestamp) -> Vec<Alert> {
        self.app.keys.expiring_certificates(now)
    }

    pub fn has_token(&self) -> bool {
        self.app.app_auth_token.is_some()
    }

    pub fn lacks_mini_program(&self) -> bool {
        self.products.contains(&Product::Jsapi) && self.app.op_app_id.is_none()
    }

    pub fn products(&self) -> &[Product] {
        &self.products
    }

    pub async fn payment_instruction(
        &self,
        order: &Order,
        trade: &Trade,
        site: &Site,
        now: Timestamp,
        purpose: Purpose,
    ) -> Result<String, CallError> {
        let product = trade.product.unwrap_or(Product::Wap);
        let request = self.app.payment_request(product, order, trade, site, now, purpose)?;
        let (name, is_fit): (_, fn(&str) -> bool) = match product {
            Product::Wap | Product::Page => {
                return Ok(format!("{}?{}", self.gateway_url, request.encode()));
            }
            Product::App => return Ok(request.encode()),
            Product::Barcode => return Err(CallError::lacks("a buyer's code")),
            Product::Precreate => ("qr_code", super::is_web_url),
            Product::Jsapi => ("trade_no", |number| id::is_plain(number, 64)),
        };
        let node = self.send(product.method(), request).await?;
        let node = node
            .about(TradeKey::numbered(&trade.number))?
            .accepted()
            .map_err(|error| self.advise(product, error))?;
        let instruction = node.get(name).filter(|instruction| is_fit(instruction));
        instruction.map(str::to_owned).ok_or_else(|| CallError::lacks(name))
    }

    /// Two contracts give precreate, and each refuses the other's product code.
    fn advise(&self, product: Product, mut error: CallError) -> CallError {
        if let CallError::Refused {
            code,
            refusal: GatewayError::Advised { advice, .. } | GatewayError::Explained { advice, .. },
            ..
        } = &mut error
            && product == Product::Precreate
            && code.ends_with("ACCESS_FORBIDDEN")
        {
            *advice = match self.app.precreate_product_code {
                None => Advice::SetPrecreateCode,
                Some(_) => Advice::RemovePrecreateCode,
            };
        }
        error
    }

    pub async fn identify(&self, auth_code: &str) -> Result<BuyerId, CallError> {
        const METHOD: &str = "alipay.system.oauth.token";
        let form = Form::default().with("grant_type", "authorization_code").with("code", auth_code);
        let node =
            self.send(METHOD, self.app.request(METHOD, &Value::Null, form, clock::now())?).await?;
        // A success has no code.
        let node = if node.code().is_empty() { node } else { node.accepted()? };
        let id = |name| node.get(name).filter(|id| id::is_plain(id, 128)).map(str::to_owned);
        let buyer = id("open_id").map(BuyerId::OpenId).or(id("user_id").map(BuyerId::UserId));
        buyer.ok_or_else(|| CallError::lacks("open_id or user_id"))
    }

    pub fn verify_return(&self, query: &[u8]) -> Result<Form, Unverified> {
        self.app.verify_return(query)
    }

    pub fn verify_notification(&self, body: &[u8]) -> Result<Verified, Unverified> {
        self.app.verify_notification(body)
    }

    pub fn read(
        &self,
        source: Source,
        fields: &Fields,
        heard_at: Timestamp,
    ) -> Result<Option<TradeFacts>, Rejection> {
        self.app.read(source, fields, heard_at)
    }

    pub async fn query(&self, trade: TradeKey<'_>) -> Result<Option<Verified>, CallError> {
        let node = self.call_about("alipay.trade.query", trade, json!({})).await?;
        if node.reason() == "TRADE_NOT_EXIST" {
            return Ok(None);
        }
        Ok(Some(node.accepted()?.fields))
    }

    pub async fn close(&self, trade: TradeKey<'_>) -> Result<String, CallError> {
        let node = self.call_about("alipay.trade.close", trade, json!({})).await?;
        match node.reason().as_str() {
            reason @ ("TRADE_NOT_EXIST"
            | "TRADE_STATUS_ERROR"
            | "REASON_TRADE_STATUS_INVALID"
            | "REASON_ILLEGAL_STATUS") => Ok(reason.to_owned()),
            _ => node.accepted().map(|_| "closed".to_owned()),
        }
    }

    pub async fn download_bill(&self, day: Date) -> Result<DailyBill, CallError> {
        let content =
            json!({ "bill_type": "trade", "bill_date": day.to_string(), "secure": "true" });
        let node = self.call("alipay.data.dataservice.bill.downloadurl.query", &content).await?;
        if ["BILL_NOT_EXIST", "NO_BILL_DATA", "BILL_DATE_BEFORE_REGISTRATION"]
            .contains(&node.reason().as_str())
        {
            return Ok(DailyBill::Missing);
        }
        let node = node.accepted()?;
        // Such a day may still have a file, which need not look like a bill.
        if node.get("bill_file_code") == Some("EMPTY_DATA_WITH_BILL_FILE") {
            return Ok(DailyBill::NoTrades);
        }
        // The URL dies after 30 seconds.
        let Some(url) = node.get("bill_download_url") else { return Ok(DailyBill::Missing) };
        transport::download(&self.http, url, super::bill::MAX_BYTES).await.map(DailyBill::File)
    }

    async fn call_about(
        &self,
        method: &'static str,
        trade: TradeKey<'_>,
        mut content: Value,
    ) -> Result<Node, CallError> {
        if let Some(members) = content.as_object_mut() {
            members.extend(
                trade.fields("out_trade_no").map(|(name, text)| (name.into(), text.into())),
            );
        }
        self.call(method, &content).await?.about(trade)
    }

    async fn call(&self, method: &'static str, content: &Value) -> Result<Node, CallError> {
        self.send(method, self.app.request(method, content, Form::default(), clock::now())?).await
    }

    /// The common parameters go in the query: Alipay reads the charset nowhere else.
    async fn send(&self, method: &'static str, mut request: Form) -> Result<Node, CallError> {
        let body = Form::from_iter(request.remove("biz_content").map(|text| ("biz_content", text)));
        let url = format!("{}?{}", self.gateway_url, request.encode());
        let reply =
            transport::send(method, transport::post(&self.http, &url, body.encode())).await?;
        let mut node = reply::verify(&self.app.keys, method, &reply.body)?;
        reply.stamp(&mut node.fields.0);
        Ok(node)
    }
}
