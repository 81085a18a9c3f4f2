//! Advisory locks.

use sqlx::PgConnection;

use super::error::Result;
use crate::domain::id;

const LOCK_NAMESPACE: i32 = i32::from_be_bytes(*b"dzhg");

/// Each is held to the end of a transaction.
#[derive(Clone, Copy)]
pub enum Lock {
    Feed = 1,
    Anomalies = 2,
    Number = 3,
}

impl Lock {
    pub async fn take(self, db: &mut PgConnection) -> Result<()> {
        lock(db, LOCK_NAMESPACE, self as i32).await
    }

    /// Each subject has a lock of this kind to itself, but for a chance collision.
    pub async fn take_for(self, db: &mut PgConnection, subject: &[&str]) -> Result<()> {
        let digest = u128::from_str_radix(&id::digest(subject.iter().copied()), 16);
        lock(db, LOCK_NAMESPACE + self as i32, digest.unwrap_or_default() as i32).await
    }
}

async fn lock(db: &mut PgConnection, namespace: i32, key: i32) -> Result<()> {
    sqlx::query!("select from pg_advisory_xact_lock($1, $2)", namespace, key).execute(db).await?;
    Ok(())
}
