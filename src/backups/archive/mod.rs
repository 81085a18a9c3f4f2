//! A backup's file: a tar, inside `age` if there is a passphrase. docs/backups.md describes the format,
//! which every later release has to read.

mod read;
mod write;

use std::collections::BTreeMap;
use std::io::{self, Read};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use tokio_util::sync::CancellationToken;

pub use self::read::{Keep, Unpacked, read};
pub use self::write::write;
use super::error::{BackupError, Result};
use crate::store::DumpFacts;

const FORMAT: u32 = 1;
/// The first entry, so that a backup from a newer release is refused at once.
const MANIFEST: &str = "manifest.json";
const DUMP: &str = "database.dump";
/// The last entry. It covers all the others.
const CHECKSUMS: &str = "SHA256SUMS";
pub const CONFIG: &str = "daozhang.toml";
pub const SECRET_KEY: &str = "secret.key";
pub const KEYS_FOLDER: &str = "keys/";

/// The small entries, by name.
pub type Files = BTreeMap<String, Vec<u8>>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    format: u32,
    /// The version that took it.
    daozhang: String,
    pub public_url: String,
    #[serde(flatten)]
    pub dump: DumpFacts,
}

impl Manifest {
    pub fn new(public_url: &str, dump: DumpFacts) -> Self {
        let daozhang = env!("CARGO_PKG_VERSION").to_owned();
        Self { format: FORMAT, daozhang, public_url: public_url.to_owned(), dump }
    }
}

/// Hashes what is read through it, and fails once `stop` is cancelled.
struct Hashing<'a, R> {
    inner: R,
    hash: Sha256,
    stop: &'a CancellationToken,
}

impl<'a, R> Hashing<'a, R> {
    fn new(inner: R, stop: &'a CancellationToken) -> Self {
        Self { inner, hash: Sha256::new(), stop }
    }

    /// As `sha256sum` writes it.
    fn line(self, name: &str) -> String {
        format!("{}  {name}\n", hex::encode(self.hash.finalize()))
    }
}

impl<R: Read> Read for Hashing<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.stop.is_cancelled() {
            return Err(io::Error::other(BackupError::Stopped));
        }
        let count = self.inner.read(buffer)?;
        self.hash.update(buffer.get(..count).unwrap_or_default());
        Ok(count)
    }
}

/// Runs work that blocks. Its token is cancelled if the caller goes away, so a shutdown does not wait for it.
pub async fn blocking<T: Send + 'static>(
    work: impl FnOnce(&CancellationToken) -> Result<T> + Send + 'static,
) -> Result<T> {
    let stop = CancellationToken::new();
    let _stops = stop.clone().drop_guard();
    tokio::task::spawn_blocking(move || work(&stop)).await.unwrap_or(Err(BackupError::Stopped))
}

#[cfg(test)]
mod tests;
