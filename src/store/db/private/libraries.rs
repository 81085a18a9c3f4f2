//! Naming the packages that a fetched PostgreSQL lacks. The loader names only the first missing library.

use std::collections::BTreeSet;
use std::path::Path;

use super::programs::command;
use crate::domain::localized;

/// How a library's name begins, and its package on Debian or Ubuntu, and on Red Hat.
const PACKAGES: [(&str, &str, &str); 9] = [
    ("libxml2", "libxml2", "libxml2"),
    ("libssl", "libssl3", "openssl-libs"),
    ("libcrypto", "libssl3", "openssl-libs"),
    ("libgssapi", "libgssapi-krb5-2", "krb5-libs"),
    ("libkrb5", "libgssapi-krb5-2", "krb5-libs"),
    ("liblz4", "liblz4-1", "lz4-libs"),
    ("libzstd", "libzstd1", "libzstd"),
    ("libz.", "zlib1g", "zlib"),
    ("libxslt", "libxslt1.1", "libxslt"),
];

localized! {
    pub enum Needs {
        Packages { debian: String, red_hat: String } =>
            "请安装它缺少的软件包：`sudo apt install {debian}` 或 `sudo dnf install {red_hat}`",
            "Install what it lacks: `sudo apt install {debian}` or `sudo dnf install {red_hat}`";
        Unknown =>
            "它在 Linux 上需要 libxml2、OpenSSL 3、GSSAPI、lz4、zstd 和 tzdata，在 macOS 上需要 Homebrew 的 openssl@3",
            "It needs libxml2, OpenSSL 3, GSSAPI, lz4, zstd and tzdata on Linux, and Homebrew's \
             openssl@3 on macOS";
    }
}

/// `complaint` is what the loader has said.
pub fn needs_of(folder: &Path, complaint: &str, run_as: Option<(u32, u32)>) -> Needs {
    let programs = ["postgres", "initdb"].map(|name| folder.join(name));
    let listed = command("ldd".as_ref(), run_as).args(programs).output().map(|it| it.stdout);
    let listed = String::from_utf8_lossy(&listed.unwrap_or_default()).into_owned();
    let missing =
        Vec::from_iter(listed.lines().filter(|it| it.contains("not found")).chain([complaint]));
    let needed =
        PACKAGES.iter().filter(|(name, ..)| missing.iter().any(|line| line.contains(name)));
    let (debian, red_hat): (BTreeSet<_>, BTreeSet<_>) = needed.map(|it| (it.1, it.2)).unzip();
    let [debian, red_hat] = [debian, red_hat].map(|names| Vec::from_iter(names).join(" "));
    if debian.is_empty() { Needs::Unknown } else { Needs::Packages { debian, red_hat } }
}
