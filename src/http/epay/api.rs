//! `api.php`

use serde_json::Value;

use super::{Incoming, Outcome, keep_if_unproven};
use crate::epay;
use crate::epay::query::{self, Act, Numbers};
use crate::http::State;
use crate::payments::{self, Placed};
use crate::store::Counts;

pub(super) async fn act(app: &State, incoming: Incoming) -> Outcome<Value> {
    let is_signed = incoming.has("sign");
    let pairs = [incoming.in_query, incoming.in_body].concat();
    let request = epay::Request::keyed(&pairs, &app.payments.shops)
        .map_err(|error| if is_signed { keep_if_unproven(app, &pairs, error) } else { error })?;
    let act = request.act(incoming.is_post)?;
    let epay = request.epay;

    let access = app.payments.shop_access(request.shop).await?;
    let find = async |Numbers { trade_no, out_trade_no }| -> payments::Result<_> {
        access.epay_order(trade_no.as_deref(), &out_trade_no).await
    };
    Ok(match act {
        Act::Order(numbers) => query::order(&*find(numbers).await?, epay),
        Act::Orders { status, skip, limit } => {
            query::orders(&access.epay_orders(status, skip, limit).await?, epay)
        }
        Act::Merchant => {
            let Counts { orders, paid_today, paid_yesterday } = access.count_epay_orders().await?;
            query::merchant(epay, orders, paid_today, paid_yesterday)
        }
        Act::Refund(numbers, refund) => {
            let order = match numbers.trade_no {
                Some(_) => find(numbers).await?,
                None => access.epay_order_to_refund(&numbers.out_trade_no, &refund.draft).await?,
            };
            let draft = refund.for_order(&order)?;
            let Placed { value, is_new } = app.payments.refund_and_wait(&order, draft).await?;
            query::refunded(&order, &value, !is_new)?
        }
    })
}
