//! What a person proves themselves with: a password, an authenticator and its recovery codes.

use std::collections::BTreeSet;

use subtle::ConstantTimeEq;
use toml::Table;

use super::fault::Fault;
use super::input::{set_list, set_text};
use super::invitation::Invitation;
use crate::config::{ConfigErrors, Operator, SectionKind, password, table};
use crate::domain::{id, localized};
use crate::http::App;
use crate::http::console::auth::login::hash_password;
use crate::http::console::{ErrorResponse, PageContext};
use crate::settings::{Error, Submission};
use crate::wire::form::Form;

const MIN_DISTINCT_CHARS: usize = 5;
const RECOVERY_CODES: usize = 8;

localized! {
    enum Problem {
        Short { min: usize } => "不能少于 {min} 个字符。", "must be at least {min} characters.";
        Plain => "太容易猜到了，请多用几种不同的字符。", "is too easy to guess. Use more different characters.";
        Different => "与新密码不一致。", "is not the same as the new password.";
    }
}

/// The hash of the password in a form, or what is wrong with it.
pub async fn chosen_password(
    form: &Form,
    context: &PageContext,
) -> Result<Result<String, Vec<Fault>>, ErrorResponse> {
    let chosen = form.text("new_password").unwrap_or_default();
    let min = password::MIN_CHARS;
    let is_plain = BTreeSet::from_iter(chosen.chars()).len() < MIN_DISTINCT_CHARS;
    let weakness = (chosen.chars().count() < min).then_some(Problem::Short { min });
    let problems = [
        ("new_password", weakness.or(is_plain.then_some(Problem::Plain))),
        (
            "new_password_again",
            (form.text("new_password_again") != Some(chosen)).then_some(Problem::Different),
        ),
    ];
    let fault = |(field, problem): (_, Option<_>)| Some(Fault::at(field, &problem?, context.lang));
    let faults = Vec::from_iter(problems.into_iter().filter_map(fault));
    if !faults.is_empty() {
        return Ok(Err(faults));
    }
    let hash = hash_password(chosen).await.ok_or_else(|| Error::unexpected("cannot hash"));
    hash.map(Ok).map_err(context.fail_settings())
}

/// An invitation could replace it again, so that ends.
pub fn set_password(section: &mut Table, hash: &str) {
    set_text(section, "password_hash", hash);
    Invitation::remove(section);
}

pub fn remove_authenticator(section: &mut Table) {
    section.retain(|name, _| !["totp_secret", "recovery_codes"].contains(&name));
}

/// Digits, since the field for the code brings up a number pad.
pub fn issue_recovery_codes(section: &mut Table) {
    let code = |_| format!("{:012}", rand::random_range(0..1_000_000_000_000_u64));
    set_list(section, "recovery_codes", (0..RECOVERY_CODES).map(code).collect());
}

impl App {
    /// True if the code was the operator's, and is now used up.
    pub(in crate::http::console) async fn use_recovery_code(
        &self,
        operator: &Operator,
        code: &str,
    ) -> bool {
        let id = SectionKind::Operator.named(&operator.name);
        let is_it = |kept: &String| bool::from(kept.as_bytes().ct_eq(code.as_bytes()));
        let codes = self.settings.section(&id).map(|it| table::list(it.table, "recovery_codes"));
        if !codes.unwrap_or_default().iter().any(is_it) {
            return false;
        }
        let use_up = |section: &mut Option<Table>| {
            if let Some(section) = section {
                let mut codes = table::list(section, "recovery_codes");
                codes.retain(|kept| !is_it(kept));
                set_list(section, "recovery_codes", codes);
            }
            ConfigErrors::default()
        };
        let digest = id::random_hex();
        let submission = Submission {
            id: &id,
            operator: &operator.name,
            based_on: None,
            digest: &digest,
            link: None,
        };
        let saved = self.editor.change(submission, use_up).await;
        let saved =
            saved.inspect_err(|error| tracing::warn!("a recovery code cannot be used: {error}"));
        saved.is_ok_and(|saved| !saved.changes.is_empty())
    }
}
