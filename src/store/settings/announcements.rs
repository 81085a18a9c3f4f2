//! Changes that a robot has yet to hear of. They commit with the change, so no restart can lose one.

use sqlx::PgConnection;

use crate::domain::{Job, Task};
use crate::store::jobs::queue;
use crate::store::{Result, Store};

pub struct Announcement {
    pub id: String,
    /// The ids of their entries in the history.
    pub changes: Vec<String>,
    /// Encrypted.
    pub robot: Vec<u8>,
}

pub(super) async fn insert(tx: &mut PgConnection, announcements: &[Announcement]) -> Result<()> {
    for Announcement { id, changes, robot } in announcements {
        let insert =
            sqlx::query!("insert into announcements values ($1, $2, $3)", id, changes, robot);
        insert.execute(&mut *tx).await?;
        queue::insert(tx, &[Job::new(Task::Announce { id: id.clone() })]).await?;
    }
    Ok(())
}

impl Store {
    pub async fn announcement(&self, id: &str) -> Result<Option<Announcement>> {
        let select = sqlx::query_as!(Announcement, "select * from announcements where id = $1", id);
        self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) }).await
    }

    pub async fn drop_announcement(&self, id: &str) -> Result<()> {
        self.execute(sqlx::query!("delete from announcements where id = $1", id)).await.map(drop)
    }
}
