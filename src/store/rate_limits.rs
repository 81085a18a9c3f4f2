//! Rate limits that hold over all instances.

use time::Duration;

use super::{Result, Store, micros};

/// Allows `burst` uses at once, and one more for each `interval` that passes.
#[derive(Clone, Copy)]
pub struct Rate {
    pub burst: u32,
    pub interval: Duration,
}

impl Rate {
    /// A number of uses a second, of which two seconds' worth can be saved up.
    pub fn per_second(uses: u32) -> Self {
        Self { burst: 2 * uses, interval: Duration::SECOND / uses }
    }
}

/// A token bucket. It is stored under its key, as a row of the table `budgets`.
pub struct RateLimit {
    key: String,
    rate: Rate,
}

impl RateLimit {
    pub fn new(key: String, rate: Rate) -> Self {
        Self { key, rate }
    }
}

impl Store {
    /// Takes one use from a limit. False if there is none left.
    pub async fn try_acquire(&self, limit: &RateLimit) -> Result<bool> {
        let acquire = sqlx::query!(
            "insert into budgets (key, full_at)
             values ($1, now() + $2::bigint * interval '1 microsecond')
             on conflict (key) do update
             set full_at = greatest(budgets.full_at, now()) + $2 * interval '1 microsecond'
             where budgets.full_at <= clock_timestamp() + $3::bigint * interval '1 microsecond'",
            limit.key,
            micros(limit.rate.interval),
            micros(limit.rate.interval * limit.rate.burst.saturating_sub(1)),
        );
        Ok(self.execute(acquire).await? == 1)
    }

    /// Gives back a use that turned out not to count.
    pub async fn release(&self, limit: &RateLimit) -> Result<()> {
        let update = sqlx::query!(
            "update budgets set full_at = full_at - $2::bigint * interval '1 microsecond' where key = $1",
            limit.key,
            micros(limit.rate.interval),
        );
        self.execute(update).await.map(drop)
    }

    /// Deletes the buckets that are full again.
    pub async fn delete_full_rate_limits(&self) -> Result<()> {
        let sweep = sqlx::query!("delete from budgets where full_at < now()");
        self.execute(sweep).await.map(drop)
    }
}
