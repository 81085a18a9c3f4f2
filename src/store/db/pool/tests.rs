use std::panic::Location;

use futures_util::future::try_join_all;

use super::*;
use crate::store::private::PrivatePostgres;

async fn value(pool: &Arc<Pool>, sql: &'static str) -> Result<i32> {
    let work = |mut db: Db| async move { Ok(sqlx::query_scalar(sql).fetch_one(&mut *db).await?) };
    pool.lend(Location::caller(), work).await
}

async fn pools() -> (Arc<Pool>, Arc<Pool>, impl Sized) {
    let folder = tempfile::tempdir().unwrap();
    let postgres = PrivatePostgres::start_in(folder.path()).await.unwrap();
    let (pool, hot) = Pool::pair(&Address::new(&postgres.url("postgres"), None).unwrap().into(), 3);
    (pool, hot, (postgres, folder))
}

#[tokio::test]
async fn a_crowd_gets_no_more_than_the_limit_and_a_quiet_spell_leaves_one_connection() {
    let (pool, _, _server) = pools().await;
    let crowd = (0..9).map(|_| value(&pool, "select pg_backend_pid() from pg_sleep(0.02)"));
    let backends = std::collections::BTreeSet::from_iter(try_join_all(crowd).await.unwrap());
    assert!((2..=3).contains(&backends.len()), "{backends:?}");

    let last = value(&pool, "select pg_backend_pid()").await.unwrap();
    for idle in pool.idle().iter_mut().rev().skip(1) {
        idle.moved_at -= LONGEST_IDLE;
    }

    assert_eq!(value(&pool, "select pg_backend_pid()").await.unwrap(), last);
    assert_eq!(pool.idle().len(), 1);
}

#[tokio::test]
async fn work_that_leaves_a_transaction_fails_or_is_cancelled_leaves_no_lock_and_no_error_behind() {
    let (pool, other, _server) = pools().await;
    for ending in ["select 1", "select 1 / 0", "select 1 / (length(pg_sleep(0.3)::text))"] {
        let has_lock = sync::Notify::new();
        let work = async |mut db: Db| {
            let mut tx = db.begin().await?;
            sqlx::raw_sql("select pg_advisory_xact_lock(1)").execute(&mut *tx).await?;
            if ending.contains("pg_sleep") {
                has_lock.notify_one();
            }
            Ok(sqlx::raw_sql(ending).execute(&mut *tx).await?)
        };
        tokio::select! {
            done = pool.lend(Location::caller(), work) => assert_eq!(done.is_ok(), ending == "select 1"),
            () = has_lock.notified() => {}
        }

        let takes_lock =
            "select 1 from set_config('lock_timeout', '3s', true), pg_advisory_xact_lock(1)";
        assert_eq!(value(&other, takes_lock).await.unwrap(), 1, "{ending}");
        assert_eq!(value(&pool, "select 2").await.unwrap(), 2, "{ending}");
    }
}
