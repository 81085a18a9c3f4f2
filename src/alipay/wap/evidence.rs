//! What `explain` needs to know of a WAP message.

use super::{Keyring, MAPI_UNSIGNED, Wap, callbacks, mapi, notification_text};
use crate::alipay::Unverified;
use crate::alipay::explain::{Claim, Kind, Scheme};
use crate::alipay::message::verified::Verified;
use crate::alipay::message::xml;
use crate::wire::form::{self, Form};

impl Wap {
    fn keys_for(&self, kind: Kind) -> &Keyring {
        let mapi_keys = self.merchant.mapi_keys.as_ref().filter(|_| kind == Kind::WapQueryReply);
        mapi_keys.unwrap_or(&self.merchant.keys)
    }

    /// As [`Self::verify_notification`], but on the caller's thread.
    pub fn open_notification(&self, body: &[u8]) -> Result<Verified, Unverified> {
        callbacks::verify_notification(&self.merchant.keys, Form::parse(body)?)
    }

    pub fn unseal(&self, data: &[u8]) -> Option<Vec<u8>> {
        self.merchant.keys.open(data)
    }

    pub fn accepts(&self, kind: Kind, message: &[u8]) -> bool {
        match kind {
            Kind::WapNotification => self.open_notification(message).is_ok(),
            Kind::WapReturn => self.verify_return(message).is_ok(),
            Kind::WapTokenReply => {
                Form::parse(message).is_ok_and(|form| self.merchant.open_reply(form).is_ok())
            }
            Kind::WapQueryReply => {
                matches!(mapi::read_query(self.keys_for(kind), message), Ok(Some(_)))
            }
            _ => false,
        }
    }

    pub fn claim(&self, kind: Kind, message: &[u8]) -> Option<Claim> {
        let mut form: Form = form::pairs(message).collect();
        if kind == Kind::WapQueryReply {
            let root = xml::parse(message, "alipay").ok()?;
            form = root
                .child("response")?
                .child("trade")?
                .clone()
                .fields()
                .ok()?
                .into_iter()
                .collect();
            form = form.with("sign", root.child("sign")?.text.trim());
        }
        let mut is_sealed = false;
        for name in ["notify_data", "res_data"] {
            if let Some(data) = form.bytes(name) {
                let plain = self
                    .merchant
                    .keys
                    .open(data)
                    .filter(|plain| plain.ends_with(b">") && plain.starts_with(b"<"));
                is_sealed = plain.is_none() && self.merchant.keys.encrypts();
                form = plain.into_iter().fold(form, |form, plain| form.with(name, plain));
            }
        }
        let text = if kind == Kind::WapNotification {
            notification_text(&form)
        } else {
            form.signed_text(MAPI_UNSIGNED)
        };
        Some(Claim { text, signature: form.bytes("sign")?.to_vec(), is_sealed })
    }

    pub fn scheme(&self, kind: Kind) -> Scheme<'_> {
        match self.keys_for(kind) {
            Keyring::Md5(_) => Scheme::Md5,
            Keyring::Rsa { peer, .. } => Scheme::Rsa { digest_bytes: 20, keys: vec![peer] },
        }
    }
}
