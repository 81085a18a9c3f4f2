use std::io::{Cursor, Seek, Write};

use serde_json::json;

use super::*;

const DUMPED: &[u8] = b"what pg_dump wrote";

fn manifest() -> Manifest {
    let facts = json!({
        "taken_at": "2026-01-31T19:00:00Z", "books_begun_at": "2026-01-01T00:00:00Z", "migration": 7,
        "postgres": 15, "database_bytes": 9000,
        "totals": { "orders": 2, "payments": 1, "paid": "18.50", "refunded": "0.00" },
    });
    Manifest::new("https://pay.example.com", serde_json::from_value(facts).unwrap())
}

fn files() -> Files {
    [CONFIG, SECRET_KEY, "keys/1-app.key"].map(|name| (name.to_owned(), name.into())).into()
}

fn written(manifest: &Manifest, passphrase: Option<&str>) -> Vec<u8> {
    let (mut dump, mut bytes) = (tempfile::tempfile().unwrap(), Vec::new());
    dump.write_all(DUMPED).and_then(|()| dump.rewind()).unwrap();
    let passphrase = passphrase.map(Into::into);
    write(&mut bytes, (manifest, &files(), &dump), passphrase.as_ref(), &CancellationToken::new())
        .unwrap();
    bytes
}

fn opened(bytes: &[u8], passphrases: &[&str]) -> Result<(Manifest, Files, Vec<u8>)> {
    let passphrases = Vec::from_iter(passphrases.iter().map(|it| (*it).into()));
    let keep = Keep::InFolder(env!("CARGO_MANIFEST_DIR").as_ref());
    let Unpacked { manifest, files, dump } =
        read(Cursor::new(bytes), &passphrases, keep, &CancellationToken::new())?;
    let mut dumped = Vec::new();
    dump.unwrap().read_to_end(&mut dumped).unwrap();
    Ok((manifest, files, dumped))
}

#[test]
fn no_cut_is_accepted_and_no_changed_byte_changes_what_is_read() {
    let (whole, expected) =
        (written(&manifest(), None), Ok((manifest(), files(), DUMPED.to_vec())));
    assert_eq!(opened(&whole, &[]), expected);
    for index in 0..whole.len() {
        assert!(opened(&whole[..index], &[]).is_err(), "cut at {index}");
        let mut altered = whole.clone();
        altered[index] ^= 1;
        // Only the padding between the entries means nothing.
        let read = opened(&altered, &[]);
        assert!(read.is_err() || whole[index] == 0 && read == expected, "altered at {index}");
    }
}

#[test]
fn an_encrypted_backup_opens_only_whole_and_with_its_passphrase() {
    let mut whole = written(&manifest(), Some("西湖龙井 is a tea"));
    assert_eq!(opened(&whole, &["another", "西湖龙井 is a tea"]).unwrap().2, DUMPED);
    assert_eq!(opened(&whole, &[]), Err(BackupError::NeedsPassphrase));
    assert_eq!(opened(&whole, &["another"]), Err(BackupError::WrongPassphrase));
    assert_eq!(
        opened(&whole[..whole.len() - 1], &["西湖龙井 is a tea"]),
        Err(BackupError::Damaged)
    );
    whole[3000] ^= 1;
    assert_eq!(opened(&whole, &["西湖龙井 is a tea"]), Err(BackupError::Damaged));
}

#[test]
fn a_later_format_or_migration_is_refused_as_newer() {
    let mut migrated = manifest();
    migrated.dump.migration = crate::store::latest_version() + 1;
    for manifest in [Manifest { format: FORMAT + 1, ..manifest() }, migrated] {
        assert!(matches!(
            opened(&written(&manifest, None), &[]),
            Err(BackupError::FromNewerRelease { .. })
        ));
    }
}

#[test]
fn an_entry_that_could_lead_outside_the_folder_is_refused() {
    use tar::EntryType::{Link, Regular, Symlink};
    let whole = written(&manifest(), None);
    for (name, kind) in [
        ("../app.key", Regular),
        ("/etc/cron.d/job", Regular),
        ("keys/../../app.key", Regular),
        ("keys/..", Regular),
        ("keys/a/b", Regular),
        ("keys/app.key", Symlink),
        ("keys/app.key", Link),
        (CONFIG, Regular),
    ] {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(0);
        header.set_cksum();
        let (entries, end) = whole.split_at(whole.len() - 1024);
        let altered = [entries, header.as_bytes(), end].concat();
        assert_eq!(opened(&altered, &[]), Err(BackupError::OddEntry { name: format!("{name:?}") }));
    }
}
