//! `/v1/links`

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde_json::value::RawValue;
use time::format_description::well_known::Rfc3339;

use super::input::{Id, NoParams, Paging, Params};
use super::json_body::{JsonObject, parsed, price, string};
use super::{Caller, List, placed_status};
use crate::domain::{
    Field, FieldProblem, InvalidField, Line, Link, LinkDraft, LinkTakings, LinkView, Money, Price,
    Pricing, ShortText, Timestamp, WebUrl, Wording,
};
use crate::http::{Problem, State};
use crate::store::Sorting;

#[derive(utoipa::ToSchema)]
#[schema(description = "What a link says to its buyers.")]
struct LinkWording {
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    subject: ShortText,
    /// Asks the buyer for a note, such as a table's number.
    #[schema(value_type = Option<String>, max_length = 30)]
    note_label: Option<Line<30>>,
}

impl LinkWording {
    fn take(body: &mut JsonObject) -> Result<Self, InvalidField> {
        Ok(Self {
            subject: body.required(Field::Subject, parsed)?,
            note_label: body.optional(Field::NoteLabel, parsed)?,
        })
    }
}

#[derive(utoipa::ToSchema)]
#[schema(description = "A request for a link.")]
struct NewLink {
    #[schema(value_type = String, min_length = 1, max_length = 256)]
    subject: ShortText,
    /// Asks the buyer for a note, such as a table's number.
    #[schema(value_type = Option<String>, max_length = 30)]
    note_label: Option<Line<30>>,
    /// Without it, the buyer types one.
    #[schema(value_type = Option<Money>)]
    amount: Option<Price>,
    #[schema(value_type = Option<Money>)]
    min_amount: Option<Price>,
    #[schema(value_type = Option<Money>)]
    max_amount: Option<Price>,
    /// Default: whichever is the shop's default account when a buyer comes.
    account: Option<String>,
    #[schema(value_type = Option<String>)]
    success_url: Option<WebUrl>,
    #[schema(value_type = Option<String>, format = DateTime)]
    expires_at: Option<Timestamp>,
}

impl NewLink {
    fn read(mut body: JsonObject) -> Result<Self, InvalidField> {
        let LinkWording { subject, note_label } = LinkWording::take(&mut body)?;
        let request = Self {
            subject,
            note_label,
            amount: body.optional(Field::Amount, price)?,
            min_amount: body.optional(Field::MinAmount, price)?,
            max_amount: body.optional(Field::MaxAmount, price)?,
            account: body.optional(Field::Account, string)?,
            success_url: body.optional(Field::SuccessUrl, parsed)?,
            expires_at: body.optional(Field::ExpiresAt, time)?,
        };
        body.finish().map(|()| request)
    }

    fn into_draft(self) -> Result<LinkDraft, InvalidField> {
        Ok(LinkDraft {
            account: self.account,
            wording: Wording::new(self.subject, self.note_label),
            pricing: Pricing::new(self.amount, self.min_amount, self.max_amount)?,
            success_url: self.success_url,
            expires_at: self.expires_at,
        })
    }
}

fn time(raw: &RawValue) -> Result<Timestamp, FieldProblem> {
    let time = Timestamp::parse(&string(raw)?, &Rfc3339).ok();
    let time = time.filter(|it| (1970..3000).contains(&it.year())).ok_or(FieldProblem::NotATime)?;
    Ok(time.to_utc().truncate_to_second().into())
}

/// Create a link
///
/// Each buyer who takes it up gets an ordinary order, which shows `link_id` and `note`.
#[utoipa::path(
    post, path = "/v1/links", operation_id = "create_link", tag = "links",
    request_body = NewLink,
    responses((status = 201, description = "Created", body = LinkView)),
)]
pub async fn create(
    app: State,
    access: Caller,
    _: NoParams,
    body: JsonObject,
) -> Result<Response, Problem> {
    let link = access.create_link(NewLink::read(body)?.into_draft()?, None).await?.value;
    let view = view(&app, &link, LinkTakings::default());
    Ok((placed_status(true), Json(view)).into_response())
}

/// List links, oldest first
#[utoipa::path(
    get, path = "/v1/links", operation_id = "list_links", tag = "links",
    params(Paging),
    responses((status = 200, description = "Links", body = List<LinkView>)),
)]
pub async fn list(app: State, access: Caller, params: Params) -> Result<Response, Problem> {
    let page = access.links(Sorting::OldestFirst, &params.cursor()?).await?;
    Ok(Json(List::of(&page, |(link, takings)| view(&app, link, *takings))).into_response())
}

/// Fetch a link, with its takings
#[utoipa::path(
    get, path = "/v1/links/{id}", operation_id = "get_link", tag = "links",
    params(("id" = String, Path)),
    responses((status = 200, description = "The link", body = LinkView)),
)]
pub async fn show(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
) -> Result<Response, Problem> {
    let link = access.link(&id).await?;
    let takings = app.payments.link_takings(&link).await?;
    Ok(Json(view(&app, &link, takings)).into_response())
}

/// Replace a link's wording
///
/// Without `note_label`, it stops asking for a note. Nothing else of a link can be changed.
#[utoipa::path(
    post, path = "/v1/links/{id}", operation_id = "reword_link", tag = "links",
    params(("id" = String, Path)),
    request_body = LinkWording,
    responses((status = 200, description = "The link", body = LinkView)),
)]
pub async fn reword(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
    mut body: JsonObject,
) -> Result<Response, Problem> {
    let link = access.link(&id).await?;
    let LinkWording { subject, note_label } = LinkWording::take(&mut body)?;
    body.finish()?;
    app.payments.reword_link(&link, &Wording::new(subject, note_label)).await?;
    show(app, access, Id(id), NoParams).await
}

/// Turn a link off
///
/// The orders that buyers have made from it can still be paid.
#[utoipa::path(
    post, path = "/v1/links/{id}/deactivate", operation_id = "deactivate_link", tag = "links",
    params(("id" = String, Path)),
    responses((status = 200, description = "The link", body = LinkView)),
)]
pub async fn deactivate(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
) -> Result<Response, Problem> {
    app.payments.switch_link(&access.link(&id).await?, false).await?;
    show(app, access, Id(id), NoParams).await
}

/// Turn a link on again
///
/// One that has expired stays inactive.
#[utoipa::path(
    post, path = "/v1/links/{id}/activate", operation_id = "activate_link", tag = "links",
    params(("id" = String, Path)),
    responses((status = 200, description = "The link", body = LinkView)),
)]
pub async fn activate(
    app: State,
    access: Caller,
    Id(id): Id,
    _: NoParams,
) -> Result<Response, Problem> {
    app.payments.switch_link(&access.link(&id).await?, true).await?;
    show(app, access, Id(id), NoParams).await
}

fn view<'a>(app: &State, link: &'a Link, takings: LinkTakings) -> LinkView<'a> {
    link.view(app.payments.link_is_open(link), takings, &app.payments.site)
}
