//! Creating, finding and changing orders.

use sqlx::types::Json;
use sqlx::{Connection, PgConnection};

use super::commit::{Changes, OrderUpdate};
use super::rows::{self, OrderRow, ReadsOrder, Select};
use crate::domain::{Effects, JobKind, Order, Status, clock, id, number};
use crate::store::db::error::for_caller;
use crate::store::db::paging::plan_for_these_values;
use crate::store::{Cursor, Page, Result, Scope, Store, column};

#[derive(Clone, Copy)]
pub enum OrderKey<'a> {
    Id(&'a str),
    /// A shop, and its number. Of several orders, the one that money came for, or else the latest.
    OutTradeNo(&'a str, &'a str),
    /// The number that an EPay shop was given.
    EpayTradeNo(&'a str),
    /// Any of its numbers at Alipay.
    Number(&'a str),
}

#[derive(Default)]
pub struct OrderFilter {
    pub out_trade_no: Option<String>,
    pub status: Option<Status>,
    pub account: Option<String>,
}

/// Stores new orders with the jobs that will expire them. False for one of whose numbers any is taken.
pub async fn insert(db: &mut PgConnection, orders: &[&Order]) -> Result<Vec<bool>> {
    let (terms, now) = (column(orders, |order| &order.terms), clock::now());
    // Sorted, so that instances which race for the same numbers cannot deadlock. The job is
    // `Job::expire`, made here so that one statement does both.
    let insert = sqlx::query_scalar!(
        "with created as (
             insert into orders (out_trade_no, id, account, subject, amount, out_user,
                 success_url, cancel_url, expires_in, metadata, created_at, expires_at,
                 number, trades, shop, edition, epay, buyer_ip)
             select * from unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::bigint[],
                 $6::text[], $7::text[], $8::text[], $9::bigint[], $10::text[],
                 $11::timestamptz[], $12::timestamptz[], $15::text[], $16::jsonb[], $17::text[],
                 $18::int[], $19::jsonb[], $20::text[])
             order by 1, 15
             on conflict do nothing
             returning id, expires_at
         )
         insert into jobs (name, kind, target, subject, order_id, due_at)
         select $13 || '  ' || id, $13, '', id, id, now() + (expires_at - $14) from created
         returning subject",
        column(&terms, |terms| terms.out_trade_no.as_str()) as _,
        column(orders, |order| order.id.as_str()) as _,
        column(orders, |order| order.account.as_str()) as _,
        column(&terms, |terms| terms.subject.as_str()) as _,
        &column(&terms, |terms| terms.amount.fen()),
        column(&terms, |terms| terms.out_user.as_deref()) as _,
        column(&terms, |terms| terms.success_url.as_deref()) as _,
        column(&terms, |terms| terms.cancel_url.as_deref()) as _,
        &column(&terms, |terms| terms.expires_in.whole_seconds()),
        column(&terms, |terms| terms.metadata.as_str()) as _,
        &column(orders, |order| order.created_at),
        &column(orders, |order| order.expires_at),
        JobKind::Expire.as_str(),
        now,
        column(orders, |order| order.first_number()) as _,
        column(orders, |order| Json(&order.trades)) as _,
        column(orders, |order| order.shop.as_str()) as _,
        &column(orders, |order| order.edition),
        column(&terms, |terms| terms.epay.as_ref().map(Json)) as _,
        column(orders, |order| order.buyer_ip.map(|ip| ip.to_string())) as _,
    );
    let created = insert.fetch_all(db).await?;
    Ok(column(orders, |order| created.contains(&order.id)))
}

pub async fn lock(tx: &mut PgConnection, id: &str) -> Result<Option<OrderUpdate>> {
    let lock = sqlx::query_as!(OrderRow, "select * from orders where id = $1 for update", id);
    Ok(rows::fetch(tx, lock).await?.pop().map(OrderUpdate::new))
}

impl Store {
    /// See [`insert`].
    pub async fn insert_orders(&self, orders: &[&Order]) -> Result<Vec<bool>> {
        self.run_hot(|mut db| async move { insert(&mut db, orders).await }).await
    }

    pub async fn order(&self, scope: &Scope, key: OrderKey<'_>) -> Result<Option<Order>> {
        let mut found = match key {
            OrderKey::Id(text) | OrderKey::Number(text) | OrderKey::EpayTradeNo(text)
                if !id::is_plain(text, 64) =>
            {
                vec![]
            }
            OrderKey::Number(number) => self.orders_numbered(&[number]).await?,
            OrderKey::Id(id) => {
                // Unlike `any`, this keeps its plan.
                let select = sqlx::query_as!(OrderRow, "select * from orders where id = $1", id);
                self.fetch_orders(select).await?
            }
            OrderKey::OutTradeNo(shop, number) => {
                let select = sqlx::query_as!(
                    OrderRow,
                    "select * from orders where out_trade_no = $1 and shop || '' = $2
                     order by trade_no is null or withheld, status not in ('paid', 'held'), edition desc
                     limit 1",
                    number,
                    shop,
                );
                self.fetch_orders(select).await?
            }
            OrderKey::EpayTradeNo(number) => {
                let select = sqlx::query_as!(
                    OrderRow,
                    r#"select * from orders
                       where epay is not null and (epay->>'trade_no') collate "C" = $1"#,
                    number
                );
                self.fetch_orders(select).await?
            }
        };
        Ok(found.pop().filter(|order| scope.holds(order)))
    }

    /// The orders that have any of these numbers at Alipay.
    pub async fn orders_numbered(&self, numbers: &[&str]) -> Result<Vec<Order>> {
        let ids: Vec<&str> = numbers.iter().filter_map(|number| number::order_of(number)).collect();
        let select = sqlx::query_as!(
            OrderRow,
            "select * from orders where number = any($1) or id = any($2)",
            numbers as _,
            &ids as _,
        );
        self.fetch_orders(select).await
    }

    #[track_caller]
    pub(in crate::store) fn fetch_orders(
        &self,
        select: Select<'_, impl ReadsOrder>,
    ) -> impl Future<Output = Result<Vec<Order>>> {
        for_caller(self.run(move |mut db| async move { rows::fetch(&mut db, select).await }))
    }

    /// Changes one order under its lock, and commits the change with its effects.
    pub async fn change<T>(
        &self,
        order_id: &str,
        change: impl FnOnce(&mut Order, &mut Effects) -> T,
    ) -> Result<Option<(Order, T)>> {
        if !id::is_plain(order_id, 64) {
            return Ok(None);
        }
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            let Some(mut locked) = lock(&mut tx, order_id).await? else { return Ok(None) };
            let outcome = change(&mut locked.order, &mut locked.effects);
            let orders = std::slice::from_mut(&mut locked);
            self.commit(tx, Changes { orders, ..Changes::default() }).await?;
            Ok(Some((locked.order, outcome)))
        })
        .await
    }

    /// Commits changes that were made to copies, with no lock. False for one whose order is busy, or
    /// is no longer as it was read.
    pub async fn commit_if_unchanged(&self, updates: &[&OrderUpdate]) -> Result<Vec<bool>> {
        let lock = sqlx::query_as!(
            OrderRow,
            "select * from orders where id = any($1) for update skip locked",
            column(updates, |one| one.order.id.as_str()) as _,
        );
        self.run_hot(|mut db| async move {
            let mut tx = db.begin().await?;
            let (mut stored, mut orders) = (rows::fetch(&mut tx, lock).await?, Vec::new());
            let holds = column(updates, |&update| {
                let at = stored.iter().position(|order| *order == update.before);
                if let Some(at) = at {
                    // Of two for one order, the second finds it gone.
                    stored.swap_remove(at);
                    orders.push(update.clone());
                }
                at.is_some()
            });
            self.commit(tx, Changes { orders: &mut orders, ..Changes::default() }).await?;
            Ok(holds)
        })
        .await
    }

    /// Those that exist, in any order.
    pub async fn orders_by_id(&self, ids: &[&str]) -> Result<Vec<Order>> {
        let select = sqlx::query_as!(OrderRow, "select * from orders where id = any($1)", ids as _);
        self.fetch_orders(select).await
    }

    /// Oldest first.
    pub async fn orders(
        &self,
        scope: &Scope,
        filter: &OrderFilter,
        cursor: &Cursor,
    ) -> Result<Page<Order>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select * from orders
             where id > $1
               and case when cardinality($6::text[]) = 1 and $2::text is null then shop = $6[1]
                   else $6 is null or shop || '' = any($6) end
               and ($2 is null or out_trade_no = $2)
               and ($3::text is null or status = $3)
               and ($4::text is null or account = $4)
             order by id limit $5",
            cursor.after.as_deref().unwrap_or_default(),
            filter.out_trade_no,
            filter.status.map(Status::as_str),
            filter.account,
            cursor.rows(),
            scope.shops(),
        );
        self.page_of_orders(select, cursor).await
    }

    /// Runs a query with optional filters, and gives its orders whole.
    #[track_caller]
    pub(in crate::store) fn page_of_orders(
        &self,
        select: Select<'_, impl ReadsOrder>,
        cursor: &Cursor,
    ) -> impl Future<Output = Result<Page<Order>>> {
        for_caller(self.run(move |mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            Ok(cursor.page(rows::fetch(&mut tx, select).await?))
        }))
    }
}
