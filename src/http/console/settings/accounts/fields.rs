//! How an account's form and its section correspond.

use toml::Table;

use crate::alipay::keys;
use crate::config::{
    ConfigError, ConfigErrors, KeyProblem, SectionId, SettingProblem, account, table,
};
use crate::domain::{Lang, Product, id, localized, string_enum};
use crate::http::console::settings::input::{self, Input, is_ticked, set_flag, set_list, set_text};
use crate::http::console::settings::section::SectionView;
use crate::http::console::settings::view::FormView;
use crate::settings::{self, Error};
use crate::wire::form::Form;

/// These settings may list an old key behind the new one.
const ALIPAYS_KEYS: [&str; 2] = ["alipay_public_key", "alipay_cert"];
const QR_CODE_PRODUCT: &str = "QR_CODE_OFFLINE";

const COMMON: &[(&str, Input)] = &[
    ("name", Input::Title),
    ("seller_id", Input::Code),
    ("gateway_url", Input::Code),
    ("max_calls_per_second", Input::Code),
];
const OPENAPI: &[(&str, Input)] = &[
    ("app_id", Input::Code),
    ("sandbox", Input::Flag),
    ("op_app_id", Input::Code),
    ("app_auth_token", Input::Secret),
];
const WAP: &[(&str, Input)] = &[
    ("partner", Input::Code),
    ("seller_account_name", Input::Code),
    ("query", Input::Flag),
    ("notify_verify", Input::Flag),
    ("mapi_url", Input::Code),
];

string_enum! {
    /// A protocol, and how its messages are signed.
    pub enum Mode {
        Keys = "keys",
        Certificates = "certificates",
        WapMd5 = "wap_md5",
        WapRsa = "wap_rsa",
    }
}

localized! {
    impl Mode {
        Self::Keys => "密钥", "Keys (密钥)";
        Self::Certificates => "证书", "Certificates (证书)";
        Self::WapMd5 => "旧版 WAP · MD5", "Old WAP · MD5";
        Self::WapRsa => "旧版 WAP · RSA", "Old WAP · RSA";
    }
}

impl Mode {
    pub fn of(section: &Table) -> Self {
        let is = |name, value| {
            table::text(section, name).is_some_and(|it| it.eq_ignore_ascii_case(value))
        };
        match is("protocol", "wap") {
            true if is("sign_type", "md5") => Self::WapMd5,
            true => Self::WapRsa,
            false if section.keys().any(|key| key.starts_with("app_cert")) => Self::Certificates,
            false => Self::Keys,
        }
    }

    pub fn is_wap(self) -> bool {
        matches!(self, Self::WapMd5 | Self::WapRsa)
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Keys => &["private_key", "alipay_public_key"],
            Self::Certificates => &["private_key", "app_cert", "alipay_cert", "alipay_root_cert"],
            Self::WapMd5 => &["md5_key"],
            Self::WapRsa => &["private_key", "alipay_public_key", "mapi_public_key"],
        }
    }
}

string_enum! {
    /// A product, as a merchant signs for it at Alipay.
    pub enum Contract {
        Wap = "wap",
        Page = "page",
        QrCode = "qr_code",
        FaceToFace = "face_to_face",
        Barcode = "barcode",
        App = "app",
        Jsapi = "jsapi",
    }
}

localized! {
    impl Contract {
        Self::Wap => "手机网站支付", "Mobile website (手机网站支付)";
        Self::Page => "电脑网站支付 / 网站支付", "Website (电脑网站支付, 网站支付)";
        Self::QrCode => "订单码支付", "Order QR code (订单码支付)";
        Self::FaceToFace => "当面付", "Face to face (当面付)";
        Self::Barcode => "付款码支付（当面付里商家扫顾客的那一种）", "Scanning the buyer’s code (付款码支付, part of 当面付)";
        Self::App => "APP支付", "App (APP支付)";
        Self::Jsapi => "JSAPI支付", "Mini-program (JSAPI支付)";
    }
}

impl Contract {
    fn product(self) -> Product {
        match self {
            Self::Wap => Product::Wap,
            Self::Page => Product::Page,
            Self::QrCode | Self::FaceToFace => Product::Precreate,
            Self::Barcode => Product::Barcode,
            Self::App => Product::App,
            Self::Jsapi => Product::Jsapi,
        }
    }

    pub fn all_of(section: &Table) -> Vec<Self> {
        let products = products_of(section);
        let unsigned = if has_qr_code(section) { Self::FaceToFace } else { Self::QrCode };
        let is_signed = |it: &Self| *it != unsigned && products.contains(&it.product());
        Self::ALL.iter().copied().filter(is_signed).collect()
    }
}

/// A section that lists none has `wap`.
fn products_of(section: &Table) -> Vec<Product> {
    let listed = table::list(section, "products");
    let mut products =
        Vec::from_iter(listed.iter().filter_map(|it| account::product_name(it).parse().ok()));
    products.extend(listed.is_empty().then_some(Product::Wap));
    products
}

fn has_qr_code(section: &Table) -> bool {
    table::text(section, "precreate_product_code")
        .is_some_and(|it| it.eq_ignore_ascii_case(QR_CODE_PRODUCT))
}

/// The key pair that the server has made for the form.
pub struct NewKey {
    pub private: String,
    pub public: String,
}

impl NewKey {
    pub fn of(private: String) -> settings::Result<Self> {
        Ok(Self { public: keys::public_half(&private).map_err(Error::unexpected)?, private })
    }

    /// A form names the key that it showed, since that is the one that Alipay has been given.
    pub fn fingerprint(&self) -> String {
        id::digest([self.public.as_str()])
    }
}

pub fn view_of(section: &SectionView, lang: Lang) -> FormView {
    let contracts = Contract::all_of(section.table).into_iter().map(Contract::as_str);
    FormView::of(section, lang).with_ticks("products", contracts)
}

pub fn fill(
    section: &mut Table,
    id: &SectionId,
    form: &Form,
    mode: Mode,
    new_key: Option<&NewKey>,
) -> ConfigErrors {
    let before = section.clone();
    let unused = Mode::ALL.iter().flat_map(|it| it.keys()).filter(|it| !mode.keys().contains(it));
    unused.for_each(|name| drop(section.remove(*name)));
    let secrets = Vec::from_iter(mode.keys().iter().map(|&name| (name, Input::Secret)));
    let own = if mode.is_wap() { WAP } else { OPENAPI };
    let mut errors = input::fill(section, id, form, &[COMMON, own, &secrets].concat());
    let mut report = |name, problem| errors.0.push(ConfigError::new(id.setting(name), problem));

    if before.is_empty() || Mode::of(&before) != mode {
        set_text(section, "protocol", if mode.is_wap() { "wap" } else { "openapi" });
        let sign_type = match mode {
            Mode::Keys | Mode::Certificates => "",
            Mode::WapMd5 => "MD5",
            Mode::WapRsa => "RSA",
        };
        set_text(section, "sign_type", sign_type);
    }
    if mode.is_wap() {
        return errors;
    }
    if table::text(section, "app_id").is_some_and(|it| id::is_alipay_user(&it)) {
        report("app_id", SettingProblem::SellerForAppId);
    }
    // The validator knows only the private key that is saved, which need not be the one on the page.
    let pasted =
        String::from_iter(form.text("alipay_public_key").unwrap_or_default().split_whitespace());
    let is_shown_key = new_key.is_some_and(|key| pasted.contains(&key.public));
    let has_own_key = form.bytes("private_key").is_some_and(|key| !key.trim_ascii().is_empty());
    if let Some((shown, key)) = form.text("new_key").zip(new_key).filter(|_| !has_own_key) {
        if shown != key.fingerprint() {
            report("new_key", SettingProblem::NewKeyTaken);
        }
        set_text(section, "private_key", key.private.trim());
    } else if is_shown_key {
        report("alipay_public_key", KeyProblem::OwnPublicKey.into());
    }
    if is_ticked(form, "keep_old_key") {
        keep_old_keys(section, &before);
    }
    if !trusts_several_keys(section) {
        section.remove("overlap");
    }
    if !fill_products(section, form) {
        report("products", SettingProblem::NoneTicked);
    }
    errors
}

/// False if none is ticked.
fn fill_products(section: &mut Table, form: &Form) -> bool {
    let is_signed = |contract: &Contract| is_ticked(form, &format!("products.{contract}"));
    let mut products =
        Vec::from_iter(Contract::ALL.iter().copied().filter(is_signed).map(Contract::product));
    products.dedup();
    // Their order says which a desktop gets.
    let before = products_of(section);
    products
        .sort_by_key(|product| before.iter().position(|it| it == product).unwrap_or(usize::MAX));
    if products != before {
        set_list(section, "products", products.iter().map(Product::to_string).collect());
    }
    let wants_qr_code = is_signed(&Contract::QrCode);
    if wants_qr_code != has_qr_code(section) {
        set_text(
            section,
            "precreate_product_code",
            if wants_qr_code { QR_CODE_PRODUCT } else { "" },
        );
    }
    !products.is_empty()
}

/// Notifications that Alipay signed before it changed its key can still arrive for a day.
fn keep_old_keys(section: &mut Table, before: &Table) {
    for name in ALIPAYS_KEYS {
        let (new, old) = (table::texts(section, name), table::texts(before, name));
        if new != old && !old.is_empty() && !new.is_empty() {
            let others = old.into_iter().filter(|key| !new.contains(key));
            let all = Vec::from_iter(new.iter().cloned().chain(others));
            section.insert(name.to_owned(), all.into());
            set_flag(section, "overlap", true);
        }
    }
}

pub fn trusts_several_keys(section: &Table) -> bool {
    ALIPAYS_KEYS.iter().any(|name| table::texts(section, name).len() > 1)
}

/// Only the `overlap` says which key is the new one. An imported list can be in any order.
pub fn drop_old_keys(section: &mut Table) {
    if section.remove("overlap").is_some() {
        for name in ALIPAYS_KEYS {
            set_text(section, name, &table::text(section, name).unwrap_or_default());
        }
    }
}
