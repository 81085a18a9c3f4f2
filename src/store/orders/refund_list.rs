//! Refunds across orders, as the console lists and exports them.

use sqlx::Connection;
use time::{Date, Duration};

use crate::domain::{FailureReason, Money, RefundOrigin, Timestamp, clock};
use crate::store::db::error::named;
use crate::store::db::paging::plan_for_these_values;
use crate::store::{Cursor, Page, Result, Scope, Store, Stored};

/// How long a failed refund is pointed out, unless its order gets another.
const FAILURES_SHOWN_FOR: Duration = Duration::days(7);

#[derive(Clone, Copy)]
pub enum RefundFilter {
    /// Those that the takings count from one day in Beijing to another.
    Counted { from: Option<Date>, to: Option<Date> },
    /// Ours that Alipay has lately refused for good.
    Failed,
}

pub struct ListedRefund {
    pub id: String,
    pub order_id: String,
    pub out_trade_no: String,
    pub trade_no: String,
    pub subject: String,
    pub shop: String,
    pub account: String,
    pub out_request_no: Option<String>,
    pub origin: RefundOrigin,
    pub amount: Money,
    pub reason: Option<String>,
    pub problem: Option<FailureReason>,
    /// As the takings count it.
    pub at: Timestamp,
    /// Negative where Alipay gave a fee back. `None` until a stored bill has it.
    pub fee: Option<Money>,
}

impl Store {
    /// Newest first.
    pub async fn refunds(
        &self,
        scope: &Scope,
        filter: RefundFilter,
        cursor: &Cursor,
    ) -> Result<Page<ListedRefund>> {
        let (from, to, failed_since) = match filter {
            RefundFilter::Counted { from, to } => (from, to, None),
            RefundFilter::Failed => (None, None, Some(clock::now() - FAILURES_SHOWN_FOR)),
        };
        let select = sqlx::query!(
            r#"select refund.id, order_id, out_trade_no, subject, shop, account, out_request_no, origin,
                      refund.amount, reason, problem, cause,
                      coalesce(second_trade_no, trade_no, '') as "trade_no!",
                      coalesce(refunded_at, refund.created_at) as "at!",
                      (select fee from bill_rows billed join bills on bills.id = bill and is_current
                       where billed.trade_no = orders.trade_no and is_refund and billed.amount = refund.amount
                         and coalesce(billed.out_request_no = refund.out_request_no, true)
                       order by abs(day - coalesce(refunded_at, refund.created_at)::date) limit 1) as fee
               from refunds refund join orders on orders.id = order_id
               where ($1::timestamptz is null or coalesce(refunded_at, refund.created_at) >= $1)
                 and ($2::timestamptz is null or coalesce(refunded_at, refund.created_at) < $2)
                 and case when $3::timestamptz is null
                     then refund.status = 'succeeded' and second_trade_no is null
                     else refund.status = 'failed' and origin = 'api' and stage = 'calling'
                          and coalesce(quiet_at, refund.created_at) > $3
                          and not exists (select from refunds later
                                          where later.order_id = refund.order_id and later.position > refund.position
                                            and later.second_trade_no is not distinct from refund.second_trade_no)
                     end
                 and ($4::text is null or (coalesce(refunded_at, refund.created_at), refund.id)
                      < ((select coalesce(refunded_at, created_at) from refunds where id = $4), $4))
                 and ($5::text[] is null or shop || '' = any($5))
               order by coalesce(refunded_at, refund.created_at) desc, refund.id desc limit $6"#,
            from.map(clock::start_of),
            to.and_then(Date::next_day).map(clock::start_of),
            failed_since,
            cursor.after,
            scope.shops(),
            cursor.rows(),
        );
        let rows = self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            plan_for_these_values(&mut tx).await?;
            Ok(select.fetch_all(&mut *tx).await?)
        });
        let refunds = rows.await?.into_iter().map(|row| {
            Ok(ListedRefund {
                id: row.id,
                order_id: row.order_id,
                out_trade_no: row.out_trade_no,
                trade_no: row.trade_no,
                subject: row.subject,
                shop: row.shop,
                account: row.account,
                out_request_no: row.out_request_no,
                origin: named(&row.origin)?,
                amount: Money::from_fen(row.amount),
                reason: row.reason,
                problem: Stored::from(row.cause).or_english(row.problem),
                at: row.at,
                fee: row.fee.map(Money::from_fen),
            })
        });
        Ok(cursor.page(refunds.collect::<Result<_>>()?))
    }
}
