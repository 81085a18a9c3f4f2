//! Marking anomalies as dealt with, one or many at a time.

use crate::domain::AnomalyCode;
use crate::store::db::error::named;
use crate::store::{Result, Scope, Store};

const BATCH_ROWS: i64 = 2000;

/// The open anomalies of one code.
pub struct AnomalyGroup {
    pub code: AnomalyCode,
    pub count: i64,
    /// When the latest was raised, as a count that only rises.
    pub latest: i64,
}

pub enum Selection {
    Ids(Vec<String>),
    /// The anomalies of an [`AnomalyGroup`] that the operator was shown, and none that has come since.
    AnomalyGroup {
        code: AnomalyCode,
        latest: i64,
    },
}

impl Store {
    pub async fn dismiss(&self, id: &str) -> Result<()> {
        let update = sqlx::query!(
            "update anomalies set resolved_at = now(), dismissed = true
             where id = $1 and resolved_at is null",
            id
        );
        self.execute(update).await.map(drop)
    }

    /// The largest first.
    pub async fn anomaly_groups(&self, scope: &Scope) -> Result<Vec<AnomalyGroup>> {
        let select = sqlx::query!(
            r#"select code, count(*) as "count!", max(raised) as "latest!" from anomalies
               where resolved_at is null and ($1::text[] is null or shop = any($1))
                 and ($2 or order_id is not null)
               group by code order by 2 desc, code"#,
            scope.shops(),
            scope.sees_unscoped(),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let groups = rows.into_iter().map(|row| {
            Ok(AnomalyGroup { code: named(&row.code)?, count: row.count, latest: row.latest })
        });
        groups.collect()
    }

    /// Dismisses some of a selection, each with an `OperatorAction::Resolve` in the audit trail, and
    /// says how many. It passes over those that have to be settled.
    pub async fn dismiss_many(
        &self,
        scope: &Scope,
        selection: &Selection,
        operator: Option<&str>,
    ) -> Result<u64> {
        let (ids, code, latest) = match selection {
            Selection::Ids(ids) => (&ids[..], "", 0),
            Selection::AnomalyGroup { code, latest } => (&[][..], code.as_str(), *latest),
        };
        let stuck = AnomalyCode::all().filter(|code| !code.can_be_dismissed());
        let dismiss = sqlx::query!(
            "with dismissed as (
                 update anomalies set resolved_at = now(), dismissed = true
                 where id = any(array(
                     select id from anomalies
                     where resolved_at is null and (id = any($1) or code = $2 and raised <= $3)
                       and code <> all($4) and ($5::text[] is null or shop = any($5))
                       and ($6 or order_id is not null)
                     limit $7 for update skip locked))
                 returning order_id, code
             )
             insert into steps (order_id, kind, detail, action, operator)
             select order_id, 'operator', 'resolve ' || code,
                    json_build_object('name', 'resolve', 'code', code), $8
             from dismissed",
            ids,
            code,
            latest,
            Vec::from_iter(stuck.map(|code| code.as_str())) as _,
            scope.shops(),
            scope.sees_unscoped(),
            BATCH_ROWS,
            operator,
        );
        self.execute(dismiss).await
    }
}
