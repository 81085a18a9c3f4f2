//! Applying Alipay's messages exactly once.

use std::collections::{HashMap, HashSet};

use sqlx::{Connection, PgConnection};

use super::anomalies::NewAnomaly;
use super::changes::{Accepted, Changes, Locked, NotifyKey};
use super::rows::{self, OrderRow};
use super::{Result, Store, column};
use crate::domain::{AlertCode, Message, Reading, RejectionCode, Verdict};

/// What became of a message, and which order it was about.
pub struct Judged {
    pub verdict: Verdict,
    pub order_id: Option<String>,
}

/// A slice of messages on its way through one transaction.
struct Slice<'a> {
    /// By out_trade_no.
    orders: HashMap<String, Locked>,
    /// The numbers of orders that another transaction has locked.
    busy: HashSet<String>,
    used: HashSet<NotifyKey>,
    accepted: Vec<Accepted<'a>>,
    repeats: Vec<NotifyKey>,
    anomalies: Vec<NewAnomaly>,
}

impl Store {
    /// Applies messages in one transaction, and gives their verdicts once it is durable.
    ///
    /// It waits for no order's lock, so it can neither stall on one order nor deadlock with another
    /// instance. A message whose order is busy gets `None` and should be offered again.
    pub async fn apply(&self, messages: &[&Message]) -> Result<Vec<Option<Judged>>> {
        self.run_hot(|mut db| async move {
            let mut tx = db.begin().await?;
            let mut slice = Slice::begin(&mut tx, messages).await?;
            let verdicts = messages.iter().map(|m| slice.judge(m)).collect::<Result<_>>()?;
            let changes = Changes {
                orders: &Vec::from_iter(slice.orders.into_values()),
                messages: &slice.accepted,
                repeats: &slice.repeats,
                anomalies: slice.anomalies,
            };
            self.commit(tx, changes).await?;
            Ok(verdicts)
        })
        .await
    }

    /// Whether this notification has been accepted before.
    pub async fn has_accepted(&self, message: &Message) -> Result<bool> {
        let used = self.run(|mut db| async move { used_keys(&mut db, &[message]).await }).await?;
        Ok(used.iter().any(|(account, _)| *account == message.account))
    }
}

impl<'a> Slice<'a> {
    async fn begin(tx: &mut PgConnection, messages: &[&Message]) -> Result<Self> {
        let numbers: Vec<&str> =
            messages.iter().filter_map(|m| m.out_trade_no.as_deref()).collect();
        let lock = sqlx::query_as!(
            OrderRow,
            "select * from orders where out_trade_no = any($1) for update skip locked",
            &numbers as _,
        );
        let orders = rows::fetch(tx, lock).await?.into_iter();
        let orders: HashMap<_, _> =
            orders.map(|order| (order.terms.out_trade_no.clone(), Locked::new(order))).collect();

        let missing: Vec<&str> = numbers.into_iter().filter(|n| !orders.contains_key(*n)).collect();
        let mut busy = HashSet::new();
        if !missing.is_empty() {
            let existing = sqlx::query_scalar!(
                "select out_trade_no from orders where out_trade_no = any($1)",
                &missing as _,
            );
            busy.extend(existing.fetch_all(&mut *tx).await?);
        }
        // Read after locking, so that it shows whatever the lock's last holder committed.
        let used = used_keys(tx, messages).await?;
        Ok(Self { orders, busy, used, accepted: vec![], repeats: vec![], anomalies: vec![] })
    }

    fn judge(&mut self, message: &'a Message) -> Result<Option<Judged>> {
        let number = message.out_trade_no.as_deref().unwrap_or_default();
        if self.busy.contains(number) {
            return Ok(None);
        }
        let order_id = self.orders.get(number).map(|locked| locked.order.id.clone());
        let key = message.notify_id.clone().map(|notify_id| (message.account.clone(), notify_id));
        if let Some(key) = key.as_ref().filter(|key| self.used.contains(key)) {
            self.repeats.push(key.clone());
            self.keep_if_news(message, number)?;
            return Ok(Some(Judged { verdict: Verdict::Repeat, order_id }));
        }

        let verdict = match (&message.reading, self.orders.get_mut(number)) {
            (Reading::Other, _) => Verdict::Kept,
            (Reading::Rejected(rejection), _) => Verdict::Rejected(rejection.clone()),
            (Reading::Trade(_), None) => Verdict::Rejected(
                RejectionCode::UnknownOrder.because(format!("No order has the number {number}.")),
            ),
            (Reading::Trade(seen), Some(Locked { order, effects, .. })) => {
                order.observe(seen, effects).map_or_else(Verdict::Rejected, |()| Verdict::Applied)
            }
        };
        if let Verdict::Rejected(rejection) = &verdict {
            self.anomalies.push(NewAnomaly::rejection(message, rejection, order_id.clone())?);
        } else {
            self.used.extend(key);
            self.accepted.push((message, order_id.clone()));
        }
        Ok(Some(Judged { verdict, order_id }))
    }

    /// A used notify_id changes nothing. But should it come with something new, that is not lost.
    fn keep_if_news(&mut self, message: &Message, number: &str) -> Result<()> {
        let order = self.orders.get(number).map(|locked| &locked.order);
        let is_news = match &message.reading {
            Reading::Trade(seen) => order.is_none_or(|order| order.would_learn_from(seen)),
            // Alipay disowns a copy as soon as its twin has had `success`.
            Reading::Rejected(why) => why.code != RejectionCode::NotConfirmed,
            Reading::Other => false,
        };
        if is_news {
            let detail =
                "This notification has the notify_id of an earlier one, but says something else.";
            let alert = AlertCode::NotifyIdReused.about("", detail);
            let anomaly =
                NewAnomaly::alert(&alert, Some(&message.account), order.map(|order| &*order.id));
            self.anomalies.push(anomaly.keeping(message)?);
        }
        Ok(())
    }
}

/// Those with these messages' notify_ids, whatever the account.
async fn used_keys(db: &mut PgConnection, messages: &[&Message]) -> Result<HashSet<NotifyKey>> {
    let used = sqlx::query!(
        r#"select account, notify_id as "notify_id!" from messages where notify_id = any($1)"#,
        column(messages, |message| message.notify_id.as_deref()) as _,
    );
    Ok(used.fetch_all(db).await?.into_iter().map(|row| (row.account, row.notify_id)).collect())
}
