//! Errors as RFC 9457 problem documents.

use axum::extract::rejection::PathRejection;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::request::body::BodyError;
use crate::alipay::{RefusalScope, Unverified};
use crate::domain::{FailureReason, Field, InvalidField, Lang, Localize};
use crate::payments::Error;
use crate::store;

#[derive(Debug, Serialize, utoipa::ToSchema)]
pub struct Problem {
    /// Always `about:blank`: `code` tells problems apart.
    #[serde(rename = "type")]
    kind: &'static str,
    title: &'static str,
    status: u16,
    /// Stable, and meant for programs.
    code: &'static str,
    detail: String,
    /// For `barcode_refused`, whose `detail` is meant for a cashier: the same in Chinese.
    #[serde(skip_serializing_if = "Option::is_none")]
    detail_zh: Option<String>,
    /// The field at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
}

impl Problem {
    pub fn new(status: StatusCode, code: &'static str, detail: impl ToString) -> Self {
        let title = status.canonical_reason().unwrap_or_default();
        let status = status.as_u16();
        let detail = detail.to_string();
        Self { kind: "about:blank", title, status, code, detail, detail_zh: None, field: None }
    }

    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    pub fn unreadable(why: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "unreadable", why)
    }

    pub fn method_not_allowed() -> Self {
        Self::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "method_not_allowed",
            "this route has no such method",
        )
    }

    pub fn crashed() -> Response {
        Self::internal().into_response()
    }

    fn internal() -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal", FailureReason::Internal)
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let (status, code, field) = match &error {
            Error::NotFound(_) => (StatusCode::NOT_FOUND, "not_found", None),
            Error::Invalid(invalid) => {
                (StatusCode::UNPROCESSABLE_ENTITY, "invalid", Some(invalid.field.to_string()))
            }
            Error::Conflict(conflict) => {
                (StatusCode::CONFLICT, conflict.code(), conflict.field().map(str::to_owned))
            }
            Error::SellerChanged { .. } => (StatusCode::CONFLICT, "seller_changed", None),
            Error::Unverified(Unverified::Busy) | Error::Overloaded => {
                (StatusCode::SERVICE_UNAVAILABLE, "overloaded", None)
            }
            Error::Unverified(_) => (StatusCode::BAD_REQUEST, "unverified", None),
            Error::AccountGone(_) => (StatusCode::CONFLICT, "account_missing", None),
            Error::Alipay(error) => match error.scope() {
                Some(RefusalScope::Buyer) => {
                    (StatusCode::UNPROCESSABLE_ENTITY, "buyer_refused", None)
                }
                Some(RefusalScope::Order) => {
                    (StatusCode::UNPROCESSABLE_ENTITY, "order_refused", None)
                }
                _ => (StatusCode::BAD_GATEWAY, "alipay_failed", None),
            },
            Error::ScanRefused(_) => (
                StatusCode::UNPROCESSABLE_ENTITY,
                "barcode_refused",
                Some(Field::Barcode.to_string()),
            ),
            Error::Bill(_) => (StatusCode::UNPROCESSABLE_ENTITY, "bad_bill", None),
            Error::Throttled => (StatusCode::TOO_MANY_REQUESTS, "throttled", None),
            Error::Store(cause) => {
                tracing::error!("database: {cause}");
                if !cause.is_outage() {
                    return Self::internal();
                }
                (StatusCode::SERVICE_UNAVAILABLE, "database_unavailable", None)
            }
        };
        let is_for_cashier = matches!(error, Error::ScanRefused(_));
        let detail_zh = is_for_cashier.then(|| error.reason().localize(Lang::Chinese));
        Self { field, detail_zh, ..Self::new(status, code, error.reason()) }
    }
}

impl From<store::Error> for Problem {
    fn from(error: store::Error) -> Self {
        Error::from(error).into()
    }
}

impl From<InvalidField> for Problem {
    fn from(invalid: InvalidField) -> Self {
        Error::from(invalid).into()
    }
}

impl From<BodyError> for Problem {
    fn from(error: BodyError) -> Self {
        let code = if matches!(error, BodyError::TooLarge) { "too_large" } else { "unreadable" };
        Self::new(error.status(), code, error)
    }
}

impl From<PathRejection> for Problem {
    fn from(_: PathRejection) -> Self {
        Error::NotFound("route").into()
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.status(), axum::Json(&self)).into_response();
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/problem+json"));
        if self.status() == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}
