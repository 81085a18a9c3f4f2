//! Extractors for the path and the query string, whose errors are problem documents that name the field.

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;

use crate::domain::{Field, FieldProblem, InvalidField, PlainId, id};
use crate::http::Problem;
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
            return self.word(Field::OutTradeNo);
        };
        let number = number.to_owned();
        self.0.remove("out_trade_no");
        Ok(Some(number))
    }

    /// Every other parameter of this API is a plain word.
    pub fn word(&mut self, field: Field) -> Result<Option<String>, InvalidField> {
        let Some(bytes) = self.0.remove(&field.to_string()) else { return Ok(None) };
        Ok(Some(field.parse::<PlainId<64>>(&String::from_utf8_lossy(&bytes))?.into()))
    }

    pub fn parsed<T>(
        &mut self,
        field: Field,
        parse: impl FnOnce(&str) -> Result<T, FieldProblem>,
    ) -> Result<Option<T>, InvalidField> {
        let word = self.word(field.clone())?;
        word.map(|word| parse(&word).map_err(|problem| field.invalid(problem))).transpose()
    }

    pub fn flag(&mut self, field: Field) -> Result<Option<bool>, InvalidField> {
        let flag =
            self.parsed(field.clone(), |word| word.parse().map_err(|_| FieldProblem::NotABoolean));
        flag.map_err(|_| field.invalid(FieldProblem::NotABoolean))
    }

    /// Takes `limit` and `after`, and finishes.
    pub fn cursor(mut self) -> Result<Cursor, InvalidField> {
        let Paging { limit, after } = Paging::read(&mut self)?;
        self.finish().map(|()| Cursor { after, limit: limit.unwrap_or(DEFAULT_LIMIT) })
    }

    pub fn finish(self) -> Result<(), InvalidField> {
        match self.0.iter().next() {
            Some((name, _)) => {
                Err(Field::Unknown { name: name.to_owned() }
                    .invalid(FieldProblem::UnknownParameter))
            }
            None => Ok(()),
        }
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

/// The parameters that every list takes.
#[derive(utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Paging {
    #[param(minimum = 1, maximum = 1000, default = 50)]
    limit: Option<u16>,
    /// The last id seen.
    after: Option<String>,
}

impl Paging {
    fn read(params: &mut Params) -> Result<Self, InvalidField> {
        let limit = match params.word(Field::Limit).map(|word| word.map(|word| word.parse())) {
            Ok(None) => None,
            Ok(Some(Ok(limit @ 1..=MAX_LIMIT))) => Some(limit),
            _ => {
                return Err(Field::Limit
                    .invalid(FieldProblem::NotBetween { min: 1, max: MAX_LIMIT.into() }));
            }
        };
        // A reader that has seen nothing yet may send an empty `after`.
        if params.0.bytes("after").is_none() {
            params.0.remove("after");
        }
        Ok(Self { limit, after: params.word(Field::After)? })
    }
}
