//! The one statement that saves changed orders with their steps, events, messages and jobs.

use sqlx::PgConnection;

use super::rows::OrderState;
use super::update::OrderUpdate;
use crate::domain::{Event, EventType, Job, Message, Order, Step, clock, id};
use crate::store::anomalies::raise;
use crate::store::db::stored;
use crate::store::jobs::queue::JobArrays;
use crate::store::{Error, Result, Subscriptions, column};

/// A message to keep, and the id of its order.
pub type Accepted<'a> = (&'a Message, Option<String>);

/// The rows that changes to orders come to, apart from refunds and anomalies.
#[derive(Default)]
pub struct Writes<'a> {
    states: Vec<OrderState>,
    steps: Vec<(&'a str, &'a Step)>,
    events: Vec<NewEvent<'a>>,
    messages: &'a [Accepted<'a>],
    pub jobs: Vec<Job>,
    needless_jobs: Vec<String>,
}

struct NewEvent<'a> {
    id: String,
    order: &'a Order,
    kind: EventType,
    body: String,
}

impl<'a> Writes<'a> {
    pub fn of(
        updates: impl IntoIterator<Item = &'a OrderUpdate>,
        messages: &'a [Accepted<'a>],
        subscriptions: &Subscriptions,
    ) -> Result<Self> {
        let mut writes = Self { messages, ..Self::default() };
        for OrderUpdate { before, order, effects } in updates {
            writes.states.extend((order != before).then(|| order.into()));
            writes.steps.extend(effects.steps.iter().map(|step| (order.id.as_str(), step)));
            writes.jobs.extend(effects.jobs.iter().cloned());
            // One statement must not both delete a job and queue it.
            let is_queued = |job: &Job| effects.jobs.iter().any(|new| new.task == job.task);
            let needless = effects.needless_jobs.iter().filter(|job| !is_queued(job));
            writes.needless_jobs.extend(needless.map(|job| job.task.columns().name()));
            for event in &effects.events {
                writes.announce(event, order, subscriptions)?;
            }
        }
        Ok(writes)
    }

    fn announce(
        &mut self,
        event: &Event,
        order: &'a Order,
        subscriptions: &Subscriptions,
    ) -> Result<()> {
        let (id, kind) = (id::new("evt"), event.kind);
        let body = json_text(&event.body(&id, clock::now(), order, &subscriptions.site))?;
        self.jobs.extend(subscriptions.webhooks(order, &id));
        self.jobs
            .extend(Subscriptions::callback(order, &id).filter(|_| kind == EventType::OrderPaid));
        self.events.push(NewEvent { id, order, kind, body });
        Ok(())
    }

    /// The caller holds the locks of all orders but the `unlocked`. The statement locks those itself. If
    /// one is busy or has changed since it was read, nothing of it is written, and its id is given back.
    ///
    /// Keeping a message also resolves any earlier rejection of the same one.
    pub async fn save(&self, db: &mut PgConnection, unlocked: &[&Order]) -> Result<Vec<String>> {
        let Self { states, steps, events, messages, jobs, needless_jobs } = self;
        let sizes = [states.len(), steps.len(), events.len(), messages.len(), jobs.len()];
        if sizes == [0; 5] && needless_jobs.is_empty() && unlocked.is_empty() {
            return Ok(Vec::new());
        }
        let fields = messages.iter().map(|(message, _)| json_text(&message.fields));
        let jobs = JobArrays::of(jobs);
        // The parts run from the last to the first, which gives a timeline its order. The ctid subquery
        // and the coalesce leave the planner no way to these rows but their keys. A ctid holds still
        // here, since its order is locked.
        let save = sqlx::query_scalar!(
            r#"with stale as materialized (
                 select id from unnest($1::text[], $2::text[]) as read (id, version)
                 where not exists (select from orders where id = read.id and xmin::text = read.version
                                   for update skip locked)
             ), queued as (
                 insert into jobs (name, kind, target, subject, order_id, due_at)
                 select name, kind, target, subject, order_id, now() + delay * interval '1 microsecond'
                 from unnest($3::text[], $4::text[], $5::text[], $6::text[], $7::text[], $8::bigint[])
                      as new (name, kind, target, subject, order_id, delay)
                 where order_id <> all(array(table stale))
                 on conflict (name) do update
                 set due_at = least(jobs.due_at, excluded.due_at), retry = false,
                     wanted_at = case when jobs.lease is not null
                                      then least(jobs.wanted_at, excluded.due_at) end
             ), spared as (
                 delete from jobs where ctid = any(array(
                     select ctid from jobs
                     where name = any($9) and lease is null and order_id <> all(array(table stale))
                     for update skip locked))
             ), changed as (
                 update orders set
                     trades = new.trades, trade_no = new.trade_no, paid_late = new.paid_late,
                     closed = new.closed, status = new.status, paid_at = new.paid_at,
                     amount_refunded = new.amount_refunded, has_refunds = new.has_refunds,
                     other_trades = new.other_trades, replaced = new.replaced, withheld = new.withheld
                 from unnest($10::order_state[]) as new
                 where new.id <> all(array(table stale))
                   and orders.ctid = (select ctid from orders where id = new.id)
             ), announced as (
                 insert into events (id, order_id, shop, type, body)
                 select * from unnest($11::text[], $12::text[], $13::text[], $14::text[], $15::text[])
                               as new (id, order_id)
                 where order_id <> all(array(table stale))
             ), kept as (
                 insert into messages (order_id, account, source, notify_id, fields)
                 select * from unnest($16::text[], $17::text[], $18::text[], $19::text[], $20::text[]::json[])
                               as new (order_id)
                 where order_id <> all(array(table stale))
             ), resolved as (
                 update anomalies set resolved_at = coalesce(resolved_at, now())
                 where key = any(array(select key from unnest($16, $21::text[]) as new (order_id, key)
                                       where order_id <> all(array(table stale))))
             ), noted as (
                 insert into steps (order_id, kind, detail, cause)
                 select * from unnest($22::text[], $23::text[], $24::text[], $25::text[]::json[])
                               as new (order_id)
                 where order_id <> all(array(table stale))
             )
             select id as "id!" from stale"#,
            column(unlocked, |order| order.id.as_str()) as _,
            column(unlocked, |order| order.version.as_deref()) as _,
            &jobs.names,
            &jobs.kinds as _,
            &jobs.targets as _,
            &jobs.subjects as _,
            &jobs.order_ids as _,
            &jobs.delays,
            needless_jobs,
            states as _,
            column(events, |event| event.id.as_str()) as _,
            column(events, |event| event.order.id.as_str()) as _,
            column(events, |event| event.order.shop.as_str()) as _,
            column(events, |event| event.kind.as_str()) as _,
            column(events, |event| event.body.as_str()) as _,
            column(messages, |(_, order_id)| order_id.as_deref()) as _,
            column(messages, |(message, _)| message.account.as_str()) as _,
            column(messages, |(message, _)| message.source.as_str()) as _,
            column(messages, |(message, _)| message.notify_id.as_deref()) as _,
            &fields.collect::<Result<Vec<_>>>()?,
            &column(messages, |(message, _)| raise::message_key(message)),
            column(steps, |(order_id, _)| *order_id) as _,
            column(steps, |(_, step)| step.kind.as_str()) as _,
            column(steps, |(_, step)| step.detail.as_str()) as _,
            column(steps, |(_, step)| stored::json(step.cause.as_ref())) as _,
        );
        Ok(save.fetch_all(db).await?)
    }
}

/// A message's fields or an event's body. Starting at their usual size saves growing to it.
fn json_text(value: &impl serde::Serialize) -> Result<String> {
    let mut bytes = Vec::with_capacity(1024);
    serde_json::to_writer(&mut bytes, value)?;
    String::from_utf8(bytes).map_err(|error| Error::Value(error.to_string()))
}
