//! Writing a backup's file.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};

use age::Encryptor;
use secrecy::SecretString;
use tokio_util::sync::CancellationToken;

use super::{CHECKSUMS, DUMP, Files, Hashing, MANIFEST, Manifest};

/// scrypt then takes 16 MB, and as much again for reading back. With age's own choice it takes 256 MB or
/// more, which a small server lacks.
const WORK_FACTOR: u8 = 14;

pub fn write(
    output: impl Write,
    contents: (&Manifest, &Files, &File),
    passphrase: Option<&SecretString>,
    stop: &CancellationToken,
) -> io::Result<()> {
    let output = BufWriter::with_capacity(1 << 16, output);
    let Some(passphrase) = passphrase else { return pack(output, contents, stop)?.flush() };
    let mut recipient = age::scrypt::Recipient::new(passphrase.clone());
    recipient.set_work_factor(WORK_FACTOR);
    let encryptor =
        Encryptor::with_recipients([&recipient as _].into_iter()).map_err(io::Error::other)?;
    pack(encryptor.wrap_output(output)?, contents, stop)?.finish()?.flush()
}

fn pack<W: Write>(
    output: W,
    (manifest, files, mut dump): (&Manifest, &Files, &File),
    stop: &CancellationToken,
) -> io::Result<W> {
    let mut tar = tar::Builder::new(output);
    let mut add = |name: &str, size: u64, content: &mut dyn Read| {
        let mut header = tar::Header::new_gnu();
        header.set_size(size);
        header.set_mode(0o600);
        header.set_mtime(manifest.dump.taken_at.unix_timestamp().unsigned_abs());
        let mut content = Hashing::new(content, stop);
        tar.append_data(&mut header, name, &mut content).map(|()| content.line(name))
    };
    let described = serde_json::to_string_pretty(manifest)? + "\n";
    let mut checksums = add(MANIFEST, described.len() as u64, &mut described.as_bytes())?;
    for (name, content) in files {
        checksums += &add(name, content.len() as u64, &mut content.as_slice())?;
    }
    checksums += &add(DUMP, dump.metadata()?.len(), &mut dump)?;
    add(CHECKSUMS, checksums.len() as u64, &mut checksums.as_bytes())?;
    tar.into_inner()
}
