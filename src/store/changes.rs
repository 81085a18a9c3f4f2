//! Commits changed orders together with everything that the changes bring with them.

use sqlx::{PgConnection, Postgres, Transaction};

use super::anomalies::{self, NewAnomaly};
use super::events::{self, NewEvent};
use super::{Result, Store, jobs, rows};
use crate::domain::{Effects, Job, JobKind, Order, Step, clock, id};

/// An order under its lock: as it was read, as it is now, and what follows from the difference.
pub struct Locked {
    before: Order,
    pub order: Order,
    pub effects: Effects,
}

impl Locked {
    pub fn new(order: Order) -> Self {
        Self { before: order.clone(), order, effects: Effects::default() }
    }
}

impl Store {
    /// Writes the orders with their events, jobs and alerts, adds the `anomalies`, and commits.
    pub(super) async fn commit(
        &self,
        mut tx: Transaction<'_, Postgres>,
        locked: &[Locked],
        mut anomalies: Vec<NewAnomaly>,
    ) -> Result<()> {
        let changed = locked.iter().filter(|one| one.order != one.before);
        let changed: Vec<&Order> = changed.map(|one| &one.order).collect();
        if !changed.is_empty() {
            rows::save_orders(&mut tx, &changed).await?;
        }

        let (mut events, mut jobs) = (Vec::new(), Vec::new());
        for one @ Locked { order, effects, .. } in locked {
            save_details(&mut tx, one).await?;
            jobs.extend(effects.jobs.iter().cloned());
            events.extend(self.render_events(one)?);
            let about_order =
                |alert| NewAnomaly::alert(alert, Some(&order.account), Some(&order.id));
            anomalies.extend(effects.alerts.iter().map(about_order));
        }
        jobs.extend(events.iter().flat_map(|event| self.deliveries(&event.id)));

        events::insert(&mut tx, &events).await?;
        let any_due = jobs.iter().any(|job| !job.delay.is_positive());
        jobs::insert(&mut tx, jobs).await?;
        // Last, because it takes a lock that all writers of anomalies share.
        anomalies::insert(&mut tx, &anomalies).await?;
        for Locked { order, effects, .. } in locked {
            for key in &effects.cleared {
                anomalies::clear(&mut tx, &order.id, key).await?;
            }
        }
        tx.commit().await?;
        if any_due {
            self.new_jobs.notify_one();
        }
        Ok(())
    }

    fn render_events(&self, Locked { order, effects, .. }: &Locked) -> Result<Vec<NewEvent>> {
        let render = |event: &crate::domain::Event| {
            let id = id::new("evt");
            let body = event.body(&id, clock::now(), order, &self.audience.site);
            let body = serde_json::to_string(&body)?;
            Ok(NewEvent { id, order_id: order.id.clone(), kind: event.kind, body })
        };
        effects.events.iter().map(render).collect()
    }

    /// One job for each endpoint.
    pub fn deliveries(&self, event_id: &str) -> impl Iterator<Item = Job> {
        self.audience.endpoints.iter().map(|target| Job::new(JobKind::Webhook, target, event_id))
    }

    /// Adds a line to an order's story, or to the service's, without touching any order.
    pub async fn note(&self, order_id: Option<&str>, step: &Step) -> Result<()> {
        self.run(|mut db| async move { insert_step(&mut db, order_id, step).await }).await
    }
}

async fn save_details(db: &mut PgConnection, locked: &Locked) -> Result<()> {
    let Locked { before, order, effects } = locked;
    for (position, refund) in (0..).zip(&order.refunds) {
        if !before.refunds.contains(refund) {
            rows::save_refund(db, &order.id, position, refund).await?;
        }
    }
    for step in &effects.steps {
        insert_step(db, Some(&order.id), step).await?;
    }
    Ok(())
}

async fn insert_step(db: &mut PgConnection, order_id: Option<&str>, step: &Step) -> Result<()> {
    sqlx::query!(
        "insert into steps (order_id, kind, detail) values ($1, $2, $3)",
        order_id,
        step.kind.as_str(),
        step.detail,
    )
    .execute(db)
    .await?;
    Ok(())
}
