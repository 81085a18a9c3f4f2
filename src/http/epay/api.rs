//! `api.php`

use axum::extract::Request;
use axum::http::Method;
use axum::response::Response;
use serde_json::Value;

use super::{Outcome, answer_in_json, keep_if_unproven};
use crate::epay::query::{self, Act, Numbers};
use crate::epay::{self};
use crate::http::State;
use crate::http::request::body;
use crate::payments;
use crate::store::Counts;

pub async fn answer(app: State, request: Request) -> Response {
    answer_in_json(act(&app, request).await)
}

async fn act(app: &State, request: Request) -> Outcome<Value> {
    let is_post = request.method() == Method::POST;
    let pairs = <[_; 2]>::from(body::fields(request).await?).concat();
    let request = epay::Request::keyed(&pairs, &app.payments.shops).map_err(|error| match pairs
        .iter()
        .any(|(name, _)| name == "sign")
    {
        true => keep_if_unproven(app, &pairs, error),
        false => error,
    })?;
    let act = request.act(is_post)?;
    let epay = request.epay;

    let access = app.payments.shop_access(request.shop).await?;
    let find = async |Numbers { trade_no, out_trade_no }| -> payments::Result<_> {
        access.epay_order(trade_no.as_deref(), &out_trade_no).await
    };
    Ok(match act {
        Act::Order(numbers) => query::order(&*find(numbers).await?, epay),
        Act::Orders { skip, limit } => query::orders(&access.epay_orders(skip, limit).await?, epay),
        Act::Merchant => {
            let Counts { orders, paid_today, paid_yesterday } = access.count_epay_orders().await?;
            query::merchant(epay, orders, paid_today, paid_yesterday)
        }
        Act::Refund(numbers, draft) => {
            let order = match numbers.trade_no {
                Some(_) => find(numbers).await?,
                None => access.epay_order_to_refund(&numbers.out_trade_no, &draft).await?,
            };
            query::refunded(&order, &app.payments.refund_and_wait(&order, draft).await?)?
        }
    })
}
