//! Which of EPay's three scripts a path means.

#[derive(Clone, Copy, PartialEq)]
pub enum Script {
    Submit,
    Mapi,
    Api,
}

const NAMES: [(&str, Script); 3] =
    [("submit", Script::Submit), ("mapi", Script::Mapi), ("api", Script::Api)];

impl Script {
    /// The last script in a path that has nothing but slashes and scripts, such as
    /// `//submit.php/mapi.php`.
    pub fn alone_in(path: &str) -> Option<Self> {
        let names = path.trim_end_matches('/').strip_suffix(".php")?.split(".php");
        let scripts = names.map(|name| Self::named(name.trim_start_matches('/')));
        scripts.collect::<Option<Vec<_>>>()?.pop()
    }

    /// The last script that is named anywhere in a path, with or without `.php`.
    pub fn last_in(path: &str) -> Option<Self> {
        path.to_lowercase().replace(".php", "/").rsplit('/').find_map(Self::named)
    }

    fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|(known, _)| *known == name).map(|(_, script)| *script)
    }
}
