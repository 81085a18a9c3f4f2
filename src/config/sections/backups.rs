//! `[backups]`: how often they are taken, where they are kept, and the bucket that gets a copy.

use std::path::PathBuf;

use secrecy::SecretString;
use time::Duration;
use url::Url;

use crate::config::error::SettingProblem;
use crate::config::server::{self, Database, Server};
use crate::config::source::section::Section;
use crate::domain::id;

pub const MIN_PASSPHRASE_CHARS: usize = 12;
const KEYS: &[&str] = &["every_hours", "keep", "dir", "passphrase", "s3"];
const BUCKET_KEYS: &[&str] =
    &["endpoint", "bucket", "region", "prefix", "access_key", "secret_key"];
/// These providers want the bucket in the host's name. Any other gets it in the path.
const HOSTED_BY_NAME: [&str; 5] =
    [".aliyuncs.com", ".myqcloud.com", ".myhuaweicloud.com", ".volces.com", ".amazonaws.com"];

#[derive(Clone)]
pub struct Backups {
    /// `None` if they are taken only on request, and before a migration.
    pub every: Option<Duration>,
    pub keep: usize,
    pub dir: PathBuf,
    pub passphrase: Option<SecretString>,
    pub bucket: Option<Bucket>,
}

#[derive(Clone)]
pub struct Bucket {
    pub endpoint: Url,
    pub name: String,
    pub is_named_in_host: bool,
    pub region: String,
    /// Empty, or it ends in `/`.
    pub prefix: String,
    pub access_key: String,
    pub secret_key: SecretString,
}

impl Backups {
    /// Where the backups are, unless `dir` says otherwise.
    pub fn default_dir(server: &Server) -> PathBuf {
        server.data_dir.join(server::BACKUPS_FOLDER)
    }
}

impl Bucket {
    /// Differs for another bucket, or another place in it.
    pub fn identity(&self) -> String {
        id::digest([self.endpoint.as_str(), &self.name, &self.prefix])
    }
}

/// `server` is `None` if it has faults.
pub fn read(root: &Section, server: Option<&Server>) -> Option<Backups> {
    let section = root.section("backups");
    let section = section.as_ref();
    section.inspect(|section| section.allow(KEYS));
    let every_hours = section.and_then(|it| it.number("every_hours", 0..=720));
    let keep = section.and_then(|it| it.number("keep", 1..=365));
    let dir = section.and_then(|it| it.text("dir")).map(|dir| root.resolve(&dir));
    let bucket = section.and_then(|it| it.section("s3")).filter(|it| it.keys().next().is_some());
    let passphrase = section.and_then(|it| passphrase(it, bucket.is_some()));
    let bucket = bucket.and_then(|it| self::bucket(&it));

    let server = server?;
    let is_private = matches!(server.database, Database::Private(_));
    let every_hours = every_hours.unwrap_or(if is_private { 24 } else { 0 });
    Some(Backups {
        every: (every_hours > 0).then(|| Duration::hours(every_hours.into())),
        keep: keep.unwrap_or(14) as usize,
        dir: dir.unwrap_or_else(|| Backups::default_dir(server)),
        passphrase,
        bucket,
    })
}

fn passphrase(section: &Section, is_needed: bool) -> Option<SecretString> {
    let min = MIN_PASSPHRASE_CHARS;
    let found = section.checked("passphrase", SettingProblem::ShortPassphrase { min }, |text| {
        (text.chars().count() >= min).then(|| text.into())
    });
    if found.is_none() && is_needed {
        section.report("passphrase", SettingProblem::NeededForBucket);
    }
    found
}

fn bucket(section: &Section) -> Option<Bucket> {
    section.allow(BUCKET_KEYS);
    let endpoint = section.require("endpoint", |section, key| {
        section.checked(key, SettingProblem::NotAnEndpoint, endpoint)
    });
    let name = section.require("bucket", |section, key| {
        section.checked(key, SettingProblem::NotABucket, |name| {
            id::is_plain(&name.replace('.', "-"), 63).then(|| name.to_owned())
        })
    });
    let region = section.checked("region", SettingProblem::BadName { max: 64 }, |name| {
        id::is_plain(name, 64).then(|| name.to_owned())
    });
    let prefix = section.checked("prefix", SettingProblem::NotAFolderInBucket, prefix);
    let access_key = section.require("access_key", Section::text);
    let secret_key = section.require("secret_key", Section::secret);

    let (mut endpoint, name) = (endpoint?, name?);
    // Providers show the bucket's own address too, which has its name in the host or in the path.
    let host = endpoint.host_str()?.to_owned();
    let is_named_in_host = HOSTED_BY_NAME.iter().any(|provider| host.ends_with(provider));
    let host = host.strip_prefix(&format!("{name}.")).filter(|_| is_named_in_host).unwrap_or(&host);
    endpoint.set_host(Some(host)).ok()?;
    if endpoint.path().trim_matches('/') == name {
        endpoint.set_path("");
    }
    Some(Bucket {
        region: region.unwrap_or_else(|| region_of(host).to_owned()),
        prefix: prefix.unwrap_or_default(),
        access_key: access_key?,
        secret_key: secret_key?,
        endpoint,
        name,
        is_named_in_host,
    })
}

/// Providers show it without a scheme.
fn endpoint(text: &str) -> Option<Url> {
    let text = if text.contains("://") { text.to_owned() } else { format!("https://{text}") };
    let is_plain = |url: &Url| url.username().is_empty() && url.query().is_none();
    Url::parse(&text).ok().filter(|url| ["http", "https"].contains(&url.scheme()) && is_plain(url))
}

fn prefix(text: &str) -> Option<String> {
    let mut folders = text.split('/').filter(|folder| !folder.is_empty());
    folders.try_fold(String::new(), |path, folder| {
        id::is_plain(folder, 64).then(|| format!("{path}{folder}/"))
    })
}

fn region_of(host: &str) -> &str {
    match Vec::from_iter(host.split('.'))[..] {
        [.., first, "aliyuncs", "com"] => {
            first.trim_start_matches("oss-").trim_end_matches("-internal")
        }
        [.., _, region, "myqcloud" | "myhuaweicloud" | "amazonaws" | "qiniucs", "com"] => region,
        [.., "r2", "cloudflarestorage", "com"] => "auto",
        _ => "us-east-1",
    }
}

#[cfg(test)]
mod tests {
    use crate::config::{Document, Sections};

    #[test]
    fn an_endpoint_is_taken_as_its_provider_shows_it() {
        for (typed, endpoint, is_named_in_host, region) in [
            (
                "oss-cn-hangzhou.aliyuncs.com",
                "https://oss-cn-hangzhou.aliyuncs.com/",
                true,
                "cn-hangzhou",
            ),
            (
                "tea.oss-cn-beijing-internal.aliyuncs.com",
                "https://oss-cn-beijing-internal.aliyuncs.com/",
                true,
                "cn-beijing",
            ),
            (
                "https://tea.cos.ap-guangzhou.myqcloud.com/",
                "https://cos.ap-guangzhou.myqcloud.com/",
                true,
                "ap-guangzhou",
            ),
            (
                "https://1f.r2.cloudflarestorage.com/tea",
                "https://1f.r2.cloudflarestorage.com/",
                false,
                "auto",
            ),
            ("http://tea.example.com:9000", "http://tea.example.com:9000/", false, "us-east-1"),
        ] {
            let text = format!(
                "public_url = 'https://pay.example.com'\n[backups]\npassphrase = 'a long passphrase'\n\
                 [backups.s3]\nendpoint = '{typed}'\nbucket = 'tea'\nprefix = '/a//b'\n\
                 access_key = 'a'\nsecret_key = 's'"
            );
            let document = Document::parse(&text, "daozhang.toml".as_ref(), []).unwrap();
            let bucket = document.backups(&Sections::new()).unwrap().bucket.unwrap();
            assert_eq!(
                (
                    bucket.endpoint.as_str(),
                    bucket.is_named_in_host,
                    &*bucket.region,
                    &*bucket.prefix
                ),
                (endpoint, is_named_in_host, region, "a/b/")
            );
        }
    }
}
