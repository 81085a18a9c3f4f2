//! The WAP protocol (手机网页即时到账). This file sends; its neighbours build and read messages.

mod callbacks;
mod decryption_pool;
mod evidence;
mod keyring;
mod mapi;
mod token;

#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use reqwest::Client;
use subtle::ConstantTimeEq;
use tokio::time::{sleep, timeout};

pub use self::callbacks::notification_text;
use self::decryption_pool::Origin;
pub use self::keyring::Keyring;
pub use self::mapi::UNSIGNED as MAPI_UNSIGNED;
pub use self::token::{AUTH_SERVICE, TOKEN_SERVICE};
use super::transport::{self, Reply};
use super::{CallError, TradeKey, Unverified, keys};
use crate::alipay::message::verified::Verified;
use crate::config::{self, AccountConfig, ConfigErrors, KeyFile, WapConfig, WapSigning};
use crate::domain::{
    Fields, Order, Payee, Rejection, Site, Source, Timestamp, TradeFacts, TransportError, id,
};
use crate::wire::form::Form;

/// The pauses before the second and third token call.
const RETRY_PAUSES: [Duration; 2] = [Duration::from_millis(150), Duration::from_millis(400)];
/// How long a buyer is kept waiting over all tries.
const TOKEN_DEADLINE: Duration = Duration::from_secs(9);

pub struct Wap {
    merchant: Arc<Merchant>,
    gateway_url: String,
    mapi_url: String,
    notify_verify: bool,
    http: Client,
}

/// All that building and reading messages needs.
struct Merchant {
    account: String,
    payee: Payee,
    seller_account_name: String,
    keys: Keyring,
    notify_suffix: Option<String>,
    /// Present if the account may query.
    mapi_keys: Option<Keyring>,
}

impl Merchant {
    fn partner(&self) -> &str {
        &self.payee.app_id
    }
}

impl Wap {
    pub fn load(
        name: &str,
        account: &AccountConfig,
        config: &WapConfig,
        http: &Client,
    ) -> config::Result<Self> {
        let (keys, mapi_keys) = match &config.signing {
            WapSigning::Md5(key) => {
                (Keyring::Md5(key.clone()), config.query.then(|| Keyring::Md5(key.clone())))
            }
            WapSigning::Rsa { private_key, alipay_key, mapi_key } => {
                let mut errors = ConfigErrors::default();
                let own = errors.collect(private_key.load(keys::private_key));
                let mut paired_with = |file: &KeyFile| {
                    let peer = errors.collect(file.load(keys::public_key))?;
                    errors.collect(keys::ensure_alipays(file, &peer, own.as_ref()))?;
                    Some(Keyring::rsa(own.as_ref()?, peer))
                };
                let wap_keys = paired_with(alipay_key);
                let mapi_keys = mapi_key.as_ref().and_then(paired_with);
                (errors.finish(wap_keys)?, mapi_keys)
            }
        };
        let merchant = Merchant {
            account: name.to_owned(),
            payee: Payee { seller_id: account.seller_id.clone(), app_id: config.partner.clone() },
            seller_account_name: config.seller_account_name.clone(),
            notify_suffix: keys.notify_suffix(),
            keys,
            mapi_keys,
        };
        Ok(Self {
            merchant: Arc::new(merchant),
            gateway_url: account.gateway_url.to_string(),
            mapi_url: config.mapi_url.to_string(),
            notify_verify: config.notify_verify,
            http: http.clone(),
        })
    }

    pub fn payee(&self) -> &Payee {
        &self.merchant.payee
    }

    pub fn can_query(&self) -> bool {
        self.merchant.mapi_keys.is_some()
    }

    pub fn confirms_notifications(&self) -> bool {
        self.notify_verify
    }

    /// Obtains a token, with a few quick retries, and signs the redirect that spends it.
    pub async fn cashier_url(
        &self,
        order: &Order,
        number: &str,
        site: &Site,
        now: Timestamp,
    ) -> Result<String, CallError> {
        let req_data = self.merchant.trade_request(order, number, site, now);
        let tries = async {
            for pause in RETRY_PAUSES {
                match self.try_cashier_url(req_data.clone()).await {
                    Err(error) if error.is_transient() => sleep(pause).await,
                    done => return done,
                }
            }
            self.try_cashier_url(req_data.clone()).await
        };
        let timed_out = |_| Err(CallError::Unreachable(TransportError::TimedOut));
        timeout(TOKEN_DEADLINE, tries).await.unwrap_or_else(timed_out)
    }

    async fn try_cashier_url(&self, req_data: String) -> Result<String, CallError> {
        // Alipay refuses a req_id that it has seen, so each try has its own.
        let req_id = id::random_hex();
        let sent_id = req_id.clone();
        let form =
            self.compute(move |merchant| merchant.token_request(&sent_id, &req_data)).await?;
        let request = transport::post(&self.http, &self.gateway_url, form.encode());
        let reply = transport::send("token", request).await?.body;
        let redirect = self
            .compute(move |merchant| merchant.redirect(&merchant.read_token(&reply, &req_id)?))
            .await?;
        Ok(format!("{}?{}", self.gateway_url, redirect.encode()))
    }

    /// Runs work that may use the private key away from the async threads.
    async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Merchant) -> Result<T, CallError> + Send + 'static,
    ) -> Result<T, CallError> {
        let merchant = Arc::clone(&self.merchant);
        tokio::task::spawn_blocking(move || work(&merchant))
            .await
            .map_err(|_| CallError::Signing)?
    }

    pub fn verify_return(&self, query: &[u8]) -> Result<Form, Unverified> {
        callbacks::verify_return(&self.merchant.keys, query)
    }

    /// A wrong `suffix` counts as none: it may be that of an earlier key.
    pub async fn verify_notification(
        &self,
        body: &[u8],
        suffix: &str,
    ) -> Result<Verified, Unverified> {
        let form = Form::parse(body)?;
        if !self.merchant.keys.encrypts() {
            return callbacks::verify_notification(&self.merchant.keys, form);
        }
        let merchant = Arc::clone(&self.merchant);
        let origin = match &merchant.notify_suffix {
            Some(ours) if ours.as_bytes().ct_eq(suffix.as_bytes()).into() => Origin::Alipay,
            _ => Origin::Anyone,
        };
        decryption_pool::run(origin, move || callbacks::verify_notification(&merchant.keys, form))
            .await
    }

    pub fn read(
        &self,
        source: Source,
        fields: &mut Fields,
        heard_at: Timestamp,
    ) -> Result<TradeFacts, Rejection> {
        self.merchant.read(source, fields, heard_at)
    }

    pub async fn notify_verify(&self, notify_id: &str) -> Result<bool, CallError> {
        let form = self.merchant.notify_verify_request(notify_id);
        mapi::read_notify_verify(&self.call_mapi("notify_verify", &form).await?.body)
    }

    pub async fn query(&self, trade: TradeKey<'_>) -> Result<Option<Verified>, CallError> {
        let reply = self.call_about("single_trade_query", "out_trade_no", trade).await?;
        let mut fields = mapi::read_query(self.merchant.mapi_keys()?, &reply.body)?;
        fields.iter_mut().for_each(|fields| reply.stamp(&mut fields.0));
        Ok(fields)
    }

    pub async fn close(&self, trade: TradeKey<'_>) -> Result<String, CallError> {
        // This call alone names the number out_order_no.
        mapi::read_close(&self.call_about("close_trade", "out_order_no", trade).await?.body)
    }

    async fn call_about(
        &self,
        service: &'static str,
        number_field: &'static str,
        trade: TradeKey<'_>,
    ) -> Result<Reply, CallError> {
        let form = Form::from_iter(trade.fields(number_field)).with("service", service);
        let signed = self.compute(|merchant| merchant.mapi_request(form)).await?;
        self.call_mapi(service, &signed).await
    }

    async fn call_mapi(&self, service: &'static str, form: &Form) -> Result<Reply, CallError> {
        transport::send(service, self.http.get(format!("{}?{}", self.mapi_url, form.encode())))
            .await
    }
}
