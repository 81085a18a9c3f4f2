//! Moving the private cluster to a newer major version of PostgreSQL, by way of a dump.

use std::path::PathBuf;

use super::error::Result;
use super::restore::store_on;
use super::{room, take};
use crate::config::{PrivateDatabase, Server};
use crate::domain::Lang;
use crate::store::private::Maintenance;
use crate::store::{Age, DumpFile};

pub enum Upgraded {
    IsNewest { major: u32 },
    Moved { from: u32, to: u32, orders: i64, old_folder: PathBuf },
}

/// The old cluster is kept, as it was.
pub async fn upgrade_postgres(
    settings: &PrivateDatabase,
    server: &Server,
    lang: Lang,
) -> Result<Upgraded> {
    let maintenance = Maintenance::begin(settings)?;
    let present = maintenance.start_present(lang).await?;
    let from = present.programs.major;
    if present.programs.newest <= from {
        return Ok(Upgraded::IsNewest { major: from });
    }
    let store = store_on(&present, server)?;
    store.inspect().await?;
    let (file, facts) = take::dump_into(&settings.data_dir, &store, server).await?;
    drop(present);

    room::ensure_for_database(&settings.data_dir, &facts)?;
    let next = maintenance.start_next(lang).await?;
    let to = next.programs.major;
    let store = store_on(&next, server)?;
    store
        .begin_migration()
        .await?
        .load(DumpFile { file, facts: &facts }, Age::Current, server)
        .await?;
    let old_folder = maintenance.switch_to(next)?.unwrap_or_default();
    Ok(Upgraded::Moved { from, to, orders: facts.totals.orders, old_folder })
}
