//! Reading a backup's file to its end, and checking all of it. No entry is written under its own name.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::Path;

use age::{DecryptError, Decryptor};
use secrecy::SecretString;
use serde::Deserialize;
use tokio_util::sync::CancellationToken;

use super::{
    CHECKSUMS, CONFIG, DUMP, FORMAT, Files, Hashing, KEYS_FOLDER, MANIFEST, Manifest, SECRET_KEY,
};
use crate::backups::error::{BackupError, Result};
use crate::backups::room;
use crate::domain::id;
use crate::store::latest_version;

/// That of the `age` command, which takes 256 MB.
const MAX_WORK_FACTOR: u8 = 18;
/// For all entries but the dump.
const MAX_SMALL_BYTES: u64 = 16 << 20;
const MAX_ENTRIES: usize = 2000;
const BLOCK_BYTES: usize = 512;

/// What to do with the dump.
#[derive(Clone, Copy)]
pub enum Keep<'a> {
    Nothing,
    InFolder(&'a Path),
}

pub struct Unpacked {
    pub manifest: Manifest,
    pub files: Files,
    /// A scratch file, if the dump was kept.
    pub dump: Option<File>,
}

/// Each of the passphrases is tried.
pub fn read(
    input: impl Read + Seek,
    passphrases: &[SecretString],
    keep: Keep,
    stop: &CancellationToken,
) -> Result<Unpacked> {
    let mut input = BufReader::with_capacity(1 << 16, input);
    input.rewind().map_err(BackupError::reading)?;
    if !input.fill_buf().map_err(BackupError::reading)?.starts_with(b"age-encryption.org/") {
        return unpack(input, keep, stop);
    }
    let mut refusal = BackupError::NeedsPassphrase;
    for passphrase in passphrases {
        let mut identity = age::scrypt::Identity::new(passphrase.clone());
        identity.set_max_work_factor(MAX_WORK_FACTOR);
        input.rewind().map_err(BackupError::reading)?;
        let decryptor = Decryptor::new_buffered(&mut input);
        match decryptor.and_then(|it| it.decrypt([&identity as _].into_iter())) {
            Ok(plain) => return unpack(plain, keep, stop),
            Err(DecryptError::DecryptionFailed) => refusal = BackupError::WrongPassphrase,
            Err(DecryptError::ExcessiveWork { .. }) => return Err(BackupError::TooMuchWork),
            Err(_) => return Err(BackupError::Damaged),
        }
    }
    Err(refusal)
}

/// The system's own errors have a number. The others are age's and tar's findings.
fn damage(error: io::Error) -> BackupError {
    match error.raw_os_error() {
        Some(_) => BackupError::reading(error),
        None => BackupError::Damaged,
    }
}

fn unpack(mut input: impl Read, keep: Keep, stop: &CancellationToken) -> Result<Unpacked> {
    let mut first = Vec::new();
    input.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut first).map_err(damage)?;
    if !first.starts_with(MANIFEST.as_bytes()) {
        return Err(BackupError::NotABackup);
    }
    let mut tar = tar::Archive::new(first.chain(input));
    let (mut files, mut manifest, mut dump) = (Files::new(), None, None);
    let mut checksums = BTreeSet::new();
    let mut small_bytes = 0_u64;
    for (index, entry) in tar.entries().map_err(damage)?.raw(true).enumerate() {
        let entry = entry.map_err(damage)?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let (kind, size) = (entry.header().entry_type(), entry.size());
        small_bytes = small_bytes.saturating_add(if name == DUMP { 0 } else { size });
        let is_repeated = files.contains_key(&name) || name == DUMP && dump.is_some();
        let is_too_much = small_bytes > MAX_SMALL_BYTES || index >= MAX_ENTRIES;
        if !kind.is_file() || !is_expected(&name) || is_repeated || is_too_much {
            return Err(BackupError::OddEntry { name: format!("{name:?}") });
        }
        let mut content = Hashing::new(entry, stop);
        if name == DUMP {
            dump = Some(take_dump(&mut content, size, keep)?);
        } else {
            let bytes = files.entry(name.clone()).or_default();
            content.read_to_end(bytes).map_err(damage)?;
            if name == MANIFEST {
                manifest = Some(read_manifest(bytes)?);
            }
        }
        checksums.extend((name != CHECKSUMS).then(|| content.line(&name)));
    }
    // age proves that nothing was cut off only at its very end. A tar ends in a second empty block.
    let mut rest = tar.into_inner().take(1 << 20);
    let has_end = io::copy(&mut rest, &mut io::sink()).map_err(damage)? >= BLOCK_BYTES as u64;

    files.remove(MANIFEST);
    let listed = String::from_utf8_lossy(&files.remove(CHECKSUMS).unwrap_or_default()).into_owned();
    let agrees = BTreeSet::from_iter(listed.split_inclusive('\n').map(str::to_owned)) == checksums;
    match manifest.zip(dump) {
        Some((manifest, dump)) if has_end && agrees && files.contains_key(CONFIG) => {
            Ok(Unpacked { manifest, files, dump })
        }
        _ => Err(BackupError::Damaged),
    }
}

fn is_expected(name: &str) -> bool {
    let is_key = |name: &str| !name.starts_with('.') && id::is_plain(&name.replace('.', "_"), 80);
    [MANIFEST, CONFIG, SECRET_KEY, DUMP, CHECKSUMS].contains(&name)
        || name.strip_prefix(KEYS_FOLDER).is_some_and(is_key)
}

fn read_manifest(bytes: &[u8]) -> Result<Manifest> {
    /// What every later format keeps.
    #[derive(Deserialize)]
    struct Release {
        format: u32,
        daozhang: String,
        #[serde(default)]
        migration: i64,
    }
    let release: Release = serde_json::from_slice(bytes).map_err(|_| BackupError::Damaged)?;
    if release.format > FORMAT || release.migration > latest_version() {
        return Err(BackupError::FromNewerRelease {
            version: release.daozhang.escape_debug().collect(),
        });
    }
    serde_json::from_slice(bytes).map_err(|_| BackupError::Damaged)
}

fn take_dump(content: &mut impl Read, size: u64, keep: Keep) -> Result<Option<File>> {
    let Keep::InFolder(folder) = keep else {
        return io::copy(content, &mut io::sink()).map(|_| None).map_err(damage);
    };
    room::ensure(folder, size)?;
    let mut file = room::scratch_file(folder)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        let count = content.read(&mut buffer).map_err(damage)?;
        let Some(bytes) = buffer.get(..count).filter(|bytes| !bytes.is_empty()) else { break };
        file.write_all(bytes).map_err(BackupError::writing(folder))?;
    }
    file.rewind().map_err(BackupError::reading)?;
    Ok(Some(file))
}
