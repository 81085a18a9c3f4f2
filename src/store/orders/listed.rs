//! Orders as the console lists and exports them.

use std::collections::HashMap;
use std::ops::Deref;

use crate::domain::{Money, Order, string_enum};
use crate::store::db::error::named;
use crate::store::{Result, Store};

string_enum! {
    /// Whether a shop has heard of an order's payment.
    pub enum Told {
        Yes = "yes",
        /// The first try has not ended.
        Soon = "soon",
        No = "no",
    }
}

pub struct ListedOrder {
    pub order: Order,
    /// `None` if there is no one to tell, or nothing is on record any more.
    pub told: Option<Told>,
    /// What Alipay charged for the payment. `None` until a stored bill has it.
    pub fee: Option<Money>,
}

impl Deref for ListedOrder {
    type Target = Order;

    fn deref(&self) -> &Order {
        &self.order
    }
}

impl Store {
    /// In the order of their ids here.
    pub async fn listed_orders(&self, ids: &[String]) -> Result<Vec<ListedOrder>> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let select = sqlx::query!(
            r#"select orders.id as "id!",
                      (select fee from bill_rows join bills on bills.id = bill and is_current
                       where trade_no = orders.trade_no and not is_refund limit 1) as fee,
                      case when withheld then 'no' else (
                          select case
                              when bool_or(retry or attempts > 1) or exists (
                                  select from anomalies where order_id = orders.id and resolved_at is null
                                    and starts_with(key, 'webhook_abandoned:' || paid.id || ':')) then 'no'
                              when count(*) > 0 then 'soon'
                              when exists (select from steps where order_id = orders.id and cause is null
                                             and detail = 'confirm_callback') then 'yes'
                              else (select case when bool_and(is_delivered) then 'yes' when count(*) > 0 then 'no' end
                                    from (select bool_or(error is null) from webhook_attempts
                                          where event_id = paid.id group by is_callback) as way (is_delivered))
                          end
                          from jobs where name = any(array(
                              select 'webhook ' || target || ' ' || paid.id from unnest($2::text[]) as target
                              union all select 'callback ' || orders.shop || ' ' || paid.id))
                      ) end as told
               from orders left join lateral (select id from events
                                              where order_id = orders.id and type = 'order.paid') paid on true
               where orders.id = any($1)"#,
            ids,
            self.subscriptions.endpoints() as _,
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let mut rows: HashMap<_, _> = rows.into_iter().map(|row| (row.id.clone(), row)).collect();
        let orders = self.orders_by_id(&Vec::from_iter(ids.iter().map(String::as_str))).await?;
        let mut orders: HashMap<_, _> = orders.into_iter().map(|it| (it.id.clone(), it)).collect();
        let found = ids.iter().filter_map(|id| orders.remove(id).zip(rows.remove(id)));
        let listed = found.map(|(order, row)| {
            let told = row.told.as_deref().map(named).transpose()?;
            Ok(ListedOrder { order, told, fee: row.fee.map(Money::from_fen) })
        });
        listed.collect()
    }
}
