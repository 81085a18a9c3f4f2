//! The language that commands speak. Logs, `--json` and the API are always in English.

use std::ffi::OsString;
use std::sync::LazyLock;

use crate::domain::{Lang, Localize};

/// The language of this process. It is found before the arguments are parsed, since help and usage
/// errors need it.
pub fn current() -> Lang {
    static LANG: LazyLock<Lang> =
        LazyLock::new(|| choose(std::env::args_os(), |name| std::env::var(name).ok()));
    *LANG
}

pub fn text(message: impl Localize) -> String {
    message.localize(current())
}

/// `--lang`, or else the first of POSIX's three variables that is set.
fn choose(
    arguments: impl Iterator<Item = OsString>,
    variable: impl Fn(&str) -> Option<String>,
) -> Lang {
    let mut arguments =
        arguments.map(|it| it.to_string_lossy().into_owned()).take_while(|it| it != "--");
    let mut asked = None;
    while let Some(argument) = arguments.next() {
        if argument == "--lang" {
            asked = arguments.next();
        } else if let Some(tag) = argument.strip_prefix("--lang=") {
            asked = Some(tag.to_owned());
        }
    }
    let is_set = |value: &String| !value.is_empty();
    let locale = || {
        ["LC_ALL", "LC_MESSAGES", "LANG"].into_iter().find_map(|name| variable(name).filter(is_set))
    };
    let read = |tag: String| Lang::from_tag(&tag);
    asked.and_then(read).or_else(|| locale().and_then(read)).unwrap_or(Lang::English)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::Lang::{Chinese, English};

    #[test]
    fn the_flag_wins_and_then_the_first_variable_that_is_set() {
        for (arguments, variables, expected) in [
            ("check", "", English),
            ("check", "LANG=zh_CN.UTF-8", Chinese),
            ("check", "LC_ALL= LC_MESSAGES=zh_TW LANG=en_US", Chinese),
            ("check", "LC_ALL=C.UTF-8 LANG=zh_CN.UTF-8", English),
            ("--lang zh check", "LC_ALL=en_US", Chinese),
            ("check --lang=zh-CN", "", Chinese),
            ("check --lang en", "LANG=zh_CN", English),
            ("check --lang fr", "LANG=zh_CN", Chinese),
            ("explain -- --lang=zh", "", English),
        ] {
            let variable = |name: &str| {
                let mut pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
                pairs.find(|(known, _)| *known == name).map(|(_, value)| value.to_owned())
            };
            let found = choose(arguments.split(' ').map(OsString::from), variable);
            assert_eq!(found, expected, "{variables} {arguments}");
        }
    }
}
