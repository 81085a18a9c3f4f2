//! Lists, a part at a time.

use sqlx::PgConnection;

use time::Duration;

use crate::domain::{clock, id};
use crate::store::Result;

/// Allows for a restored installation's clock being behind that of the one that was lost.
const LOST_CURSOR_MARGIN: Duration = Duration::DAY;

/// Which part of a list to give.
#[derive(Clone, Debug)]
pub struct Cursor {
    pub after: Option<String>,
    pub limit: u16,
}

pub struct Page<T> {
    pub items: Vec<T>,
    pub has_more: bool,
}

impl Cursor {
    pub const FIRST: Self = Self { after: None, limit: 1 };

    /// One row more than is wanted shows whether there are more.
    pub(in crate::store) fn rows(&self) -> i64 {
        i64::from(self.limit) + 1
    }

    pub fn page<T>(&self, mut items: Vec<T>) -> Page<T> {
        let has_more = items.len() > self.limit.into();
        items.truncate(self.limit.into());
        Page { items, has_more }
    }
}

/// The right index for a query with optional filters depends on which of them are given.
pub async fn plan_for_these_values(tx: &mut PgConnection) -> Result<()> {
    sqlx::query!("set local plan_cache_mode = force_custom_plan").execute(tx).await?;
    Ok(())
}

/// After a restore from backup, a reader's cursor can name something that was lost. Ids begin with
/// their time, so one that reads on from the id given here skips nothing, though it sees some twice.
pub fn resume_from(prefix: &str, lost_id: &str) -> Option<String> {
    let made_at = id::time_of(prefix, lost_id)?.min(clock::now());
    Some(id::lowest(prefix, made_at - LOST_CURSOR_MARGIN))
}
