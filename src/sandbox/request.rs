//! A call's parameters, from wherever clients put them: the query, a form, or multipart.

use axum::extract::{FromRequest, Multipart, Request};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;

use crate::http::body;
use crate::wire::form::{self, Form};

pub struct Params(pub Form);

type Refusal = (StatusCode, String);

fn refuse(why: impl ToString) -> Refusal {
    (StatusCode::BAD_REQUEST, why.to_string())
}

impl<S: Send + Sync> FromRequest<S> for Params {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self, Refusal> {
        let (head, content) = request.into_parts();
        let content =
            body::read(content).await.map_err(|error| (error.status(), error.to_string()))?;
        let mut pairs: Vec<_> =
            form::pairs(head.uri.query().unwrap_or_default().as_bytes()).collect();

        if head
            .headers
            .get(CONTENT_TYPE)
            .is_some_and(|kind| kind.as_bytes().starts_with(b"multipart/"))
        {
            let request = Request::from_parts(head, content.into());
            let mut parts = Multipart::from_request(request, &()).await.map_err(refuse)?;
            while let Some(part) = parts.next_field().await.map_err(refuse)? {
                let name = part.name().unwrap_or_default().to_owned();
                pairs.push((name, part.bytes().await.map_err(refuse)?.into()));
            }
        } else {
            pairs.extend(form::pairs(&content));
        }
        // Some clients send the charset in both places, and sign it once.
        pairs.sort();
        pairs.dedup_by(|a, b| a == b && a.0.ends_with("charset"));
        Form::from_pairs(pairs.into_iter()).map(Self).map_err(refuse)
    }
}
