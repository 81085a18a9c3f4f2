//! Taking one backup. It gets its name only once it has been read back whole.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use super::archive::{self, Keep, Manifest};
use super::error::{BackupError, Result};
use super::folder::{self, BackupFile};
use super::name::{Name, Purpose, books_tag};
use super::room::{self, Spool};
use super::{Backups, config_files};
use crate::config::{Server, ownership};
use crate::domain::{Size, clock};
use crate::store::{DumpFacts, Store};

/// A tar needs each entry's size first, so the dump waits in a scratch file.
pub(super) async fn dump_into(
    folder: &Path,
    store: &Store,
    server: &Server,
) -> Result<(File, DumpFacts)> {
    let mut spool = Spool::new(folder)?;
    let mut dump = store.dump(server).await?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        let count = dump.read(&mut buffer).await?;
        let Some(bytes) = buffer.get(..count).filter(|bytes| !bytes.is_empty()) else { break };
        spool.write(bytes).await?;
    }
    let facts = dump.finish().await?;
    Ok((spool.finish().await?, facts))
}

impl Backups<'_> {
    /// Into the folder of backups, which it prunes unless told to keep all.
    pub async fn take(&self, purpose: Purpose, prunes: bool) -> Result<BackupFile> {
        let dir = &self.settings.dir;
        ownership::create_private_folder(dir).map_err(BackupError::writing(dir))?;
        if prunes {
            folder::make_room(dir, &books_tag(self.store.books_begun_at().await?));
        }
        let file = self.take_into(dir, purpose).await?;
        if prunes {
            folder::prune(dir, &file.name, self.settings.keep);
        }
        Ok(file)
    }

    pub async fn take_into(&self, dir: &Path, purpose: Purpose) -> Result<BackupFile> {
        // A name has only the second.
        if folder::list(dir).iter().any(|it| it.name.taken_at == clock::now().truncate_to_second())
        {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
        }
        let (draft, manifest) = self.write_draft(dir, purpose).await?;
        let taken_at = manifest.dump.taken_at.truncate_to_second();
        let books = books_tag(manifest.dump.books_begun_at);
        let name =
            Name { taken_at, books, purpose, is_encrypted: self.settings.passphrase.is_some() };
        let path =
            std::path::absolute(dir.join(name.to_string())).map_err(BackupError::writing(dir))?;
        let size = match publish(draft, &path) {
            // Another process has taken one in the same second, and read it back too.
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                path.metadata().map(|twin| Size(twin.len()))
            }
            published => published,
        };
        let size = size.map_err(BackupError::writing(&path))?;
        tracing::info!(orders = manifest.dump.totals.orders, "backup {name} is good");
        Ok(BackupFile { name, path, size })
    }

    /// Into a file of the caller's choice, which is no part of the routine.
    pub async fn take_to(&self, path: &Path) -> Result<Size> {
        let path = std::path::absolute(path).map_err(BackupError::writing(path))?;
        let (draft, _) = self.write_draft(&path.with_file_name(""), Purpose::Routine).await?;
        publish(draft, &path).map_err(BackupError::writing(&path))
    }

    async fn write_draft(&self, dir: &Path, purpose: Purpose) -> Result<(NamedTempFile, Manifest)> {
        let draft = folder::draft_in(dir)?;
        let (dump, facts) = dump_into(dir, self.store, self.server).await?;
        // After the dump, so that a secret key which was made meanwhile is there.
        let (files, fault) = config_files::gather(self.document, self.server, self.store).await?;
        // A lost key may be the very reason for the restore.
        if let Some(fault) = fault.filter(|_| purpose != Purpose::BeforeRestore) {
            return Err(fault);
        }
        room::ensure(dir, dump.metadata().map_err(BackupError::reading)?.len())?;
        let manifest = Manifest::new(&self.server.site.0, facts);
        let (dir, passphrase) = (dir.to_owned(), self.settings.passphrase.clone());
        archive::blocking(move |stop| {
            let file = draft.as_file();
            archive::write(
                WithinRoom { file, folder: &dir },
                (&manifest, &files, &dump),
                passphrase.as_ref(),
                stop,
            )
            .and_then(|()| file.sync_all())
            .map_err(|error| error.downcast().unwrap_or_else(BackupError::writing(&dir)))?;
            drop(dump);
            forget_cached(file);
            let read = archive::read(file, passphrase.as_slice(), Keep::Nothing, stop)?;
            (read.files == files).then_some((draft, manifest)).ok_or(BackupError::Damaged)
        })
        .await
    }
}

/// The database may grow while a backup is written.
struct WithinRoom<'a> {
    file: &'a File,
    folder: &'a Path,
}

impl Write for WithinRoom<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        room::ensure(self.folder, bytes.len() as u64).map_err(io::Error::other)?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// So that reading it back reads the disk.
fn forget_cached(file: &File) {
    #[cfg(target_os = "linux")]
    let _ =
        nix::fcntl::posix_fadvise(file, 0, 0, nix::fcntl::PosixFadviseAdvice::POSIX_FADV_DONTNEED);
}

/// It replaces no file.
fn publish(draft: NamedTempFile, path: &Path) -> io::Result<Size> {
    let file = draft.persist_noclobber(path)?;
    File::open(path.with_file_name(""))?.sync_all()?;
    Ok(Size(file.metadata()?.len()))
}
