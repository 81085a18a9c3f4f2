//! The shop's API under `/v1`, and the OpenAPI document that its handlers generate.

mod anomalies;
mod events;
mod input;
mod json_body;
mod links;
mod orders;
pub mod reconciliations;
mod refunds;
mod trades;

use std::sync::Arc;

use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::Response;
use axum::routing::get;
use axum::{Extension, Json, Router};
use serde::Serialize;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{self, Content, Ref, ResponseBuilder, Server};
use utoipa::{OpenApi, ToSchema};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::{App, Problem, State, page};
use crate::payments::ScopedAccess;
use crate::store::Page;

/// The shop whose key the request has shown.
type Caller = Extension<ScopedAccess>;

#[derive(OpenApi)]
#[openapi(
    info(title = "daozhang", description = "The shop's API. Errors are RFC 9457 problem documents."),
    security(("api_key" = [])),
    components(schemas(Problem)),
)]
struct Document;

/// The routes, and their paths.
pub fn router(app: &Arc<App>) -> (Router<Arc<App>>, Vec<String>) {
    let (routes, mut document) = OpenApiRouter::with_openapi(Document::openapi())
        .routes(routes!(orders::create, orders::list))
        .routes(routes!(orders::show))
        .routes(routes!(orders::close))
        .routes(routes!(trades::create, trades::list))
        .routes(routes!(refunds::create, refunds::list))
        .routes(routes!(links::create, links::list))
        .routes(routes!(links::show, links::reword))
        .routes(routes!(links::deactivate))
        .routes(routes!(links::activate))
        .routes(routes!(reconciliations::list))
        .routes(routes!(reconciliations::show))
        .routes(routes!(events::list))
        .routes(routes!(events::attempts))
        .routes(routes!(events::resend))
        .routes(routes!(anomalies::list))
        .split_for_parts();
    complete(&mut document, &app.payments.site.0);
    let paths = document.paths.paths.keys().cloned().collect();
    let document = Arc::new(document);
    let routes = routes
        .route_layer(middleware::from_fn_with_state(Arc::clone(app), authenticate))
        .route("/openapi.json", get(async move || page::private(Json(&*document))));
    (routes, paths)
}

/// Adds what all operations have in common.
fn complete(document: &mut openapi::OpenApi, public_url: &str) {
    document.info.license = None;
    document.servers = Some(vec![Server::new(public_url)]);
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("api_key", bearer);

    let content = Content::new(Some(Ref::from_schema_name("Problem")));
    let problem = ResponseBuilder::new().description("A problem");
    let problem = problem.content("application/problem+json", content).build();
    let paths = document.paths.paths.values_mut();
    for operation in paths.flat_map(|path| [&mut path.get, &mut path.post]).flatten() {
        operation.responses.responses.insert("default".to_owned(), problem.clone().into());
    }
}

async fn authenticate(app: State, mut request: Request, next: Next) -> Result<Response, Problem> {
    let credentials = request.headers().get(header::AUTHORIZATION);
    let shop = credentials
        .and_then(|value| value.to_str().ok()?.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
        .and_then(|(_, key)| app.payments.shops.with_api_key(key.trim()));
    let shop = shop.ok_or_else(|| {
        let detail = "send one of api_keys as \"Authorization: Bearer KEY\"";
        Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", detail)
    })?;
    request.extensions_mut().insert(app.payments.shop_access(shop).await?);
    Ok(page::private(next.run(request).await))
}

/// A part of a list. Pass the last id as `after` for the next part.
#[derive(Serialize, ToSchema)]
pub struct List<T> {
    data: Vec<T>,
    has_more: bool,
}

impl<T> From<Page<T>> for List<T> {
    fn from(page: Page<T>) -> Self {
        Self { data: page.items, has_more: page.has_more }
    }
}

impl<T> List<T> {
    fn of<'a, Item>(page: &'a Page<Item>, view: impl Fn(&'a Item) -> T) -> Self {
        Self { data: page.items.iter().map(view).collect(), has_more: page.has_more }
    }
}

/// 201 for a new thing, and 200 for a repeat of the request that made it.
fn placed_status(is_new: bool) -> StatusCode {
    if is_new { StatusCode::CREATED } else { StatusCode::OK }
}
