//! Commits changed orders together with everything that the changes bring with them.

use sqlx::{PgConnection, Postgres, Transaction};

use super::rows::{self, OrderState};
use super::update::OrderUpdate;
use super::{shared_numbers, timeline};
use crate::domain::{Event, EventType, Message, Order, clock, id};
use crate::store::anomalies::raise::{self, NewAnomaly};
use crate::store::jobs::queue;
use crate::store::{Error, Result, Store, Subscriptions, column};

/// What one transaction has decided.
#[derive(Default)]
pub struct Changes<'a> {
    pub orders: &'a mut [OrderUpdate],
    pub messages: &'a [Accepted<'a>],
    /// Notifications that had been accepted before, perhaps in this very transaction.
    pub repeats: &'a [NotifyKey],
    /// Anomalies that are not among an order's effects.
    pub anomalies: Vec<NewAnomaly>,
}

/// A message to keep, and the id of its order.
pub type Accepted<'a> = (&'a Message, Option<String>);

/// An account and a notify_id.
pub type NotifyKey = (String, String);

struct NewEvent<'a> {
    id: String,
    order: &'a Order,
    kind: EventType,
    body: String,
}

impl Store {
    /// Writes the changes with the orders' events, jobs and alerts, and commits.
    pub(in crate::store) async fn commit(
        &self,
        mut tx: Transaction<'_, Postgres>,
        Changes { orders, messages, repeats, mut anomalies }: Changes<'_>,
    ) -> Result<()> {
        shared_numbers::rank_payments(&mut tx, orders).await?;
        let orders = &*orders;
        let mut events = Vec::new();
        let mut jobs = Vec::new();
        let mut steps = Vec::new();
        for OrderUpdate { before, order, effects } in orders {
            rows::save_refunds(&mut tx, before, order).await?;
            steps.extend(effects.steps.iter().map(|step| (order.id.as_str(), step)));
            jobs.extend(effects.jobs.iter().cloned());
            for event in &effects.events {
                events.push(self.render(event, order)?);
            }
            let about_order =
                |alert| NewAnomaly::alert(alert, Some(&order.account), Some(&order.id));
            anomalies.extend(effects.alerts.iter().map(about_order));
        }
        for NewEvent { id, order, kind, .. } in &events {
            jobs.extend(self.subscriptions.webhooks(order, id));
            jobs.extend(
                Subscriptions::callback(order, id).filter(|_| *kind == EventType::OrderPaid),
            );
        }

        timeline::insert_steps(&mut tx, &steps).await?;
        save(&mut tx, orders, &events, messages).await?;
        count_repeats(&mut tx, repeats).await?;
        queue::insert(&mut tx, &jobs).await?;
        // Last, because it takes a lock that all writers of anomalies share.
        raise::insert(&mut tx, &anomalies).await?;
        for OrderUpdate { order, effects, .. } in orders {
            for key in &effects.cleared {
                raise::clear(&mut tx, &order.id, key).await?;
            }
        }
        tx.commit().await?;
        self.wakeups.notify(&jobs);
        Ok(())
    }

    fn render<'a>(&self, event: &Event, order: &'a Order) -> Result<NewEvent<'a>> {
        let id = id::new("evt");
        let body = json_text(&event.body(&id, clock::now(), order, &self.subscriptions.site))?;
        Ok(NewEvent { id, order, kind: event.kind, body })
    }
}

/// The writes of an ordinary payment, in one round trip. Keeping a message also resolves any
/// earlier rejection of the same one.
async fn save(
    db: &mut PgConnection,
    orders: &[OrderUpdate],
    events: &[NewEvent<'_>],
    messages: &[Accepted<'_>],
) -> Result<()> {
    let changed = orders.iter().filter(|one| one.order != one.before);
    let states: Vec<OrderState> = changed.map(|one| (&one.order).into()).collect();
    if states.is_empty() && events.is_empty() && messages.is_empty() {
        return Ok(());
    }
    let fields = messages.iter().map(|(message, _)| json_text(&message.fields));
    // The ctid subquery and the coalesce leave the planner no way to these rows but their keys. A
    // ctid holds still here, since the orders are locked.
    sqlx::query!(
        "with changed as (
             update orders set
                 trades = new.trades, trade_no = new.trade_no, paid_late = new.paid_late,
                 closed = new.closed, status = new.status, paid_at = new.paid_at,
                 amount_refunded = new.amount_refunded, has_refunds = new.has_refunds,
                 other_trades = new.other_trades, replaced = new.replaced, withheld = new.withheld
             from unnest($1::order_state[]) as new
             where orders.ctid = (select ctid from orders where id = new.id)
         ), announced as (
             insert into events (id, order_id, type, body, shop)
             select * from unnest($2::text[], $3::text[], $4::text[], $5::text[], $12::text[])
         ), kept as (
             insert into messages (account, source, notify_id, order_id, fields)
             select * from unnest($6::text[], $7::text[], $8::text[], $9::text[], $10::text[]::json[])
         ), spared as (
             delete from jobs where ctid = any(array(
                 select ctid from jobs where name = any($13) and lease is null for update skip locked))
         )
         update anomalies set resolved_at = coalesce(resolved_at, now()) where key = any($11)",
        states as _,
        column(events, |event| event.id.as_str()) as _,
        column(events, |event| event.order.id.as_str()) as _,
        column(events, |event| event.kind.as_str()) as _,
        column(events, |event| event.body.as_str()) as _,
        column(messages, |(message, _)| message.account.as_str()) as _,
        column(messages, |(message, _)| message.source.as_str()) as _,
        column(messages, |(message, _)| message.notify_id.as_deref()) as _,
        column(messages, |(_, order_id)| order_id.as_deref()) as _,
        &fields.collect::<Result<Vec<_>>>()?,
        &column(messages, |(message, _)| raise::message_key(message)),
        column(events, |event| event.order.shop.as_str()) as _,
        &Vec::from_iter(orders.iter().flat_map(|one| &one.effects.needless_jobs).map(|job| job.task.columns().name())),
    )
    .execute(db)
    .await?;
    Ok(())
}

/// Besides informing the operator, this write makes the commit wait for a synchronous standby. A
/// repeat's `success` therefore never rests on a first commit that only the primary has.
async fn count_repeats(db: &mut PgConnection, repeats: &[NotifyKey]) -> Result<()> {
    if repeats.is_empty() {
        return Ok(());
    }
    sqlx::query!(
        "update messages
         set repeats = least(1000000, repeats + (
             select count(*) from unnest($1::text[], $2::text[]) as again (account, notify_id)
             where (again.account, again.notify_id) = (messages.account, messages.notify_id)))
         where notify_id = any($2)",
        column(repeats, |(account, _)| account.as_str()) as _,
        column(repeats, |(_, notify_id)| notify_id.as_str()) as _,
    )
    .execute(db)
    .await?;
    Ok(())
}

/// A message's fields or an event's body. Starting at their usual size saves growing to it.
fn json_text(value: &impl serde::Serialize) -> Result<String> {
    let mut bytes = Vec::with_capacity(1024);
    serde_json::to_writer(&mut bytes, value)?;
    String::from_utf8(bytes).map_err(|error| Error::Value(error.to_string()))
}
