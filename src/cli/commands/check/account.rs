//! Checking an account's keys, and trying it at Alipay.

use super::findings::{CallFailure, Failure, Findings, Passed, Warning};
use crate::alipay::{Account, CallError, Trial};
use crate::config::Config;
use crate::domain::{FieldProblem, clock};

pub(super) async fn check(
    findings: &mut Findings,
    config: &Config,
    account: &Account,
    online: bool,
) {
    let name = &account.name;
    findings.pass(Passed::Keys { account: name.clone() });
    for warning in account.expiring_certificates(clock::now()) {
        findings.warn(warning);
    }
    if !account.can_query() {
        findings.warn(Warning::CannotQuery { account: name.clone() });
    }
    if account.lacks_mini_program() {
        findings.fail(FieldProblem::NeedsMiniProgram { account: name.clone() });
    }
    if online {
        try_account(findings, config, account).await;
    }
}

async fn try_account(findings: &mut Findings, config: &Config, account: &Account) {
    let name = || account.name.clone();
    let explained = |error: CallError| match error.is_transient() {
        true => CallFailure::Transient { why: error.reason().into() },
        false => CallFailure::Lasting { why: error.reason().into() },
    };
    match account.probe_query().await {
        Some(Ok(())) => findings.pass(Passed::Signatures { account: name() }),
        Some(Err(error)) => {
            findings.fail(Failure::Account { account: name(), why: explained(error) });
            if account.can_refund() {
                // OpenAPI's products go through the same gateway, and would fail in the same way.
                return findings.warn(Warning::ProductsUntried { account: name() });
            }
        }
        None => {}
    }
    for &product in account.products() {
        match account.probe(product, &config.site).await {
            Ok(Trial::Passed) => findings.pass(Passed::Product { account: name(), product }),
            Ok(Trial::Unfinished(code)) => {
                findings.warn(Warning::ProductUnfinished { account: name(), product, code })
            }
            Ok(Trial::NeedsAddress) => {
                findings.warn(Warning::ProductNeedsAddress { account: name(), product })
            }
            Ok(Trial::Untried) => {
                findings.warn(Warning::ProductUntried { account: name(), product })
            }
            Err(error) => {
                findings.fail(Failure::Product { account: name(), product, why: explained(error) })
            }
        }
    }
}
