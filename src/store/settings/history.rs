//! Who changed which section, and when.

use sqlx::types::Json;
use sqlx::{Connection, PgConnection};

use super::announcements::{self, Announcement};
use crate::config::{SectionId, SectionKind};
use crate::domain::{SectionChange, Timestamp};
use crate::store::db::error::named;
use crate::store::{Cursor, Page, Result, Store};

/// In place of a section's kind.
const SERVER: &str = "server";

#[derive(Clone)]
pub struct HistoryEntry {
    pub id: String,
    pub at: Timestamp,
    /// `None` for a command.
    pub operator: Option<String>,
    /// `None` for the server's own settings.
    pub section: Option<SectionId>,
    pub change: SectionChange,
}

pub(super) async fn insert(tx: &mut PgConnection, entries: &[HistoryEntry]) -> Result<()> {
    let rows = entries.iter().map(|HistoryEntry { id, operator, section, change, .. }| {
        let (kind, name) = section.as_ref().map_or((SERVER, ""), |it| (it.kind.as_str(), &it.name));
        serde_json::json!({ "id": id, "operator": operator, "kind": kind, "name": name, "change": change })
    });
    let insert = sqlx::query!(
        "insert into settings_history (id, operator, kind, name, change)
         select * from jsonb_to_recordset($1) as new (id text, operator text, kind text, name text, change jsonb)",
        serde_json::Value::from_iter(rows),
    );
    insert.execute(tx).await?;
    Ok(())
}

impl Store {
    /// For a change that is not made in the database.
    pub async fn record_changes(
        &self,
        entries: &[HistoryEntry],
        announcements: &[Announcement],
    ) -> Result<()> {
        self.run(|mut db| async move {
            let mut tx = db.begin().await?;
            insert(&mut tx, entries).await?;
            announcements::insert(&mut tx, announcements).await?;
            Ok(tx.commit().await?)
        })
        .await
    }

    /// Newest first.
    pub async fn settings_history(&self, cursor: &Cursor) -> Result<Page<HistoryEntry>> {
        Ok(cursor.page(self.history_entries(cursor.after.as_deref(), cursor.rows(), None).await?))
    }

    /// Oldest first.
    pub async fn settings_changes(&self, ids: &[String]) -> Result<Vec<HistoryEntry>> {
        let mut entries = self.history_entries(None, i64::MAX, Some(ids)).await?;
        entries.reverse();
        Ok(entries)
    }

    async fn history_entries(
        &self,
        before: Option<&str>,
        limit: i64,
        ids: Option<&[String]>,
    ) -> Result<Vec<HistoryEntry>> {
        let select = sqlx::query!(
            r#"select id, created_at, operator, kind, name, change as "change: Json<SectionChange>"
               from settings_history
               where ($1::text is null or id < $1) and ($3::text[] is null or id = any($3))
               order by id desc limit $2"#,
            before,
            limit,
            ids,
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        let entries = rows.into_iter().map(|row| {
            let kind = (row.kind != SERVER).then(|| named(&row.kind)).transpose()?;
            Ok(HistoryEntry {
                id: row.id,
                at: row.created_at,
                operator: row.operator,
                section: kind.map(|kind| SectionId { kind, name: row.name }),
                change: row.change.0,
            })
        });
        entries.collect()
    }

    /// The sections that are as someone in the console left them: changed, or removed.
    pub async fn sections_last_changed_in_console(&self) -> Result<Vec<SectionId>> {
        let select = sqlx::query!(
            "select kind, name
             from (select distinct on (kind, name) * from settings_history order by kind, name, id desc) latest
             where operator is not null
               and (change->>'kind' = 'removed' or (kind, name) in (select kind, name from settings))"
        );
        let rows = self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await?;
        rows.into_iter()
            .map(|row| Ok(SectionId { kind: named(&row.kind)?, name: row.name }))
            .collect()
    }

    /// Every name that a stored section of this kind has had.
    pub async fn section_names_ever(&self, kind: SectionKind) -> Result<Vec<String>> {
        let select = sqlx::query_scalar!(
            "select distinct name from settings_history where kind = $1",
            kind.as_str()
        );
        self.run(|mut db| async move { Ok(select.fetch_all(&mut *db).await?) }).await
    }
}
