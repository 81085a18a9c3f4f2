//! The query with which Alipay sends a buyer back.

use crate::alipay::Unverified;
use crate::wire::form::{self, Form};

/// The parameters that `is_signed` accepts. It tries the `documented` ones alone, since proxies add
/// their own, and then all, in case the addition is Alipay's.
pub fn signed_part(
    query: &[u8],
    documented: &[&str],
    is_signed: impl Fn(&Form) -> bool,
) -> Result<Form, Unverified> {
    let known = form::pairs(query).filter(|(name, _)| documented.contains(&name.as_str()));
    let known = Form::from_pairs(known)?;
    known.bytes("sign").ok_or(Unverified::Missing("sign"))?;
    let all = std::iter::once_with(|| Form::parse(query)).flatten();
    [known].into_iter().chain(all).find(is_signed).ok_or(Unverified::Signature)
}
