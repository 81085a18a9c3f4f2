//! Checking an account's keys, and trying it at Alipay.

use super::Findings;
use crate::alipay::{Account, CallError, Trial};
use crate::config::Config;
use crate::domain::clock;

pub(super) async fn check(
    findings: &mut Findings,
    config: &Config,
    account: &Account,
    online: bool,
) {
    let name = &account.name;
    findings.pass(format!("account {name}: its keys load"));
    for warning in account.expiring_certificates(clock::now()) {
        findings.warn(warning.detail());
    }
    if !account.can_query() {
        findings.warn(format!(
            "account {name} has query = false, so a lost notification is not made up for"
        ));
    }
    if online {
        try_account(findings, config, account).await;
    }
}

async fn try_account(findings: &mut Findings, config: &Config, account: &Account) {
    let name = &account.name;
    let explained = |error: CallError| match error.is_transient() {
        true => format!("{error}. Check gateway_url, mapi_url and the way out to them."),
        false => error.to_string(),
    };
    match account.probe_query().await {
        Some(Ok(())) => findings
            .pass(format!("account {name}: the gateway accepts our signature, and we accept its")),
        Some(Err(error)) => {
            findings.fail(format!("account {name}: {}", explained(error)));
            if account.can_refund() {
                // OpenAPI's products go through the same gateway, and would fail in the same way.
                return findings.warn(format!("account {name}: so its products were not tried"));
            }
        }
        None => {}
    }
    for &product in account.products() {
        match account.probe(product, &config.site).await {
            Ok(Trial::Passed) => findings.pass(format!("account {name}: {product} works")),
            Ok(Trial::Unfinished(code)) => findings.warn(format!(
                "account {name}: {product} was tried only as far as it goes without a buyer. Alipay \
                 stopped with {code}, and did not object to the contract. Pay yourself one fen."
            )),
            Ok(Trial::NeedsAddress) => findings.warn(format!(
                "account {name}: {product} was tried only as far as it goes without a buyer. Alipay \
                 wants this seller's buyers' addresses: see that your proxy sends X-Forwarded-For, \
                 and is in trusted_proxies. Then pay yourself one fen."
            )),
            Ok(Trial::Untried) => findings.warn(format!(
                "account {name}: {product} could not be tried, since Alipay tells only the buyer \
                 whether your contract has it. Pay yourself one fen."
            )),
            Err(error) => findings.fail(format!("account {name}: {product}: {}", explained(error))),
        }
    }
}
