//! Applying Alipay's messages exactly once.

use std::collections::{HashMap, HashSet};

use sqlx::{Connection, PgConnection};

use super::commit::{Changes, NotifyKey};
use super::rows::{self, OrderRow};
use super::save::Accepted;
use super::update::OrderUpdate;
use crate::domain::{
    AlertCode, AnomalyCause, Job, Message, MessageContent, Order, RejectionCode, Source, Verdict,
    number,
};
use crate::store::anomalies::raise::NewAnomaly;
use crate::store::{Result, Store, column};

/// What became of a message, and which order it was about.
pub struct MessageOutcome {
    pub verdict: Verdict,
    pub order_id: Option<String>,
}

/// Messages on their way through one transaction.
struct Batch<'a> {
    /// By id. An order that exists and is not here is locked by another transaction.
    orders: HashMap<String, OrderUpdate>,
    /// The id of the order that has each number.
    owners: HashMap<String, String>,
    used: HashSet<NotifyKey>,
    accepted: Vec<Accepted<'a>>,
    repeats: Vec<NotifyKey>,
    anomalies: Vec<NewAnomaly>,
}

impl Store {
    /// Applies the usual notifications in two statements: one reads their orders, and one commits what
    /// has changed if the orders are still as they were read. A usual one tells its order something new,
    /// and leads to a [simple](OrderUpdate::is_simple) change. Gives each one's order, or `None` if the
    /// message is left to [`Self::apply`].
    pub async fn apply_optimistically(&self, messages: &[&Message]) -> Result<Vec<Option<String>>> {
        let select = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders where number = any($1)",
            column(messages, |message| message.out_trade_no.as_deref()) as _,
        );
        self.run_hot(|mut db| async move {
            let mut orders = rows::fetch(&mut db, select).await?;
            let updates = column(messages, |message| simple_update(message, &mut orders));
            let (mut tried, mut accepted) = (Vec::new(), Vec::new());
            for (message, update) in messages.iter().zip(&updates) {
                tried.extend(update);
                accepted.extend(update.as_ref().map(|it| (*message, Some(it.order.id.clone()))));
            }
            let stale = match self.commit_simple(&mut db, &tried, &accepted).await {
                // A notify_id has been used before, and so nothing is written.
                Err(error) if error.is_unique_violation() => return Ok(vec![None; messages.len()]),
                stale => stale?,
            };
            let ids = updates.into_iter().map(|update| Some(update?.order.id));
            Ok(ids.map(|id| id.filter(|id| !stale.contains(id))).collect())
        })
        .await
    }

    /// Applies messages in one transaction, and gives their verdicts once it is durable.
    ///
    /// It waits for no order's lock, so it can neither stall on one order nor deadlock with another
    /// instance. A message whose order is busy gets `None` and should be offered again.
    pub async fn apply(&self, messages: &[&Message]) -> Result<Vec<Option<MessageOutcome>>> {
        self.run_hot(|mut db| async move {
            let mut tx = db.begin().await?;
            let mut batch = Batch::begin(&mut tx, messages).await?;
            let verdicts = messages.iter().map(|m| batch.judge(m)).collect::<Result<_>>()?;
            let changes = Changes {
                orders: &mut Vec::from_iter(batch.orders.into_values()),
                messages: &batch.accepted,
                repeats: &batch.repeats,
                anomalies: batch.anomalies,
            };
            self.commit(tx, changes).await?;
            Ok(verdicts)
        })
        .await
    }

    /// Whether this order ends a run of so many payments to its account, of which Alipay has
    /// notified none, nor any since.
    pub async fn ends_unnotified_run(&self, order: &Order, length: i64) -> Result<bool> {
        let select = sqlx::query_scalar!(
            r#"with run as (
                   select paid_at from orders
                   where account = $1 and trade_no is not null and paid_at is not null
                     and coalesce(paid_at, created_at) <= $2
                     and coalesce(paid_at, created_at) > $2 - interval '30 days'
                     and not trades @? '$[*].scan'
                     and not exists (select from messages where order_id = $4 and source = 'notification')
                   order by coalesce(paid_at, created_at) desc limit $3
               )
               select case when count(*) < $3 then false else not exists (
                   select from orders
                   where account = $1 and trade_no is not null and paid_at is not null
                     and coalesce(paid_at, created_at) >= (select min(paid_at) from run)
                     and (select true from messages
                          where order_id = orders.id and source = 'notification' limit 1)
               ) end as "holds!" from run"#,
            order.account,
            order.paid_at(),
            length,
            order.id,
        );
        self.run(|mut db| async move { Ok(select.fetch_one(&mut *db).await?) }).await
    }

    /// Whether this notification has been accepted before.
    pub async fn has_accepted(&self, message: &Message) -> Result<bool> {
        let used = self.run(|mut db| async move { used_keys(&mut db, &[message]).await }).await?;
        Ok(used.iter().any(|(account, _)| *account == message.account))
    }
}

/// Takes the message's order out of `orders`, so that no other message of the batch finds it.
fn simple_update(message: &Message, orders: &mut Vec<Order>) -> Option<OrderUpdate> {
    let MessageContent::Trade(seen) = &message.content else { return None };
    let number = message.out_trade_no.as_deref()?;
    let at = orders.iter().position(|order| order.first_number() == number)?;
    let mut update = OrderUpdate::new(orders.swap_remove(at));
    update.order.observe(seen, &mut update.effects).ok()?;
    (update.order != update.before && update.is_simple()).then_some(update)
}

impl<'a> Batch<'a> {
    async fn begin(tx: &mut PgConnection, messages: &[&Message]) -> Result<Self> {
        let numbers: Vec<&str> =
            messages.iter().filter_map(|m| m.out_trade_no.as_deref()).collect();
        let lock = sqlx::query_as!(
            OrderRow,
            "select *, xmin::text as version from orders where number = any($1) for update skip locked",
            &numbers as _,
        );
        let mut orders = rows::fetch(tx, lock).await?;
        let mut owners: HashMap<String, String> = orders
            .iter()
            .map(|order| (order.first_number().to_owned(), order.id.clone()))
            .collect();

        // What is left is a later number, or a busy order's, or no order's.
        let rest: Vec<&str> = numbers.into_iter().filter(|n| !owners.contains_key(*n)).collect();
        if !rest.is_empty() {
            let named = column(&rest, |number| number::order_of(number));
            let find = sqlx::query!(
                r#"select number as "number!", coalesce((select id from orders where number = wanted.number),
                                                        (select id from orders where id = wanted.id)) as id
                   from unnest($1::text[], $2::text[]) as wanted (number, id)"#,
                &rest as _,
                &named as _,
            );
            let found = find.fetch_all(&mut *tx).await?.into_iter();
            owners.extend(found.filter_map(|row| Some((row.number, row.id?))));
            let lock = sqlx::query_as!(
                OrderRow,
                "select *, xmin::text as version from orders where id = any($1) for update skip locked",
                &named as _,
            );
            orders.extend(rows::fetch(tx, lock).await?);
        }
        let orders =
            orders.into_iter().map(|order| (order.id.clone(), OrderUpdate::new(order))).collect();
        // Read after locking, so that it shows whatever the lock's last holder committed.
        let used = used_keys(tx, messages).await?;
        Ok(Self { orders, owners, used, accepted: vec![], repeats: vec![], anomalies: vec![] })
    }

    fn judge(&mut self, message: &'a Message) -> Result<Option<MessageOutcome>> {
        let number = message.out_trade_no.as_deref().unwrap_or_default();
        let order_id = self.owners.get(number).cloned();
        let id = order_id.as_deref().unwrap_or_default();
        if order_id.is_some() && !self.orders.contains_key(id) {
            return Ok(None);
        }
        let key = message.notify_id.clone().map(|notify_id| (message.account.clone(), notify_id));
        if let Some(key) = key.as_ref().filter(|key| self.used.contains(key)) {
            self.repeats.push(key.clone());
            self.keep_if_news(message, id)?;
            return Ok(Some(MessageOutcome { verdict: Verdict::Repeat, order_id }));
        }

        let verdict = match (&message.content, self.orders.get_mut(id)) {
            (MessageContent::Other, _) => Verdict::Kept,
            (MessageContent::Rejected(rejection), locked) => {
                locked.into_iter().for_each(|one| one.order.dispute(&message.account, number));
                Verdict::Rejected(rejection.clone())
            }
            (MessageContent::Trade(_), None) => Verdict::Rejected(
                RejectionCode::UnknownOrder
                    .because(AnomalyCause::UnknownOrder { number: number.to_owned() }),
            ),
            (MessageContent::Trade(seen), Some(OrderUpdate { order, effects, .. })) => {
                let was_paid = order.paid_by.is_some();
                let observed = order.observe(seen, effects);
                // Alipay may not notify a scan at all.
                let is_notified = order.paying_trade().is_some_and(|it| it.scan.is_none());
                if message.source == Source::Query && !was_paid && is_notified {
                    effects.jobs.push(Job::await_notification(order));
                }
                observed.map_or_else(Verdict::Rejected, |()| Verdict::Applied)
            }
        };
        if let Verdict::Rejected(rejection) = &verdict {
            self.anomalies.push(NewAnomaly::rejection(message, rejection, order_id.clone())?);
        } else {
            self.used.extend(key);
            self.accepted.push((message, order_id.clone()));
        }
        Ok(Some(MessageOutcome { verdict, order_id }))
    }

    /// A used notify_id changes nothing. But should it come with something new, that is not lost.
    fn keep_if_news(&mut self, message: &Message, order_id: &str) -> Result<()> {
        let order = self.orders.get(order_id).map(|locked| &locked.order);
        let is_news = match &message.content {
            MessageContent::Trade(seen) => order.is_none_or(|order| order.would_learn_from(seen)),
            // Alipay disowns a copy as soon as its twin has had `success`.
            MessageContent::Rejected(why) => why.code != RejectionCode::NotConfirmed,
            MessageContent::Other => false,
        };
        if is_news {
            let alert = AlertCode::NotifyIdReused.about("", AnomalyCause::NotifyIdReused);
            let anomaly =
                NewAnomaly::alert(&alert, Some(&message.account), order.map(|order| &*order.id));
            self.anomalies.push(anomaly.keeping(message)?);
        }
        Ok(())
    }
}

/// The stored keys that have these messages' notify_ids, whatever the account.
async fn used_keys(db: &mut PgConnection, messages: &[&Message]) -> Result<HashSet<NotifyKey>> {
    let used = sqlx::query!(
        r#"select account, notify_id as "notify_id!" from messages where notify_id = any($1)"#,
        column(messages, |message| message.notify_id.as_deref()) as _,
    );
    Ok(used.fetch_all(db).await?.into_iter().map(|row| (row.account, row.notify_id)).collect())
}
