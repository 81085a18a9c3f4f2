//! Reading a JSON body member by member, so that an error can name its field.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::str::FromStr;

use axum::extract::{FromRequest, Request};
use serde::Deserializer;
use serde::de::{self, DeserializeOwned, MapAccess};
use serde_json::value::RawValue;

use crate::domain::{Field, FieldProblem, InvalidField, Price, public_address};
use crate::http::Problem;
use crate::http::request::body;

/// One JSON object, with no member given twice.
#[derive(Default)]
pub struct JsonObject(BTreeMap<String, Box<RawValue>>);

impl<S: Sync> FromRequest<S> for JsonObject {
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let bytes = body::read(request.into_body()).await?;
        let text =
            str::from_utf8(&bytes).map_err(|_| Problem::unreadable("the body is not UTF-8"))?;
        let mut json = serde_json::Deserializer::from_str(text.trim_start_matches('\u{feff}'));
        let read = json.deserialize_map(Self::default()).and_then(|all| json.end().map(|()| all));
        read.map_err(|error| {
            Problem::unreadable(format!("the body is not one JSON object: {error}"))
        })
    }
}

impl<'de> de::Visitor<'de> for JsonObject {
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

impl JsonObject {
    /// Takes a member out. Null counts as absent.
    pub fn optional<T>(
        &mut self,
        field: Field,
        read: impl FnOnce(&RawValue) -> Result<T, FieldProblem>,
    ) -> Result<Option<T>, InvalidField> {
        let given = self.0.remove(&field.to_string()).filter(|raw| raw.get() != "null");
        given.map(|raw| read(&raw).map_err(|problem| field.invalid(problem))).transpose()
    }

    pub fn required<T>(
        &mut self,
        field: Field,
        read: impl FnOnce(&RawValue) -> Result<T, FieldProblem>,
    ) -> Result<T, InvalidField> {
        self.optional(field.clone(), read)?.ok_or(field.invalid(FieldProblem::Required))
    }

    /// Refuses any member that has not been taken.
    pub fn finish(self) -> Result<(), InvalidField> {
        match self.0.into_keys().next() {
            Some(name) => Err(Field::Unknown { name }.invalid(FieldProblem::UnknownField)),
            None => Ok(()),
        }
    }
}

pub fn typed<T: DeserializeOwned>(
    raw: &RawValue,
    problem: FieldProblem,
) -> Result<T, FieldProblem> {
    serde_json::from_str(raw.get()).map_err(|_| problem)
}

pub fn string(raw: &RawValue) -> Result<String, FieldProblem> {
    typed(raw, FieldProblem::NotAString)
}

pub fn parsed<T: FromStr<Err = FieldProblem>>(raw: &RawValue) -> Result<T, FieldProblem> {
    string(raw)?.parse()
}

pub fn price(raw: &RawValue) -> Result<Price, FieldProblem> {
    typed::<String>(raw, FieldProblem::AmountNotAString)?.parse()
}

/// A local address is left out, not refused: it is what a shop sees while it is being built.
pub fn buyer_ip(raw: &RawValue) -> Result<Option<IpAddr>, FieldProblem> {
    string(raw)?.trim().parse().map(public_address).map_err(|_| FieldProblem::NotAnIpAddress)
}
