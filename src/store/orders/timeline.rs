//! An order's timeline.

use sqlx::PgConnection;
use sqlx::types::Json;

use crate::domain::{
    EventType, FailureReason, Fields, OperatorAction, Order, Source, Step, Timestamp,
};
use crate::store::db::error::named;
use crate::store::db::stored;
use crate::store::{Anomaly, AnomalyFilter, Attempt, Cursor, Result, Scope, Store, Stored};

pub struct TimelineEntry {
    pub at: Timestamp,
    pub item: TimelineItem,
}

pub enum TimelineItem {
    Step(Step),
    Action {
        action: OperatorAction,
        /// `None` for whoever has the single password.
        operator: Option<String>,
        /// Why it was not done.
        failure: Option<FailureReason>,
    },
    /// One of Alipay's messages that was accepted.
    Message {
        source: Source,
        /// `None` once retention has erased them.
        fields: Option<Fields>,
        repeats: i32,
    },
    Anomaly(Box<Anomaly>),
    Event {
        id: String,
        kind: EventType,
    },
    /// A try at delivering an event of this type.
    Attempt {
        event: EventType,
        attempt: Box<Attempt>,
    },
}

impl TimelineItem {
    /// Whether it is the operator's word that the shop has had its callback.
    pub fn confirms_callback(&self) -> bool {
        matches!(self, Self::Action { action: OperatorAction::ConfirmCallback, failure: None, .. })
    }
}

pub(super) struct StepRow {
    pub created_at: Timestamp,
    pub kind: String,
    pub detail: String,
    pub cause: Stored<FailureReason>,
    pub action: Stored<OperatorAction>,
    pub operator: Option<String>,
}

impl StepRow {
    pub fn into_entry(self) -> Result<TimelineEntry> {
        let item = match self.action.0 {
            Some(action) => {
                let is_its_own = !matches!(action, OperatorAction::Failed { .. });
                let failure = self.cause.0.filter(|_| is_its_own);
                TimelineItem::Action { action, operator: self.operator, failure }
            }
            None => TimelineItem::Step(Step {
                kind: named(&self.kind)?,
                detail: self.detail,
                cause: self.cause.0,
            }),
        };
        Ok(TimelineEntry { at: self.created_at, item })
    }
}

impl Store {
    /// The latest entries of an order's timeline, oldest first.
    pub async fn timeline(&self, order: &Order, limit: u16) -> Result<Vec<TimelineEntry>> {
        let filter = AnomalyFilter { order_id: Some(order.id.clone()), ..AnomalyFilter::default() };
        let anomalies =
            self.anomalies(&Scope::All, &filter, &Cursor { after: None, limit }).await?;
        let anomalies = anomalies.into_iter().flat_map(|page| page.items).map(|anomaly| {
            TimelineEntry { at: anomaly.created_at, item: TimelineItem::Anomaly(anomaly.into()) }
        });
        let others = self.run(|mut db| async move {
            let mut entries = steps(&mut db, order, limit.into()).await?;
            entries.extend(messages(&mut db, order, limit.into()).await?);
            entries.extend(events(&mut db, order, limit.into()).await?);
            entries.extend(attempts(&mut db, order, limit.into()).await?);
            Ok(entries)
        });
        let mut entries = others.await?;
        entries.extend(anomalies);
        entries.sort_by_key(|entry| entry.at);
        Ok(entries.split_off(entries.len().saturating_sub(limit.into())))
    }

    /// Adds a step to an order's timeline without touching the order.
    pub async fn add_step(&self, order_id: &str, step: &Step) -> Result<()> {
        let insert = sqlx::query!(
            "insert into steps (order_id, kind, detail, cause) values ($1, $2, $3, $4::text::json)",
            order_id,
            step.kind.as_str(),
            step.detail,
            stored::json(step.cause.as_ref()),
        );
        self.execute(insert).await.map(drop)
    }
}

// Each of these reads an order's latest rows of one table, and gives them oldest first.

async fn steps(db: &mut PgConnection, order: &Order, limit: i64) -> Result<Vec<TimelineEntry>> {
    let select = sqlx::query_as!(
        StepRow,
        "select created_at, kind, detail, cause, action, operator from steps
         where order_id = $1 order by created_at desc, id desc limit $2",
        order.id,
        limit,
    );
    select.fetch_all(db).await?.into_iter().rev().map(StepRow::into_entry).collect()
}

async fn messages(db: &mut PgConnection, order: &Order, limit: i64) -> Result<Vec<TimelineEntry>> {
    let select = sqlx::query!(
        r#"select received_at, source, fields as "fields: Json<Fields>", repeats from messages
           where order_id = $1 order by received_at desc, id desc limit $2"#,
        order.id,
        limit,
    );
    let mut entries = Vec::new();
    for row in select.fetch_all(db).await?.into_iter().rev() {
        let fields = row.fields.map(|json| json.0);
        let item =
            TimelineItem::Message { source: named(&row.source)?, fields, repeats: row.repeats };
        entries.push(TimelineEntry { at: row.received_at, item });
    }
    Ok(entries)
}

async fn events(db: &mut PgConnection, order: &Order, limit: i64) -> Result<Vec<TimelineEntry>> {
    let select = sqlx::query!(
        "select created_at, id, type as kind from events
         where order_id = $1 order by created_at desc, serial desc limit $2",
        order.id,
        limit,
    );
    let mut entries = Vec::new();
    for row in select.fetch_all(db).await?.into_iter().rev() {
        let item = TimelineItem::Event { id: row.id, kind: named(&row.kind)? };
        entries.push(TimelineEntry { at: row.created_at, item });
    }
    Ok(entries)
}

async fn attempts(db: &mut PgConnection, order: &Order, limit: i64) -> Result<Vec<TimelineEntry>> {
    let select = sqlx::query!(
        "select type as event, attempt.* from events join webhook_attempts attempt on event_id = events.id
         where order_id = $1 order by attempt.created_at desc limit $2",
        order.id,
        limit,
    );
    let mut entries = Vec::new();
    for row in select.fetch_all(db).await?.into_iter().rev() {
        let attempt = Attempt {
            id: row.id,
            event_id: row.event_id,
            url: row.url,
            is_callback: row.is_callback,
            status: row.status,
            error: row.error,
            cause: row.cause.into(),
            duration_ms: row.duration_ms,
            created_at: row.created_at,
        };
        let item = TimelineItem::Attempt { event: named(&row.event)?, attempt: attempt.into() };
        entries.push(TimelineEntry { at: row.created_at, item });
    }
    Ok(entries)
}
