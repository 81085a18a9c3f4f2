//! Writing large files without filling the disk that the database needs.

use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};

use tokio::io::AsyncWriteExt;

use super::error::{BackupError, Result};
use crate::domain::Size;
use crate::store::{Disk, DumpFacts};

/// Fails unless the folder's disk has this much room above its reserve.
pub fn ensure(folder: &Path, bytes: u64) -> Result<()> {
    let disk = Disk::of(folder).map_err(BackupError::writing(folder))?;
    let needed = Size(disk.reserve().0.saturating_add(bytes));
    match disk.free < needed {
        true => Err(BackupError::NoRoom { folder: folder.into(), free: disk.free, needed }),
        false => Ok(()),
    }
}

/// For the tables, an empty cluster, and the write-ahead log, which PostgreSQL keeps near 1 GB at most.
pub fn ensure_for_database(folder: &Path, facts: &DumpFacts) -> Result<()> {
    let tables = facts.database_bytes;
    ensure(
        folder,
        tables.0.saturating_add(tables.min(Size::megabytes(1024)).0 + Size::megabytes(64).0),
    )
}

/// A file without a name, so that nothing is left of it after a crash. It goes in the folder, or in the
/// nearest one above that exists: `/tmp` may be memory.
pub fn scratch_file(folder: &Path) -> Result<File> {
    let folder = std::path::absolute(folder).map_err(BackupError::writing(folder))?;
    let nearest = folder.ancestors().find(|it| it.exists()).unwrap_or(&folder);
    tempfile::tempfile_in(nearest).map_err(BackupError::writing(nearest))
}

/// A scratch file that takes a stream of unknown length.
pub struct Spool {
    folder: PathBuf,
    file: tokio::fs::File,
}

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        Ok(Self { folder: folder.into(), file: scratch_file(folder)?.into() })
    }

    pub async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        ensure(&self.folder, bytes.len() as u64)?;
        self.file.write_all(bytes).await.map_err(BackupError::writing(&self.folder))
    }

    /// Ready to be read from its start.
    pub async fn finish(mut self) -> Result<File> {
        self.file.flush().await.map_err(BackupError::writing(&self.folder))?;
        let mut file = self.file.into_std().await;
        file.rewind().map_err(BackupError::reading)?;
        Ok(file)
    }
}
