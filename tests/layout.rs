//! The rules in docs/architecture.md that the compiler does not check.

#![allow(clippy::unwrap_used)]

use std::path::{Path, PathBuf};

/// From the top down. A layer may import only the layers after it.
const LAYERS: [&str; 15] = [
    "cli", "demo", "sandbox", "runtime", "http", "jobs", "backups", "payments", "settings",
    "store", "alipay", "epay", "wire", "config", "domain",
];

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The files of a layer that hold these words, unit tests aside.
fn files_with(layer: &str, words: &str) -> Vec<PathBuf> {
    let holds = |path: &PathBuf| {
        let text = std::fs::read_to_string(path).unwrap();
        text.split("#[cfg(test)]\nmod tests {").next().unwrap().contains(words)
    };
    let is_test = |path: &PathBuf| path.iter().any(|part| part == "tests" || part == "tests.rs");
    files(&Path::new("src").join(layer))
        .into_iter()
        .filter(|path| !is_test(path))
        .filter(holds)
        .collect()
}

#[track_caller]
fn assert_none(found: &[PathBuf], fault: &str) {
    assert!(found.is_empty(), "{fault}: {found:?}");
}

#[test]
fn every_folder_is_a_layer() {
    for entry in std::fs::read_dir("src").unwrap().map(Result::unwrap) {
        let name = entry.file_name();
        assert!(entry.path().is_file() || LAYERS.iter().any(|layer| *layer == name), "{name:?}");
    }
}

#[test]
fn imports_point_down() {
    for (depth, layer) in LAYERS.iter().enumerate() {
        for above in LAYERS.iter().take(depth) {
            assert_none(
                &files_with(layer, &format!("crate::{above}")),
                &format!("imports {above}"),
            );
        }
        assert_none(&files_with(layer, "use crate::{"), "hides its layers in one `use`");
    }
}

#[test]
fn reading_a_config_knows_nothing_of_its_sections() {
    assert_none(&files_with("config/source", "config::sections"), "imports what imports it");
}

#[test]
fn sql_is_only_in_the_store_and_axum_only_above_the_jobs() {
    for layer in LAYERS.iter().filter(|layer| **layer != "store") {
        assert_none(&files_with(layer, "sqlx::query"), "has SQL");
    }
    for layer in LAYERS.iter().skip_while(|layer| **layer != "jobs") {
        assert_none(&files_with(layer, "axum"), "uses axum");
    }
}

#[test]
fn handlers_have_no_access_to_all_shops() {
    assert_none(&files_with("http", "SystemAccess"), "could reach any shop's orders");
}

#[test]
fn only_the_macro_chooses_between_two_texts_in_rust() {
    let found = LAYERS.iter().flat_map(|layer| files_with(layer, "lang.of("));
    assert_eq!(Vec::from_iter(found), [Path::new("src/domain/i18n.rs")]);
}
