//! Where settings come from: TOML, the environment and key files.

pub mod books_note;
pub mod document;
pub mod key_file;
pub mod ownership;
pub mod section;
pub mod table;
pub mod text;

/// `NAME_file` names a file. Its twin, `NAME`, holds the content itself.
pub const FILE_SUFFIX: &str = "_file";
