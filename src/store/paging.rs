//! Lists, a part at a time.

use sqlx::PgConnection;

use super::Result;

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
    pub(super) fn rows(&self) -> i64 {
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
