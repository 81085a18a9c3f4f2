//! The ready-made shops that speak EPay, and what each calls the three values that it needs. The names of
//! the fields are model-labelled, from each one's source code.

use crate::config::epay::Confirmation;
use crate::domain::{Site, localized};

/// For EPay software that is not listed.
pub const OTHER_EPAY: &str = "epay";
/// For a shop that calls the API.
pub const OWN_CODE: &str = "api";
/// For a shop that collects only in the console.
pub const NO_SOFTWARE: &str = "none";

pub struct Software {
    /// As the setting `software` has it.
    pub id: &'static str,
    pub name: &'static str,
    /// What it calls the address, the pid and the key.
    pub labels: [&'static str; 3],
    /// What it needs after `public_url`.
    path: &'static str,
    pub confirmation: Confirmation,
    pub status_as_text: bool,
    pub advice: Option<Advice>,
}

localized! {
    pub enum Advice {
        Dujiaoka =>
            "“支付标识”填 alipay，“支付处理路由”填 /pay/yipay。接口地址确实要填在“商户 KEY”一栏。",
            "Set 支付标识 to alipay, and 支付处理路由 to /pay/yipay. The address really does go in 商户 KEY.";
        Version1 => "接口版本请选 v1。", "Choose version v1.";
        WholeUrl =>
            "如果它要求填写完整的网址，请在地址后面加上 submit.php。有版本可选时，请选 V1（MD5）。",
            "If it asks for a whole URL, add submit.php to the address. If it offers versions, choose V1 (MD5).";
    }
}

const fn software(
    id: &'static str,
    name: &'static str,
    path: &'static str,
    labels: [&'static str; 3],
) -> Software {
    Software {
        id,
        name,
        labels,
        path,
        confirmation: Confirmation::Strict,
        status_as_text: false,
        advice: None,
    }
}

static OTHER: Software = Software {
    advice: Some(Advice::WholeUrl),
    ..software(
        OTHER_EPAY,
        "EPay / 易支付",
        "/",
        ["接口地址 (URL)", "商户ID (pid)", "商户密钥 (key)"],
    )
};

pub static KNOWN: &[Software] = &[
    Software {
        advice: Some(Advice::Dujiaoka),
        ..software("dujiaoka", "独角数卡", "/submit.php", ["商户 KEY", "商户 ID", "商户密钥"])
    },
    Software {
        advice: Some(Advice::Version1),
        ..software("dujiao-next", "Dujiao-Next", "", ["支付网关", "商户ID", "商户密钥"])
    },
    software("acg-faka", "异次元发卡 acg-faka", "", ["支付网关", "商户ID", "商户密钥"]),
    software("orion-key", "Orion Key", "/", ["API 地址", "商户ID (PID)", "商户密钥 (Key)"]),
    software("v2board", "V2Board", "", ["URL", "PID", "KEY"]),
    software("xboard", "Xboard", "", ["支付网关地址", "商户ID", "通信密钥"]),
    software("sspanel", "SSPanel-UIM", "/", ["网关地址", "商户ID", "商户Key"]),
    software("proxypanel", "ProxyPanel", "/", ["接口对接地址", "商户ID", "商户密钥"]),
    software("ppanel", "PPanel", "", ["URL", "PID", "Key"]),
    software("new-api", "New API", "", ["支付地址 / Epay 端点", "易支付商户ID", "易支付商户密钥"]),
    software("one-hub", "One Hub", "", ["支付域名", "商户号", "密钥"]),
    software("sub2api", "Sub2API", "", ["API 基础地址", "PID", "PKey"]),
    Software {
        status_as_text: true,
        ..software("geekai", "GeekAI", "", ["网关地址", "商户ID", "商户私钥"])
    },
    software("maccms", "苹果CMS maccms10", "/", ["接口地址", "商户号", "密钥"]),
    software(
        "cloudreve-epay",
        "cloudreve-epay",
        "/submit.php",
        ["CR_EPAY_EPAY_ENDPOINT", "CR_EPAY_EPAY_PARTNER_ID", "CR_EPAY_EPAY_KEY"],
    ),
    Software {
        confirmation: Confirmation::Status,
        ..software("whmcs", "WHMCS", "/", ["接口地址", "商户ID", "商户密钥"])
    },
    software("blesta", "Blesta", "/", ["易支付API网关URL", "易支付商户ID", "易支付API密钥 Key"]),
    software("woocommerce", "WooCommerce", "/", ["支付网关地址 (URL)", "商户ID", "商户密钥"]),
    software("rainbow-sdk", "彩虹易支付 SDK (V1)", "/", ["apiurl", "pid", "key"]),
];

impl Software {
    /// Any name that is not known stands for [`OTHER_EPAY`].
    pub fn called(id: &str) -> &'static Self {
        KNOWN.iter().find(|software| software.id == id).unwrap_or(&OTHER)
    }

    pub fn address(&self, site: &Site) -> String {
        format!("{}{}", site.0, self.path)
    }
}
