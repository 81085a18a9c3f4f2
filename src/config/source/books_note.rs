//! The comment by which a config remembers that it has books, and where. It is in the config itself, since
//! that is the one file which people copy. A comment can be appended safely, and older releases ignore it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use super::text;

const START: &str = "# daozhang-books: ";
const EXPLANATION: &str = "\
    # 下面这行表示这份配置已经有数据了。数据不见时，服务不会悄悄地从空数据开始。\n\
    # The next line says that this config has books. If they go missing, no empty ones take their place.";

/// The place that the last note in a config's text names.
pub(super) fn find(text: &str) -> Option<String> {
    text.lines().rev().find_map(|line| Some(line.trim().strip_prefix(START)?.to_owned()))
}

/// What goes at the end of a config. Empty for one that has no books.
pub fn text_for(place: Option<&str>) -> String {
    let note =
        |place: &str| format!("\n{EXPLANATION}\n{START}{}\n", place.replace(char::is_control, " "));
    place.map(note).unwrap_or_default()
}

/// Does nothing if the file has this very note.
pub fn append(config: &Path, place: &str) -> io::Result<()> {
    let mut file = File::options().read(true).append(true).open(config)?;
    file.lock()?;
    let mut so_far = Vec::new();
    file.read_to_end(&mut so_far)?;
    let note = text_for(Some(place));
    if find(&text::decode(&so_far)) == find(&note) {
        return Ok(());
    }
    file.write_all(&text::encode_like(&so_far, &note))?;
    file.sync_all()
}
