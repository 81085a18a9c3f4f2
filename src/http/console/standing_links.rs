//! Standing links: their list, one link's page, and its code for printing.

use askama::Template;
use axum::extract::{Path, RawQuery};
use axum::http::header;
use time::Duration;

use super::input::Typed;
use super::{AdminForm, Notice, PageContext, PageResult, Session, input};
use crate::domain::{
    Field, FieldProblem, InvalidField, Link, LinkDraft, LinkTakings, OperatorAction, Pricing,
    Status, Wording, clock, id,
};
use crate::http::page::{self, Qr};
use crate::http::{App, Lang, State};
use crate::payments::{self, Error, Placed, ScopedAccess};
use crate::store::{Cursor, ListedOrder, Page, Search, Sorting, Told};
use crate::wire::form::Form;

const PAGE_ROWS: u16 = 30;
const LATEST_ORDERS: Cursor = Cursor { after: None, limit: 10 };

#[derive(Template)]
#[template(path = "console/links/list.html")]
struct LinksPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    links: Page<(Link, LinkTakings)>,
    /// Those that are not disabled.
    shops: Vec<&'a str>,
    typed: &'a Typed,
    new_id: String,
}

async fn list_page(
    context: &PageContext,
    access: &ScopedAccess,
    after: Option<&str>,
    typed: &Typed,
) -> PageResult {
    let cursor = Cursor { after: after.map(str::to_owned), limit: PAGE_ROWS };
    let page = LinksPage {
        lang: context.lang,
        context,
        links: access.links(Sorting::NewestFirst, &cursor).await.map_err(context.fail())?,
        shops: access.shops().filter(|it| !it.is_disabled).map(|it| it.name.as_str()).collect(),
        typed,
        new_id: id::new("lnk"),
    };
    typed.render(&page)
}

pub async fn list(Session { context, access }: Session, query: RawQuery) -> PageResult {
    let query = super::query(query);
    let after = query.text("after").filter(|id| id::is_plain(id, 64));
    list_page(&context, &access, after, &Typed::default()).await
}

pub async fn create(AdminForm { context, access, form }: AdminForm) -> PageResult {
    match place(&access, &form).await {
        Ok(link) => context.proceed(&format!("/links/{}", link.id), Notice::StandingLinkMade),
        Err(error) => {
            list_page(&context, &access, None, &Typed::after(&context, form, error, "/links")?)
                .await
        }
    }
}

async fn place(access: &ScopedAccess, form: &Form) -> payments::Result<Link> {
    let access = input::access_to_chosen_shop(access, form)?;
    let last_day = input::trimmed(form, "expires_at").map(clock::parse_day).transpose();
    let last_day = last_day.map_err(|problem| Field::ExpiresAt.invalid(problem))?;
    let draft = LinkDraft {
        account: None,
        wording: wording(form)?,
        pricing: Pricing::new(
            input::price(form, Field::Amount)?,
            input::price(form, Field::MinAmount)?,
            input::price(form, Field::MaxAmount)?,
        )?,
        success_url: input::trimmed(form, "success_url")
            .map(|it| Field::SuccessUrl.parse(it))
            .transpose()?,
        expires_at: last_day.map(|day| (clock::start_of(day) + Duration::DAY).to_utc().into()),
    };
    let Placed { value: link, is_new } = access.create_link(draft, form.text("id")).await?;
    if is_new {
        access
            .record(None, &OperatorAction::MakeLink { subject: link.wording.subject.clone() })
            .await?;
    }
    Ok(link)
}

fn wording(form: &Form) -> Result<Wording, InvalidField> {
    let subject =
        input::trimmed(form, "subject").ok_or(Field::Subject.invalid(FieldProblem::Required))?;
    let label = input::trimmed(form, "note_label").map(|text| Field::NoteLabel.parse(text));
    Ok(Wording::new(Field::Subject.parse(subject)?, label.transpose()?))
}

/// What is printed of a link.
struct Poster {
    url: String,
    shop_name: Option<String>,
    qr: Qr,
}

impl Poster {
    fn of(app: &App, link: &Link) -> payments::Result<Self> {
        let url = app.payments.site.link_url(&link.id);
        let shop_name = app.payments.shops.get(&link.shop).and_then(|shop| shop.title.clone());
        Ok(Self { qr: Qr::for_print(&url).ok_or(Error::NotFound("code"))?, url, shop_name })
    }
}

#[derive(Template)]
#[template(path = "console/links/one.html")]
struct LinkPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    link: &'a Link,
    poster: Poster,
    takings: LinkTakings,
    has_shop: bool,
    orders: Page<ListedOrder>,
    typed: &'a Typed,
}

#[derive(Template)]
#[template(path = "console/links/button.html")]
struct Button<'a> {
    lang: Lang,
    url: &'a str,
}

impl LinkPage<'_> {
    /// For pasting into a site.
    fn button(&self) -> String {
        Button { lang: self.lang, url: &self.poster.url }.to_string()
    }
}

async fn link_page(
    app: &App,
    context: &PageContext,
    access: &ScopedAccess,
    id: &str,
    typed: Option<Typed>,
) -> PageResult {
    let link = access.link(id).await.map_err(context.fail())?;
    let search = Search { link: Some(link.id.clone()), ..Search::default() };
    let both = tokio::try_join!(
        app.payments.link_takings(&link),
        access.search_orders(&search, &LATEST_ORDERS)
    );
    let (takings, found) = both.map_err(context.fail())?;
    let Wording { subject, note_label } = link.wording.clone();
    let saved =
        Form::default().with("subject", subject).with("note_label", note_label.unwrap_or_default());
    let typed = typed.unwrap_or(Typed::new(saved));
    let page = LinkPage {
        lang: context.lang,
        context,
        link: &link,
        poster: Poster::of(app, &link).map_err(context.fail())?,
        takings,
        has_shop: app.payments.can_sell_through(&link),
        orders: found.page,
        typed: &typed,
    };
    typed.render(&page)
}

pub async fn show(
    app: State,
    Session { context, access }: Session,
    Path(id): Path<String>,
) -> PageResult {
    link_page(&app, &context, &access, &id, None).await
}

pub async fn change(
    app: State,
    Path(id): Path<String>,
    AdminForm { context, access, form }: AdminForm,
) -> PageResult {
    let link = access.link(&id).await.map_err(context.fail())?;
    let payments = &app.payments;
    let changing = async {
        let subject = link.wording.subject.clone();
        let action = match form.text("turn").map(|it| it == "on") {
            Some(is_on) if is_on == link.is_on => return Ok(()),
            Some(true) => payments
                .switch_link(&link, true)
                .await
                .map(|()| OperatorAction::ActivateLink { subject })?,
            Some(false) => payments
                .switch_link(&link, false)
                .await
                .map(|()| OperatorAction::DeactivateLink { subject })?,
            None => {
                let wording = wording(&form)?;
                payments.reword_link(&link, &wording).await?;
                OperatorAction::EditLink { subject: wording.subject }
            }
        };
        access.record(None, &action).await
    };
    match changing.await {
        Ok(()) => context.proceed(&format!("/links/{id}"), Notice::LinkSaved),
        Err(error) => {
            link_page(
                &app,
                &context,
                &access,
                &id,
                Some(Typed::after(&context, form, error, "/links")?),
            )
            .await
        }
    }
}

#[derive(Template)]
#[template(path = "console/links/poster.html")]
struct PosterPage<'a> {
    lang: Lang,
    context: &'a PageContext,
    link: &'a Link,
    poster: Poster,
    is_open: bool,
}

pub async fn poster(
    app: State,
    Session { context, access }: Session,
    Path(id): Path<String>,
) -> PageResult {
    let link = access.link(&id).await.map_err(context.fail())?;
    let poster = Poster::of(&app, &link).map_err(context.fail())?;
    PageContext::ok(&PosterPage {
        lang: context.lang,
        context: &context,
        link: &link,
        poster,
        is_open: app.payments.link_is_open(&link),
    })
}

/// The code alone. The poster's page draws the picture that has the shop's name, since a browser has fonts.
pub async fn code(
    app: State,
    Session { context, access }: Session,
    Path(id): Path<String>,
) -> PageResult {
    let link = access.link(&id).await.map_err(context.fail())?;
    let poster = Poster::of(&app, &link).map_err(context.fail())?;
    let file = poster.qr.png().ok_or(Error::NotFound("code")).map_err(context.fail())?;
    Ok(page::private(([(header::CONTENT_TYPE, "image/png")], file)))
}
