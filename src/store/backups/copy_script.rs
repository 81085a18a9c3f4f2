//! Feeding a database from the script that `pg_restore --data-only` prints. Only the rows and the
//! sequences' values are taken from it. So a dump can go into any schema, and none of its SQL is run.

use sqlx::PgConnection;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt};

use super::client;
use crate::store::Result;

/// A longer line is read in pieces.
const PIECE_BYTES: u64 = 256 << 10;

#[derive(Debug, PartialEq)]
pub enum Statement<'a> {
    Copy { table: &'a str, columns: &'a str },
    SetSequence { name: &'a str, value: i64, is_called: bool },
}

pub fn parse(line: &str) -> Option<Statement<'_>> {
    if let Some(rest) = line.strip_prefix("COPY ") {
        let (name, columns) = rest.strip_suffix(") FROM stdin;\n")?.rsplit_once(" (")?;
        return Some(Statement::Copy { table: name.rsplit('.').next()?, columns });
    }
    let arguments = line.strip_prefix("SELECT pg_catalog.setval('")?.strip_suffix(");\n")?;
    let (name, rest) = arguments.rsplit_once("', ")?;
    let (value, is_called) = rest.split_once(", ")?;
    let (value, is_called) = (value.parse().ok()?, is_called.parse().ok()?);
    Some(Statement::SetSequence { name: name.rsplit('.').next()?, value, is_called })
}

struct Script<R> {
    input: R,
    piece: Vec<u8>,
}

impl<R: AsyncBufRead + Unpin> Script<R> {
    /// Reads up to a line's end. False at the end of the script.
    async fn advance(&mut self) -> Result<bool> {
        self.piece.clear();
        let mut input = (&mut self.input).take(PIECE_BYTES);
        let read = input.read_until(b'\n', &mut self.piece).await;
        Ok(read.map_err(|error| client::failed("pg_restore", error))? > 0)
    }

    /// The next of a table's rows. False once they have ended.
    async fn rows(&mut self, batch: &mut Vec<u8>) -> Result<bool> {
        batch.clear();
        while batch.len() < PIECE_BYTES as usize {
            let is_new_line = self.piece.ends_with(b"\n");
            if !self.advance().await? {
                return Err(client::failed("pg_restore", "its output ends within a table"));
            }
            if is_new_line && self.piece == b"\\.\n" {
                return Ok(false);
            }
            batch.extend(&self.piece);
        }
        Ok(true)
    }
}

/// Passes over any other table than these.
pub async fn feed(
    db: &mut PgConnection,
    input: impl AsyncBufRead + Unpin,
    tables: &[&str],
) -> Result<()> {
    let is_a_list =
        |text: &str| text.bytes().all(|b| b.is_ascii_alphanumeric() || b"_\", ".contains(&b));
    let mut script = Script { input, piece: Vec::new() };
    let mut batch = Vec::new();
    while script.advance().await? {
        let line = String::from_utf8_lossy(&script.piece).into_owned();
        match parse(&line) {
            Some(Statement::Copy { table, columns }) if tables.contains(&table) => {
                if !is_a_list(columns) {
                    return Err(client::failed("pg_restore", format!("{table} has odd columns")));
                }
                let mut copy =
                    db.copy_in_raw(&format!("copy {table} ({columns}) from stdin")).await?;
                let mut has_more = true;
                while has_more {
                    has_more = script.rows(&mut batch).await?;
                    copy.send(batch.as_slice()).await?;
                }
                copy.finish().await?;
            }
            Some(Statement::Copy { .. }) => while script.rows(&mut batch).await? {},
            Some(Statement::SetSequence { name, value, is_called }) => {
                let set = sqlx::query!(
                    "select setval(objid, $2, $3) from pg_depend
                     where objid = to_regclass($1) and deptype in ('a', 'i')
                       and refobjid in (select to_regclass(unnest($4::text[])))",
                    name,
                    value,
                    is_called,
                    tables as _,
                );
                if set.fetch_optional(&mut *db).await?.is_none() {
                    return Err(client::failed(
                        "pg_restore",
                        format!("{name} is not a known sequence"),
                    ));
                }
            }
            None => {}
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_statement_is_read_whatever_its_schema_is_called() {
        assert_eq!(
            parse("COPY \"a.b (c\".events (id, \"position\") FROM stdin;\n"),
            Some(Statement::Copy { table: "events", columns: "id, \"position\"" })
        );
        assert_eq!(
            parse("SELECT pg_catalog.setval('\"it'', s\".steps_id_seq', 41, true);\n"),
            Some(Statement::SetSequence { name: "steps_id_seq", value: 41, is_called: true })
        );
        assert_eq!(parse("COPY public.orders (id) FROM PROGRAM 'id';\n"), None);
    }
}
