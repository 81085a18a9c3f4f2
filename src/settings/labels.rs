//! What people call each setting, and each field of the console's forms.

use crate::domain::{Lang, Localize, localized};

/// A setting that has no label goes by its own name.
pub fn label(setting: &str, lang: Lang) -> String {
    Some(Label(setting).localize(lang)).filter(|it| !it.is_empty()).unwrap_or(setting.to_owned())
}

struct Label<'a>(&'a str);

localized! {
    impl Label<'_> {
        Self("name" | "shop_name") => "名称", "Name";
        Self("id") => "代号", "Short name";
        Self("user_name") => "用户名", "User name";
        Self("new_password") => "新密码", "New password";
        Self("new_password_again") => "再输入一次", "Once more";
        Self("new_code") => "验证器显示的 6 位数字", "The six digits in the app";
        Self("new_key") => "应用公钥", "Application’s public key (应用公钥)";
        Self("webhook_url") => "Webhook 地址", "Webhook URL";
        Self("operators") => "成员", "People";
        Self("public_url") => "本服务的网址", "This service’s address";
        Self("domain") => "域名", "Domain";
        Self("ip_address") => "服务器的公网 IP 和端口", "The server’s public IP address and port";
        Self("trusted_proxies") => "信任的反向代理", "Trusted proxies";
        Self("https") => "HTTPS", "HTTPS";
        Self("https.http_listen") => "验证域名用的监听地址", "Address for the issuer’s challenges";
        Self("https.directory_url") => "证书颁发机构（ACME）的地址", "The issuer’s ACME directory";
        Self("data_dir") => "自带的数据库", "The private database";
        Self("database_url") => "数据库地址", "Database URL";
        Self("disabled") => "停用", "Disabled";
        Self("protocol") => "接口类型", "Protocol";
        Self("app_id") => "APPID", "APPID";
        Self("seller_id") => "商户号（PID）", "Seller ID (PID)";
        Self("partner") => "合作者身份（PID）", "Partner ID (PID)";
        Self("seller_account_name") => "卖家支付宝账号", "Seller’s Alipay login";
        Self("products") => "已签约的产品", "Products in your contract";
        Self("precreate_product_code") => "扫码产品码", "QR product code";
        Self("sign_type") => "签名方式", "Signature type";
        Self("md5_key") => "安全校验码（Key）", "MD5 key (安全校验码)";
        Self("private_key") => "应用私钥", "Application’s private key (应用私钥)";
        Self("alipay_public_key") => "支付宝公钥", "Alipay’s public key (支付宝公钥)";
        Self("app_cert") => "应用公钥证书", "Application’s certificate (应用公钥证书)";
        Self("alipay_cert") => "支付宝公钥证书", "Alipay’s certificate (支付宝公钥证书)";
        Self("alipay_root_cert") => "支付宝根证书", "Alipay’s root certificate (支付宝根证书)";
        Self("mapi_public_key") => "mapi 网关的支付宝公钥", "Alipay’s public key for mapi";
        Self("query") => "单笔交易查询", "Queries";
        Self("notify_verify") => "向支付宝核实通知", "Confirm notifications with Alipay";
        Self("gateway_url") => "网关地址", "Gateway URL";
        Self("mapi_url") => "mapi 网关地址", "mapi URL";
        Self("sandbox") => "沙箱应用", "Sandbox application";
        Self("reconcile") => "每天自动对账", "Reconcile each day";
        Self("op_app_id") => "小程序的 APPID", "Mini-program’s APPID";
        Self("app_auth_token") => "商家的授权令牌", "Seller’s authorisation token";
        Self("max_calls_per_second") => "每秒最多调用次数", "Calls per second, at most";
        Self("software") => "商店程序", "Software";
        Self("default_account") => "收款账户", "Account";
        Self("accounts") => "可用的账户", "Accounts that it may use";
        Self("number_prefix") => "订单号前缀", "Number prefix";
        Self("api_keys") => "API 密钥", "API keys";
        Self("webhooks") => "Webhook", "Webhooks";
        Self("epay.pid") => "易支付商户 ID", "EPay pid";
        Self("epay.key") => "易支付密钥", "EPay key";
        Self("epay.hosts") => "商店的域名", "The shop’s hosts";
        Self("epay.refunds") => "允许商店发起退款", "The shop may refund";
        Self("epay.confirmation") => "怎样算回调成功", "What confirms a callback";
        Self("epay.status_as_text") => "订单状态用字符串返回", "Status as text";
        Self("epay.home_url") => "“返回商店”的地址", "Where “Back to the shop” leads";
        Self("role") => "角色", "Role";
        Self("shops") => "商店范围", "Shops";
        Self("password_hash") => "密码", "Password";
        Self("totp_secret") => "动态验证码", "Authenticator";
        Self("recovery_codes") => "恢复码", "Recovery codes";
        Self("invitation") => "邀请链接", "Invitation";
        Self("kind") => "类型", "Kind";
        Self("url") => "地址", "URL";
        Self("secret") => "签名密钥", "Signing secret";
        Self("payments") => "每笔收款都通知", "Tell it of each payment";
        Self("language") => "消息的语言", "Language";
        Self("every_hours") => "每隔几小时自动备份", "Hours between backups";
        Self("keep") => "保留几份", "How many to keep";
        Self("passphrase") => "备份口令", "Passphrase";
        Self("s3.endpoint") => "对象存储的地址（Endpoint）", "Endpoint";
        Self("s3.bucket") => "存储桶（Bucket）", "Bucket";
        Self("s3.region") => "地域（Region）", "Region";
        Self("s3.prefix") => "存储桶里的目录", "Folder in the bucket";
        Self("s3.access_key") => "AccessKey ID", "Access key ID";
        Self("s3.secret_key") => "AccessKey Secret", "Secret access key";
        _ => "", "";
    }
}
