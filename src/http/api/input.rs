//! Extractors whose refusals are problem documents that name the field.

use std::str::FromStr;

use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use serde::Deserializer;
use serde::de::{self, MapAccess};

use crate::domain::{InvalidField, Members, id};
use crate::http::Problem;
use crate::http::request::body;
use crate::store::Cursor;
use crate::wire::form::Form;

const DEFAULT_LIMIT: u16 = 50;
const MAX_LIMIT: u16 = 1000;

/// The id in the path.
pub struct Id(pub String);

impl<S: Send + Sync> FromRequestParts<S> for Id {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        Ok(Self(Path::from_request_parts(parts, state).await?.0))
    }
}

/// A body that is one JSON object, with no member given twice.
pub struct Object(pub Members);

impl<S: Sync> FromRequest<S> for Object {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let bytes = body::read(request.into_body()).await?;
        let text = std::str::from_utf8(&bytes)
            .map_err(|_| Problem::unreadable("the body is not UTF-8"))?;
        let mut json = serde_json::Deserializer::from_str(text.trim_start_matches('\u{feff}'));
        let read =
            json.deserialize_map(Self(Members::new())).and_then(|all| json.end().map(|()| all));
        read.map_err(|error| {
            Problem::unreadable(format!("the body is not one JSON object: {error}"))
        })
    }
}

impl<'de> de::Visitor<'de> for Object {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some((name, value)) = map.next_entry::<String, _>()? {
            if self.0.contains_key(&name) {
                return Err(de::Error::custom(format!("{name} is given twice")));
            }
            self.0.insert(name, value);
        }
        Ok(self)
    }
}

/// The query string. A handler takes what it knows, and [`Self::finish`] refuses the rest: a
/// misspelt filter must not quietly match everything.
pub struct Params(Form);

impl<S: Sync> FromRequestParts<S> for Params {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let query = parts.uri.query().unwrap_or_default();
        Form::parse(query.as_bytes()).map(Self).map_err(Problem::unreadable)
    }
}

impl Params {
    pub fn out_trade_no(&mut self) -> Result<Option<String>, InvalidField> {
        let Some(number) = self.0.text("out_trade_no").filter(|it| id::is_shop_number(it)) else {
            return self.word("out_trade_no");
        };
        let number = number.to_owned();
        self.0.remove("out_trade_no");
        Ok(Some(number))
    }

    /// Every other parameter of this API is a plain word.
    pub fn word(&mut self, name: &str) -> Result<Option<String>, InvalidField> {
        let Some(bytes) = self.0.remove(name) else { return Ok(None) };
        let word = String::from_utf8(bytes).ok().filter(|word| id::is_plain(word, 64));
        word.map(Some)
            .ok_or_else(|| InvalidField::new(name, "must be 1 to 64 letters, digits, _ or -"))
    }

    pub fn parsed<T: FromStr<Err: ToString>>(
        &mut self,
        name: &str,
    ) -> Result<Option<T>, InvalidField> {
        let parse = |word: String| word.parse().map_err(|problem| InvalidField::new(name, problem));
        self.word(name)?.map(parse).transpose()
    }

    pub fn flag(&mut self, name: &str) -> Result<Option<bool>, InvalidField> {
        self.parsed(name).map_err(|_| InvalidField::new(name, "must be true or false"))
    }

    /// Takes `limit` and `after`, and finishes.
    pub fn cursor(mut self) -> Result<Cursor, InvalidField> {
        let limit = match self.parsed("limit") {
            Ok(None) => DEFAULT_LIMIT,
            Ok(Some(limit @ 1..=MAX_LIMIT)) => limit,
            _ => return Err(InvalidField::new("limit", format!("must be from 1 to {MAX_LIMIT}"))),
        };
        // A reader that has seen nothing yet may send an empty `after`.
        let after = if self.0.bytes("after").is_some() { self.word("after")? } else { None };
        self.0.remove("after");
        self.finish().map(|()| Cursor { after, limit })
    }

    pub fn finish(self) -> Result<(), InvalidField> {
        let unknown = self.0.iter().next();
        unknown.map_or(Ok(()), |(name, _)| Err(InvalidField::new(name, "is not a known parameter")))
    }
}

/// For a route that takes none.
pub struct NoParams;

impl<S: Sync> FromRequestParts<S> for NoParams {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        Ok(Params::from_request_parts(parts, state).await?.finish().map(|()| Self)?)
    }
}

/// Describes [`Params::cursor`] in the OpenAPI document.
#[derive(utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
#[expect(dead_code, reason = "only its shape is used")]
pub struct Paging {
    #[param(minimum = 1, maximum = 1000, default = 50)]
    limit: Option<u16>,
    /// The last id seen.
    after: Option<String>,
}
