//! How each seller's day stands: its latest report, and which of its differences are still open.

use std::collections::HashSet;

use sqlx::types::Json;
use time::Date;

use super::reports::with_causes;
use crate::domain::{AlertCode, Difference, Report};
use crate::store::{Result, Store};

#[derive(Clone)]
pub struct DayResult {
    pub report: Report,
    /// The keys of its anomalies that are not resolved.
    open: HashSet<String>,
}

impl DayResult {
    /// Whether a difference is still to be dealt with.
    pub fn has_open(&self) -> bool {
        !self.open.is_empty()
    }

    pub fn is_open(&self, difference: &Difference) -> bool {
        self.open.contains(&self.report.key_of(difference))
    }
}

/// Which days are wanted.
pub enum Days {
    Since(Date),
    One(Date),
    /// So many that have a report. They come without their lists of differences.
    Latest {
        before: Option<Date>,
        count: i64,
    },
}

impl Store {
    /// The newest day first.
    pub async fn day_results(&self, days: Days) -> Result<Vec<DayResult>> {
        let (first, end, count) = match days {
            Days::Since(day) => (Some(day), None, None),
            Days::One(day) => (Some(day), day.next_day(), None),
            Days::Latest { before, count } => (None, before, Some(count)),
        };
        let select = sqlx::query!(
            r#"select case when $3::bigint is null then report::jsonb
                           else report::jsonb || '{"differences": []}' end as "report!: Json<Report>",
                      case when $3 is null then causes end as causes,
                      array(select key from anomalies
                            where key between start and start || '~' and resolved_at is null) as "open!"
               from (select distinct on (day, report->>'seller_id') day, report, causes,
                            concat($4::text, report->>'seller_id', ':', day, ':') as start
                     from reconciliations
                     where day in (select distinct day from reconciliations
                                   where daterange($1, $2) @> day order by day desc limit $3)
                     order by day, report->>'seller_id', id desc) latest
               order by day desc, start"#,
            first,
            end,
            count,
            AlertCode::BillDifference.key(""),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let results = rows.into_iter().map(|row| DayResult {
            report: with_causes(row.report.0, row.causes),
            open: row.open.into_iter().collect(),
        });
        Ok(results.collect())
    }
}
