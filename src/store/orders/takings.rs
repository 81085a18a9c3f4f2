//! The takings. The schema's triggers keep them, so reading them costs the same however many orders
//! there are.

use sqlx::migrate::Migrate;
use sqlx::{AssertSqlSafe, PgConnection};
use time::Date;

use crate::domain::{Figures, Money, Takings};
use crate::store::{Result, Scope, Store};

const BATCH_ROWS: i64 = 50_000;

impl Store {
    /// From `first` to `last` in Beijing, by Alipay's times.
    pub async fn takings(&self, scope: &Scope, first: Date, last: Date) -> Result<Takings> {
        let select = sqlx::query!(
            r#"select day as "day!", shop as "shop!", sum(payments)::bigint as "payments!",
                      sum(paid)::bigint as "paid!", sum(refunded)::bigint as "refunded!",
                      sum(fees)::bigint as fees
               from (select day, shop, payments, paid, refunded, null::bigint as fees from takings
                     union all
                     select day, shop, payments, paid, refunded, null from takings_log
                     union all
                     select day, shop, 0, 0, 0, amount from billed_fees) as parts
               where day between $1 and $2 and ($3::text[] is null or shop = any($3))
               group by day, shop
               having sum(paid) <> 0 or sum(refunded) <> 0 or sum(fees) <> 0"#,
            first,
            last,
            scope.shops(),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let entries = rows.into_iter().map(|row| {
            let [paid, refunded] = [row.paid, row.refunded].map(Money::from_fen);
            let fees = row.fees.map(Money::from_fen);
            ((row.day, row.shop), Figures { payments: row.payments, paid, refunded, fees })
        });
        Ok(Takings(entries.collect()))
    }

    /// Whether anything had been paid by the end of a day.
    pub async fn has_taken_by(&self, day: Date) -> Result<bool> {
        let select = sqlx::query!(
            "select from takings where day <= $1 union all select from takings_log where day <= $1 limit 1",
            day
        );
        Ok(self.execute(select).await? > 0)
    }

    /// On how many days the sums differ from the orders, as after loading a dump into tables that exist.
    pub async fn miscounted_days(&self) -> Result<i64> {
        let select =
            sqlx::query_scalar!(r#"select count(distinct day) as "days!" from takings_errors()"#);
        Ok(select.fetch_one(&mut self.connect_without_limit().await?).await?)
    }

    /// Makes the sums agree with the orders, and says whether any was wrong. Payments can go on
    /// meanwhile.
    pub async fn recount_takings(&self) -> Result<bool> {
        let mut db = self.connect_without_limit().await?;
        db.lock().await?;
        let correct = sqlx::query!("insert into takings_log select * from takings_errors()");
        Ok(correct.execute(&mut db).await?.rows_affected() > 0)
    }

    /// Reading every order can take longer than a pool's connection may.
    pub(in crate::store) async fn connect_without_limit(&self) -> Result<PgConnection> {
        let (mut db, _) = self.connect_alone().await?;
        sqlx::raw_sql(AssertSqlSafe(self.address.search_path())).execute(&mut db).await?;
        Ok(db)
    }

    /// Moves some of the log into the sums, and says whether there may be more.
    pub async fn sum_takings(&self) -> Result<bool> {
        let moved = sqlx::query_scalar!(
            r#"with moved as (
                   delete from takings_log
                   where ctid = any(array(select ctid from takings_log limit $1)) returning *
               ), summed as (
                   insert into takings
                   select day, shop, sum(payments), sum(paid), sum(refunded) from moved
                   group by day, shop order by day, shop
                   on conflict (day, shop) do update
                   set payments = takings.payments + excluded.payments,
                       paid = takings.paid + excluded.paid,
                       refunded = takings.refunded + excluded.refunded
               )
               select count(*) = $1 as "is_full!" from moved"#,
            BATCH_ROWS,
        );
        self.run(|mut db| async move { Ok(moved.fetch_one(&mut *db).await?) }).await
    }
}
