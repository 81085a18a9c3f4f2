//! Small text files, in whichever way an editor has saved them.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, GB18030, UTF_8, UTF_16BE, UTF_16LE};

use super::ownership;
use crate::config::error::SettingProblem;
use crate::domain::{SystemError, localized};

const MAX_FILE_BYTES: u64 = 1 << 20;

pub fn read(file: &Path) -> Result<String, SettingProblem> {
    read_bytes(file).map(|bytes| decode(&bytes))
}

pub fn read_bytes(file: &Path) -> Result<Vec<u8>, SettingProblem> {
    let mut bytes = Vec::new();
    File::open(file)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| match error.kind() {
            ErrorKind::PermissionDenied => SettingProblem::Forbidden,
            _ => SettingProblem::Unreadable { why: error.into() },
        })?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(SettingProblem::FileTooLarge);
    }
    Ok(bytes)
}

localized! {
    pub enum WriteError {
        CannotWrite { path: PathBuf, why: SystemError } =>
            "无法写入 {path}：{why}",
            "cannot write {path}: {why}";
    }
}

impl std::error::Error for WriteError {}

/// Writes a file that only its owner can read. A reader sees all of it or none.
pub fn write_private(file: &Path, content: impl AsRef<[u8]>) -> Result<(), WriteError> {
    let write = || {
        let folder = std::path::absolute(file)?.with_file_name("");
        let mut draft = tempfile::NamedTempFile::new_in(&folder)?;
        draft.write_all(content.as_ref())?;
        ownership::give_to_owner(draft.as_file(), &folder)?;
        draft.as_file().sync_all()?;
        draft.persist(file)?;
        File::open(folder)?.sync_all()
    };
    write().map_err(|error| WriteError::CannotWrite { path: file.into(), why: error.into() })
}

/// Decodes a whole file, ends its lines with `\n`, and drops the marks that editors leave in it.
pub fn decode(bytes: &[u8]) -> String {
    let (text, ..) = detect(bytes).decode(bytes);
    text.replace("\r\n", "\n").replace('\r', "\n").replace(['\u{feff}', '\u{200b}', '\x1a'], "")
}

/// Text to go at the end of a file: in its encoding, with its line ends, and on a line of its own.
pub fn encode_like(file: &[u8], text: &str) -> Vec<u8> {
    let encoding = detect(file);
    let (so_far, ..) = encoding.decode(file);
    let text = format!("{}{text}", if so_far.ends_with('\n') { "" } else { "\n" });
    let text = if so_far.contains("\r\n") { text.replace('\n', "\r\n") } else { text };
    match encoding.name() {
        "UTF-16LE" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "UTF-16BE" => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding.encode(&text).0.into_owned(),
    }
}

/// The encoding of a file that starts with these bytes: as marked, else UTF-16 or UTF-8 if it
/// looks so, else GBK, which Chinese Windows calls ANSI.
pub fn detect(start: &[u8]) -> &'static Encoding {
    if let Some((marked, _)) = Encoding::for_bom(start) {
        return marked;
    }
    let zeros = |from: usize| start.iter().skip(from).step_by(2).filter(|&&b| b == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    if even.max(odd) > start.len() / 16 {
        return if odd > even { UTF_16LE } else { UTF_16BE };
    }
    match std::str::from_utf8(start) {
        Err(error) if error.error_len().is_some() => GB18030,
        _ => UTF_8,
    }
}
