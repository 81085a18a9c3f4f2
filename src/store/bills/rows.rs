//! The bills' own rows. A seller's day has one current bill, which is the last that was compared whole.

use sqlx::PgConnection;
use time::Date;

use crate::domain::{BillRow, Money, Report, RowKind, SearchText};
use crate::store::{Result, Store, column};

const BATCH_ROWS: i64 = 20_000;
/// The last digits of a number are looked for in so many of the latest rows.
const SEARCHED_ROWS: i64 = 20_000;
const MAX_FOUND: i64 = 10;

#[derive(Clone, Copy)]
pub struct BillId(i64);

/// A payment that a bill lists, and that has paid no order.
pub struct UnappliedRow {
    pub account: String,
    pub day: Date,
    pub trade_no: String,
    pub out_trade_no: String,
    pub amount: Money,
}

impl Store {
    pub async fn begin_bill(&self, account: &str, seller_id: &str, day: Date) -> Result<BillId> {
        let insert = sqlx::query_scalar!(
            "insert into bills (account, seller_id, day) values ($1, $2, $3) returning id",
            account,
            seller_id,
            day,
        );
        self.run(|mut db| async move { Ok(BillId(insert.fetch_one(&mut *db).await?)) }).await
    }

    /// `before` says how many rows of the bill came before these.
    pub async fn add_bill_rows(&self, bill: BillId, before: u64, rows: &[BillRow]) -> Result<()> {
        let insert = sqlx::query!(
            "insert into bill_rows
             select $1, $2 + n, amount, fee, is_refund, trade_no, out_trade_no, out_request_no
             from unnest($3::bigint[], $4::bigint[], $5::bool[], $6::text[], $7::text[], $8::text[])
                  with ordinality as new (amount, fee, is_refund, trade_no, out_trade_no, out_request_no, n)",
            bill.0,
            before.cast_signed(),
            &column(rows, |row| row.amount.fen()),
            &column(rows, |row| row.fee.fen()),
            &column(rows, |row| row.kind == RowKind::Refund),
            column(rows, |row| row.trade_no.as_str()) as _,
            column(rows, |row| row.out_trade_no.as_str()) as _,
            column(rows, |row| row.out_request_no.as_deref()) as _,
        );
        self.execute(insert).await.map(drop)
    }

    pub async fn current_bill(&self, seller_id: &str, day: Date) -> Result<Option<BillId>> {
        let select = sqlx::query_scalar!(
            "select id from bills where is_current and seller_id = $1 and day = $2",
            seller_id,
            day
        );
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?.map(BillId)) })
            .await
    }

    /// The rows that follow the first `before`.
    pub async fn bill_rows(&self, bill: BillId, before: u64, count: u16) -> Result<Vec<BillRow>> {
        let select = sqlx::query!(
            "select * from bill_rows where bill = $1 and line > $2 and line <= $2 + $3 order by line",
            bill.0,
            before.cast_signed(),
            i64::from(count),
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let rows = rows.into_iter().map(|row| BillRow {
            kind: if row.is_refund { RowKind::Refund } else { RowKind::Payment },
            trade_no: row.trade_no,
            out_trade_no: row.out_trade_no,
            out_request_no: row.out_request_no,
            amount: Money::from_fen(row.amount),
            fee: Money::from_fen(row.fee),
        });
        Ok(rows.collect())
    }

    /// Those that have this trade_no, and the latest of which either number ends so.
    pub async fn unapplied_rows(&self, text: &SearchText) -> Result<Vec<UnappliedRow>> {
        let select = sqlx::query!(
            r#"select distinct account, day, trade_no as "trade_no!", out_trade_no as "out_trade_no!",
                      amount as "amount!"
               from (select * from bill_rows where trade_no = $1
                     union all
                     select * from (select * from bill_rows order by bill desc, line desc limit $2) latest
                     where right(trade_no, length($1)) = $1
                        or lower(right(out_trade_no, length($1))) = lower($1 collate "C")) as named
               join bills on bills.id = bill and is_current
               where not is_refund and (select id from orders where trade_no = named.trade_no limit 1) is null
               order by day desc limit $3"#,
            text.number,
            SEARCHED_ROWS,
            MAX_FOUND,
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let rows = rows.into_iter().map(|row| UnappliedRow {
            account: row.account,
            day: row.day,
            trade_no: row.trade_no,
            out_trade_no: row.out_trade_no,
            amount: Money::from_fen(row.amount),
        });
        Ok(rows.collect())
    }

    /// The account and day of each bill that differs from an order which has changed since the comparison.
    pub async fn outdated_bills(&self) -> Result<Vec<(String, Date)>> {
        let select = sqlx::query!(
            "select account, day from bills, concat('bill_difference:', seller_id, ':', day, ':') as start
             where is_current and exists (
                 select from anomalies join events using (order_id)
                 where key between start and start || '~' and resolved_at is null
                   and events.created_at > compared_at)"
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        Ok(rows.into_iter().map(|row| (row.account, row.day)).collect())
    }

    /// Deletes some of the bills that are not current, and says whether there may be more. One that may
    /// still be being compared stays.
    pub async fn delete_replaced_bills(&self) -> Result<bool> {
        let delete = sqlx::query!(
            "with old as (
                 select id from bills where not is_current and compared_at < now() - interval '1 day' limit 1
             ), emptied as (
                 delete from bill_rows where ctid = any(array(
                     select ctid from bill_rows where bill = (select id from old) limit $1))
                 returning 1
             ), gone as (
                 delete from bills where id = (select id from old) and (select count(*) from emptied) < $1
             )
             select from old",
            BATCH_ROWS,
        );
        Ok(self.execute(delete).await? > 0)
    }
}

/// Makes the bill that a report is about the current one, unless a later copy has been compared
/// meanwhile. A report of a day without trades has none.
pub(super) async fn make_current(
    tx: &mut PgConnection,
    bill: Option<BillId>,
    report: &Report,
    day: Option<Date>,
) -> Result<()> {
    let id = bill.map(|bill| bill.0);
    sqlx::query!(
        "update bills set is_current = false, compared_at = now()
         where is_current and seller_id = $1 and day = $2 and coalesce(id < $3, true)",
        report.seller_id,
        day,
        id,
    )
    .execute(&mut *tx)
    .await?;
    sqlx::query!(
        "update bills set is_current = true, compared_at = $2, account = $3
         where id = $1 and not exists (select from bills later where later.is_current and later.id > bills.id
                                         and (later.day, later.seller_id) = (bills.day, bills.seller_id))",
        id,
        report.created_at,
        report.account,
    )
    .execute(tx)
    .await?;
    Ok(())
}
