//! The stored sections, and the revision that they make up together.

use sqlx::Connection;

use super::announcements::{self, Announcement};
use super::history::{self, HistoryEntry};
use crate::config::SectionId;
use crate::store::db::error::named;
use crate::store::{Result, Store, column};

pub struct SealedSection {
    pub id: SectionId,
    pub version: String,
    pub sealed: Vec<u8>,
}

/// All that one save writes.
pub struct SettingsCommit<'a> {
    /// The revision that it was worked out from.
    pub based_on: &'a str,
    pub revision: &'a str,
    pub written: &'a [SealedSection],
    pub removed: &'a [SectionId],
    pub history: &'a [HistoryEntry],
    pub announcements: &'a [Announcement],
    /// The digest of a one-time link that the save uses up.
    pub link: Option<&'a str>,
}

impl Store {
    /// Empty until something has been saved.
    pub async fn settings_revision(&self) -> Result<String> {
        let select = sqlx::query_scalar!("select revision from settings_revision");
        let found = self.run(|mut db| async move { Ok(select.fetch_optional(&mut *db).await?) });
        Ok(found.await?.unwrap_or_default())
    }

    /// False before the migration that makes the tables.
    pub async fn can_store_settings(&self) -> Result<bool> {
        let select = sqlx::query!("select where to_regclass('settings_revision') is not null");
        Ok(self.execute(select).await? > 0)
    }

    /// The revision and its sections. One statement reads both, so they belong together.
    pub async fn sealed_sections(&self) -> Result<(String, Vec<SealedSection>)> {
        let select = sqlx::query!(
            r#"select revision, kind as "kind?", name as "name?", version as "version?",
                      sealed as "sealed?"
               from settings_revision left join settings on true"#
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let revision = rows.first().map(|row| row.revision.clone()).unwrap_or_default();
        let mut sections = Vec::new();
        for row in rows {
            let (Some(kind), Some(name), Some(version), Some(sealed)) =
                (row.kind, row.name, row.version, row.sealed)
            else {
                continue;
            };
            let id = SectionId { kind: named(&kind)?, name };
            sections.push(SealedSection { id, version, sealed });
        }
        Ok((revision, sections))
    }

    /// False if another save has come first, or the link is gone. The revision's row is the lock.
    pub async fn commit_settings(&self, commit: SettingsCommit<'_>) -> Result<bool> {
        let SettingsCommit { based_on, revision, written, removed, history, announcements, link } =
            commit;
        let advance = sqlx::query!(
            "insert into settings_revision (revision) values ($2)
             on conflict (only_row) do update set revision = $2 where settings_revision.revision = $1",
            based_on,
            revision,
        );
        let use_link =
            sqlx::query!("delete from logins where digest = $1 and expires_at > now()", link);
        let write = sqlx::query!(
            "with gone as (delete from settings
                           where (kind, name) in (select * from unnest($5::text[], $6::text[])))
             insert into settings select * from unnest($1::text[], $2::text[], $3::text[], $4::bytea[])
             on conflict (kind, name) do update set version = excluded.version, sealed = excluded.sealed",
            column(written, |it| it.id.kind.as_str()) as _,
            column(written, |it| it.id.name.as_str()) as _,
            column(written, |it| it.version.as_str()) as _,
            column(written, |it| it.sealed.as_slice()) as _,
            column(removed, |id| id.kind.as_str()) as _,
            column(removed, |id| id.name.as_str()) as _,
        );
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            if advance.execute(&mut *tx).await?.rows_affected() == 0
                || link.is_some() && use_link.execute(&mut *tx).await?.rows_affected() == 0
            {
                tx.rollback().await?;
                return Ok(false);
            }
            write.execute(&mut *tx).await?;
            history::insert(&mut tx, history).await?;
            announcements::insert(&mut tx, announcements).await?;
            tx.commit().await?;
            Ok(true)
        })
        .await
    }
}
