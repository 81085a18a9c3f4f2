//! A call's parameters, from wherever clients put them: the query, a form, or multipart.

use axum::extract::{FromRequest, Request};
use axum::http::StatusCode;

use crate::http::request::body;
use crate::wire::form::Form;

pub struct Params(pub Form);

type Refusal = (StatusCode, String);

impl<S: Send + Sync> FromRequest<S> for Params {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self, Refusal> {
        let read = body::fields(request).await.map_err(|error| (error.status(), error.to_string()));
        let mut pairs = <[_; 2]>::from(read?).concat();
        // Some clients send the charset in both places, and sign it once.
        pairs.sort();
        pairs.dedup_by(|a, b| a == b && a.0.ends_with("charset"));
        let form = Form::from_pairs(pairs.into_iter());
        form.map(Self).map_err(|error| (StatusCode::BAD_REQUEST, error.to_string()))
    }
}
