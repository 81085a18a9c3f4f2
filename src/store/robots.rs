//! What each robot has been told, and what there is to tell.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sqlx::types::Json;
use time::{Date, Duration};

use super::db::error::named;
use super::{Result, Scope, Store, Stored, micros};
use crate::domain::{AnomalyCause, AnomalyCode, FailureReason};

/// What a robot has been told. It is stored as JSON, so a field's name is part of the format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RobotCursor {
    /// How many messages the robot has had.
    pub messages: i64,
    /// The last `raised` among the anomalies.
    pub anomalies: i64,
    /// By the targets that it knows to be failing.
    pub failing: BTreeMap<String, Failing>,
    /// The last day whose result it has had, and the sellers whose bills were in that.
    pub day: String,
    pub billed: Vec<String>,
    pub payments: Option<PaymentsTold>,
}

/// It has heard of every payment before `since`, in Unix seconds, and of these events after that.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PaymentsTold {
    pub since: i64,
    pub events: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Failing {
    pub shop: String,
    /// See [`FailingTarget::newest`].
    pub newest: i64,
}

/// A robot's row, as it was read while a message could be sent.
pub struct RobotState {
    pub told: Json<RobotCursor>,
    /// In a row, so far.
    pub failures: i32,
    target: String,
    revision: i64,
}

/// The new anomalies of one code, and the first of them.
pub struct NewAnomalies {
    pub code: AnomalyCode,
    pub count: i64,
    /// The span of their `raised`.
    pub first: i64,
    pub latest: i64,
    pub cause: Stored<AnomalyCause>,
    /// The shop of the anomaly's order, if there is an order.
    pub shop: Option<String>,
    pub number: Option<String>,
}

/// A webhook endpoint, or an EPay shop's callbacks, with the last try at one delivery that waits.
pub struct FailingTarget {
    pub target: String,
    pub shop: String,
    /// When the latest such delivery was queued, in Unix seconds.
    pub newest: i64,
    pub url: Option<String>,
    pub cause: Stored<FailureReason>,
}

pub struct BillVerdict {
    pub seller_id: String,
    pub account: String,
    pub agrees: bool,
}

impl Store {
    /// Makes sure of a robot's row. A long wait is cut to `at_most`, since the robot's settings may
    /// have been corrected.
    pub async fn register_robot(&self, target: &str, at_most: Duration) -> Result<()> {
        let enlist = sqlx::query!(
            "insert into robots (target) values ($1)
             on conflict (target) do update
             set due_at = least(robots.due_at, now() + $2::bigint * interval '1 microsecond')",
            target,
            micros(at_most),
        );
        self.execute(enlist).await.map(drop)
    }

    /// `None` while the robot is to be sent nothing.
    pub async fn due_robot(&self, target: &str) -> Result<Option<RobotState>> {
        let select = sqlx::query_as!(
            RobotState,
            r#"with lost as (insert into robots (target) values ($1) on conflict do nothing)
               select told as "told: Json<RobotCursor>", failures, target, turn as revision from robots
               where target = $1 and due_at <= now()"#,
            target,
        );
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    /// Writes the turn back, and lets no one send for `wait`. False if another instance has
    /// written since it was read.
    pub async fn save_robot(&self, state: &mut RobotState, wait: Duration) -> Result<bool> {
        let update = sqlx::query!(
            "update robots set told = $3, failures = $4, turn = turn + 1,
                               due_at = now() + $5::bigint * interval '1 microsecond'
             where target = $1 and turn = $2",
            state.target,
            state.revision,
            &state.told as _,
            state.failures,
            micros(wait),
        );
        state.revision += 1;
        Ok(self.execute(update).await? == 1)
    }

    /// The new anomalies that are still open, leaving out `except_key`. The code that came first leads.
    pub async fn raised_since(
        &self,
        scope: &Scope,
        after: i64,
        except_key: &str,
    ) -> Result<Vec<NewAnomalies>> {
        let select = sqlx::query!(
            r#"select heap.code, count as "count!", first as "first!", latest as "latest!", cause,
                      orders.shop as "shop?", out_trade_no as "number?"
               from (select code, count(*), min(raised) as first, max(raised) as latest from anomalies
                     where resolved_at is null and raised > $1 and key <> $2
                       and ($3::text[] is null or order_id is not null and shop = any($3))
                     group by code) heap
               join anomalies on raised = first and resolved_at is null
               left join orders on orders.id = order_id
               order by first"#,
            after,
            except_key,
            scope.shops(),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let groups = rows.into_iter().map(|row| {
            Ok(NewAnomalies {
                code: named(&row.code)?,
                count: row.count,
                first: row.first,
                latest: row.latest,
                cause: row.cause.into(),
                shop: row.shop,
                number: row.number,
            })
        });
        groups.collect()
    }

    /// The configured ones for which a delivery has been failing for `age`.
    pub async fn failing_targets(&self, age: Duration) -> Result<Vec<FailingTarget>> {
        let select = sqlx::query_as!(
            FailingTarget,
            r#"select lane.target as "target!", shop, url as "url?", cause,
                      extract(epoch from waiting.created_at)::bigint as "newest!"
               from (select 'webhook', unnest($1::text[])
                     union all select 'callback', unnest($2::text[])) as lane (kind, target)
               join lateral (select subject, created_at from jobs
                             where (kind, target) = (lane.kind, lane.target) and (retry or attempts > 1)
                               and created_at < now() - $3::bigint * interval '1 microsecond'
                             order by created_at desc limit 1) waiting on true
               join events on events.id = subject
               left join lateral (select url, cause from webhook_attempts
                                  where event_id = subject and error is not null
                                    and is_callback = (lane.kind = 'callback')
                                  order by id desc limit 1) latest on true
               order by shop, lane.target"#,
            self.subscriptions.endpoints() as _,
            self.subscriptions.epay_names() as _,
            micros(age),
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// The shops for which any delivery is being retried, even to an endpoint that has left the config.
    pub async fn shops_with_retries(&self) -> Result<Vec<String>> {
        let select = sqlx::query_scalar!(
            "select distinct shop from jobs join events on events.id = subject
             where kind in ('webhook', 'callback') and (retry or attempts > 1)"
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }

    /// The verdict of the last reconciliation for each seller.
    pub async fn bill_verdicts(&self, day: Date) -> Result<Vec<BillVerdict>> {
        let select = sqlx::query_as!(
            BillVerdict,
            r#"select distinct on (1) report->>'seller_id' as "seller_id!", account,
                      (report->>'agrees')::bool as "agrees!"
               from reconciliations where day = $1 order by 1, id desc"#,
            day,
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }
}
