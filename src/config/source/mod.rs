//! Where settings come from: TOML, the environment and key files.

pub mod document;
pub mod key_file;
pub mod section;
pub mod text;
