//! What a check finds, and the check of an account, which `daozhang check` and the console share.

use crate::alipay::{Account, CallError, Trial};
use crate::config::AccountConfig;
use crate::domain::{
    FailureReason, FieldProblem, Localize, Product, Site, Translated, clock, localized,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    Passed,
    Warning,
    Failed,
}

pub struct Finding {
    pub level: Level,
    pub text: Translated,
}

impl Level {
    pub fn of(self, text: impl Localize) -> Finding {
        Finding { level: self, text: Translated::of(&text) }
    }
}

/// What can be told without a call.
pub fn examine_account(account: &Account, config: &AccountConfig) -> Vec<Finding> {
    let mut findings = vec![Level::Passed.of(Text::Keys)];
    let expiring = account.expiring_certificates(clock::now());
    findings.extend(expiring.into_iter().map(|alert| Level::Warning.of(alert)));
    if !account.can_query() {
        findings.push(Level::Warning.of(Text::CannotQuery));
    }
    if account.lacks_mini_program() {
        findings.push(
            Level::Failed.of(FieldProblem::NeedsMiniProgram { account: account.name.clone() }),
        );
    }
    if !config.is_live() {
        findings.push(Level::Warning.of(Text::NotLive));
    }
    findings
}

/// Tries the account at Alipay, as far as that goes without a buyer.
pub async fn try_account(account: &Account, site: &Site) -> Vec<Finding> {
    let explained = |error: CallError| match error.is_transient() {
        true => CallFailure::Transient { why: error.reason().into() },
        false => CallFailure::Lasting { why: error.reason().into() },
    };
    let mut findings = Vec::new();
    match account.probe_query().await {
        Some(Ok(())) => findings.push(Level::Passed.of(Text::Signatures)),
        Some(Err(error)) => {
            let why = explained(error);
            findings.push(Level::Failed.of(why));
            if account.can_refund() {
                // OpenAPI's products go through the same gateway, and would fail in the same way.
                findings.push(Level::Warning.of(Text::ProductsUntried));
                return findings;
            }
        }
        None => {}
    }
    let names_the_seller =
        |product: &Product| matches!(product, Product::Precreate | Product::Jsapi);
    if account.can_refund() && !account.products().iter().any(names_the_seller) {
        findings.push(Level::Warning.of(Text::SellerUntried));
    }
    for &product in account.products() {
        let trial = account.probe(product, site).await;
        let product = ProductName(product);
        findings.push(match trial {
            Ok(Trial::Passed) => Level::Passed.of(Text::Product { product }),
            Ok(Trial::Unfinished(code)) => {
                Level::Warning.of(Text::ProductUnfinished { product, code })
            }
            Ok(Trial::NeedsAddress) => Level::Warning.of(Text::ProductNeedsAddress { product }),
            Ok(Trial::Untried) => Level::Warning.of(Text::ProductUntried { product }),
            Err(error) => Level::Failed.of(Text::ProductFailed { product, why: explained(error) }),
        });
    }
    findings
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct ProductName(pub Product);

localized! {
    impl ProductName {
        Self(Product::Wap) => "手机网站支付", "wap";
        Self(Product::Page) => "电脑网站支付", "page";
        Self(Product::Precreate) => "扫码支付（订单码或当面付）", "precreate";
        Self(Product::App) => "APP支付", "app";
        Self(Product::Jsapi) => "JSAPI支付", "jsapi";
        Self(Product::Barcode) => "付款码支付", "barcode";
    }
}

localized! {
    enum Text {
        Keys => "密钥可以加载", "its keys load";
        Signatures =>
            "支付宝接受我们的签名，我们也能验证它的签名",
            "the gateway accepts our signature, and we accept its";
        Product { product: ProductName } =>
            "{product}可以使用",
            "{product} works";
        NotLive =>
            "它用的不是支付宝的正式网关，收到的不是真钱",
            "it is not on Alipay's live gateway, so its payments are not real";
        CannotQuery =>
            "没有开启单笔交易查询（query），通知一旦丢失就无法补救",
            "it has query = false, so a lost notification is not made up for";
        SellerUntried =>
            "无法自动核对商户号（PID），请对照支付宝商家平台再看一遍",
            "its products cannot confirm the seller ID, so compare that with Alipay's merchant site";
        ProductsUntried =>
            "因此没有测试它的支付产品",
            "so its products were not tried";
        ProductUnfinished { product: ProductName, code: String } =>
            "没有买家，{product}只能测试到一半。支付宝返回了 {code}，但没有说签约有问题。请给自己付一分钱来验证。",
            "{product} was tried only as far as it goes without a buyer. Alipay \
             stopped with {code}, and did not object to the contract. Pay yourself one fen.";
        ProductNeedsAddress { product: ProductName } =>
            "没有买家，{product}只能测试到一半。支付宝要求这个商家提供买家的 IP 地址：请让反向代理传递 X-Forwarded-For，并把代理加入 trusted_proxies，然后给自己付一分钱来验证。",
            "{product} was tried only as far as it goes without a buyer. Alipay \
             wants this seller's buyers' addresses: see that your proxy sends X-Forwarded-For, and \
             is in trusted_proxies. Then pay yourself one fen.";
        ProductUntried { product: ProductName } =>
            "{product}是否已开通，要实际付一次款才知道。请给自己付一分钱。",
            "{product} could not be tried, since Alipay tells only the buyer \
             whether your contract has it. Pay yourself one fen.";
        ProductFailed { product: ProductName, why: CallFailure } =>
            "{product}：{why}",
            "{product}: {why}";
    }
}

localized! {
    enum CallFailure {
        Transient { why: Box<FailureReason> } =>
            "{why}请检查 gateway_url（旧版 WAP 还有 mapi_url），并确认服务器能访问它。",
            "{why}. Check gateway_url, mapi_url and the way out to them.";
        Lasting { why: Box<FailureReason> } => "{why}", "{why}";
    }
}
