//! Fetching each day's bill. One standing job for each account hands out a job for each day.

use time::{Date, Duration};

use super::Worker;
use crate::domain::{AlertCode, AnomalyCause, FailureReason, Job, Task, clock};
use crate::payments::{Error, Result};
use crate::store::NewAnomaly;

/// From a day's start until its bill is usually ready: 09:00 the next morning.
pub(super) const READY_AFTER: Duration = Duration::hours(33);
/// From a day's start until a missing bill no longer means "not yet".
const OVERDUE_AFTER: Duration = Duration::hours(48);
const GIVE_UP_AFTER: Duration = Duration::days(14);
const RETRY: Duration = Duration::minutes(20);
const OVERDUE_RETRY: Duration = Duration::hours(6);

impl Worker {
    /// Queues every day up to yesterday that has not been queued, and sleeps until tomorrow.
    pub(super) async fn plan_bills(&self, account: &str) -> Result<Option<Duration>> {
        let store = &self.store;
        let now = clock::now();
        let today = clock::day_of(now);
        let yesterday = today - Duration::DAY;
        let first =
            store.last_planned_day(account).await?.map_or(yesterday, |day| day + Duration::DAY);
        let days =
            std::iter::successors(Some(first), |day| day.next_day()).take_while(|day| *day < today);
        let job = |day: Date| {
            let ready_in = clock::start_of(day) + READY_AFTER - now;
            Job::new(Task::Bill { account: account.to_owned(), day })
                .after(ready_in.max(Duration::ZERO))
        };
        store.plan_bills(account, yesterday, days.map(job).collect()).await?;
        Ok(Some(clock::start_of(today) + Duration::DAY + Duration::MINUTE - now))
    }

    pub(super) async fn reconcile(
        &self,
        account: &str,
        day: Date,
        age: Duration,
    ) -> Result<Option<Duration>> {
        let payments = &self.payments;
        let is_overdue = clock::now() > clock::start_of(day) + OVERDUE_AFTER;
        let problem = match payments.reconcile_day(account, day, &|_, _| {}).await {
            Ok(Some(_)) => return Ok(None),
            // Alipay says the same of a bill that is not ready and of a day without trades.
            Ok(None) if is_overdue && payments.reconcile_empty_day(account, day).await? => {
                return Ok(None);
            }
            Ok(None) if !is_overdue => return Ok(Some(RETRY)),
            Ok(None) => FailureReason::NoBill,
            Err(error @ (Error::Alipay(_) | Error::Bill(_))) => error.reason(),
            Err(error) => return Err(error),
        };
        tracing::warn!(account, %day, "no bill yet: {problem}");
        if !is_overdue {
            return Ok(Some(RETRY));
        }
        let subject = format!("{}:{day}:", payments.account(account)?.seller_id);
        let alert = AlertCode::BillUnavailable
            .about(&subject, AnomalyCause::BillUnavailable { day: day.to_string(), why: problem });
        self.store.raise(&[NewAnomaly::alert(&alert, Some(account), None)]).await?;
        Ok((age < GIVE_UP_AFTER).then_some(OVERDUE_RETRY))
    }
}
