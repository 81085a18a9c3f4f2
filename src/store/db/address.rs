//! `database_url`, read as psql reads it where sqlx differs.

use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use percent_encoding::percent_decode_str;
use rustls::{CertificateError, OtherError};
use secrecy::{ExposeSecret, SecretString};
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use super::private::{PrivatePostgres, PrivatePostgresError};
use super::problem::{DatabaseProblem, DatabaseWarning, HandshakeRemedy};
use crate::store::Result;
use crate::wire::failure::causes;

/// The parameters that sqlx reads. It would log any other with its value, which may be a secret.
const PASSED_ON: [&str; 18] = [
    "application_name",
    "dbname",
    "host",
    "hostaddr",
    "options",
    "password",
    "port",
    "ssl-ca",
    "ssl-cert",
    "ssl-key",
    "ssl-mode",
    "ssl-root-cert",
    "sslcert",
    "sslkey",
    "sslmode",
    "sslrootcert",
    "statement-cache-capacity",
    "user",
];

/// Where Debian, Red Hat and macOS keep the public certificate authorities.
const PUBLIC_ROOTS: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

/// How to reach the database, and where in it the tables are.
pub struct Address {
    pub(in crate::store) options: PgConnectOptions,
    /// Default: the connection's own.
    pub(in crate::store) schema: Option<String>,
    /// The schema in use, quoted, once the database has been examined.
    pub(in crate::store) chosen_schema: OnceLock<String>,
    /// What the URL asks for and does not get.
    pub warnings: Vec<DatabaseWarning>,
    /// Whether the server's certificate is verified in place of channel binding.
    binds_channel: bool,
    /// The private PostgreSQL's, if this leads there.
    pub(in crate::store) private_folder: Option<PathBuf>,
    /// That folder's device and inode, when it was opened.
    private_inode: Option<(u64, u64)>,
    /// What the URL gives and `options` does not give back, as libpq's variables.
    credentials: Vec<(&'static str, SecretString)>,
}

fn inode_of(folder: &Path) -> Option<(u64, u64)> {
    folder.metadata().ok().map(|found| (found.dev(), found.ino()))
}

impl Address {
    pub fn of_private(postgres: &PrivatePostgres, schema: Option<String>) -> Result<Self> {
        let private_folder = Some(postgres.folder().to_owned());
        let private_inode = inode_of(postgres.folder());
        Ok(Self { private_folder, private_inode, ..Self::new(&postgres.url("postgres"), schema)? })
    }

    /// The private PostgreSQL's folder, if it has been moved or replaced. Open connections would go on
    /// writing to books that the next start will not find.
    pub(super) fn moved_folder(&self) -> Option<&PathBuf> {
        self.private_folder.as_ref().filter(|folder| inode_of(folder) != self.private_inode)
    }

    /// The same server, but another of its databases.
    pub(in crate::store) fn of_database(&self, name: &str) -> Self {
        Self {
            options: self.options.clone().database(name),
            schema: None,
            chosen_schema: OnceLock::new(),
            warnings: Vec::new(),
            binds_channel: self.binds_channel,
            private_folder: self.private_folder.clone(),
            private_inode: self.private_inode,
            credentials: self.credentials.clone(),
        }
    }

    pub fn new(url: &str, schema: Option<String>) -> Result<Self> {
        let mut url = parse(url)?;
        let given: Vec<(String, String)> = url.query_pairs().into_owned().map(modernise).collect();
        let setting = |name: &str, variable: &str| {
            let in_url = given.iter().rfind(|(key, _)| key == name);
            in_url.map(|(_, value)| value.clone()).or_else(|| std::env::var(variable).ok())
        };
        if setting("host", "").is_some_and(|host| host.contains(',') && !host.starts_with('/')) {
            return Err(DatabaseProblem::SeveralHosts.into());
        }
        let (passed_on, others): (Vec<_>, Vec<_>) = given
            .iter()
            .partition(|(key, _)| PASSED_ON.contains(&key.as_str()) || key.starts_with("options["));
        url.query_pairs_mut().clear().extend_pairs(passed_on);
        // Only a session that can write is ever used, whatever target_session_attrs says.
        let ignored = others.iter().filter(|(key, _)| {
            !["channel_binding", "target_session_attrs"].contains(&key.as_str())
        });

        let mut address = Self {
            // PgBouncer refuses extra_float_digits, and no float is ever read.
            options: PgConnectOptions::from_url(&url)
                .map_err(|error| {
                    let why = error
                        .to_string()
                        .replace("error with configuration: ", "")
                        .replace("ssl_mode", "sslmode");
                    DatabaseProblem::BadParameter { why }
                })?
                .extra_float_digits(None)
                .disable_statement_logging(),
            schema,
            chosen_schema: OnceLock::new(),
            warnings: ignored
                .map(|(name, _)| DatabaseWarning::IgnoredParameter { name: name.clone() })
                .collect(),
            binds_channel: setting("channel_binding", "PGCHANNELBINDING").as_deref()
                == Some("require"),
            private_folder: None,
            private_inode: None,
            credentials: credentials(&url, &given),
        };
        address.verify_with(setting("sslrootcert", "PGSSLROOTCERT"))?;
        Ok(address)
    }

    /// Raises sslmode to what the other parameters imply.
    fn verify_with(&mut self, root: Option<String>) -> Result<()> {
        let mut options = self.options.clone();
        let mut mode = options.get_ssl_mode();
        match root.as_ref().map(PathBuf::from).or_else(root_at_home) {
            _ if matches!(mode, PgSslMode::Disable) => {}
            Some(name) if name.as_os_str() == "system" => {
                options = options.ssl_root_cert_from_pem(vec![]);
                mode = PgSslMode::VerifyFull;
            }
            Some(file) if file.exists() => {
                options = options.ssl_root_cert(file);
                if matches!(mode, PgSslMode::Require) {
                    mode = PgSslMode::VerifyCa;
                }
            }
            Some(file) if root.is_some() => {
                let file = file.display().to_string();
                if self.binds_channel || matches!(mode, PgSslMode::VerifyCa | PgSslMode::VerifyFull)
                {
                    return Err(DatabaseProblem::NoRootCertificate { file }.into());
                }
                self.warnings.push(DatabaseWarning::Unverified { file });
            }
            _ => {}
        }
        // sqlx cannot bind the channel. Verifying the host's name also keeps out a man in the middle.
        if self.binds_channel {
            if matches!(mode, PgSslMode::Disable) {
                return Err(DatabaseProblem::BindingWithoutTls.into());
            }
            mode = PgSslMode::VerifyFull;
            self.warnings.push(DatabaseWarning::BindingAsVerifyFull);
        }
        self.options = options.ssl_mode(mode);
        Ok(())
    }

    /// The variables that lead `pg_dump` to this database. Other users could read its arguments.
    pub(in crate::store) fn environment(&self) -> Vec<(&'static str, OsString)> {
        let options = &self.options;
        let mode = match options.get_ssl_mode() {
            PgSslMode::Disable | PgSslMode::Allow => "disable",
            PgSslMode::Prefer => "prefer",
            PgSslMode::Require => "require",
            PgSslMode::VerifyCa => "verify-ca",
            PgSslMode::VerifyFull => "verify-full",
        };
        let mut variables = vec![
            ("PGHOST", options.get_socket().map_or(options.get_host().into(), Into::into)),
            ("PGPORT", options.get_port().to_string().into()),
            ("PGUSER", options.get_username().into()),
            ("PGDATABASE", options.get_database().unwrap_or(options.get_username()).into()),
            ("PGOPTIONS", options.get_options().unwrap_or_default().into()),
            ("PGSSLMODE", mode.into()),
            ("PGCONNECT_TIMEOUT", "10".into()),
        ];
        // libpq trusts no public authority unless it is given their file.
        let has_own_root = std::env::var_os("PGSSLROOTCERT").is_some_and(|it| it != "system")
            || root_at_home().is_some_and(|file| file.exists());
        let public = PUBLIC_ROOTS.into_iter().find(|file| Path::new(file).exists());
        let public = public.filter(|_| mode.starts_with("verify") && !has_own_root);
        variables.extend(public.map(|file| ("PGSSLROOTCERT", file.into())));
        variables
            .extend(self.credentials.iter().map(|(name, it)| (*name, it.expose_secret().into())));
        variables
    }

    /// Adds the remedy to a failure to connect.
    pub(super) fn explain(&self, error: &sqlx::Error) -> DatabaseProblem {
        if let Some(folder) = &self.private_folder {
            // The driver asks for the zone UTC.
            return match error
                .as_database_error()
                .is_some_and(|it| it.message().contains("TimeZone"))
            {
                true => DatabaseProblem::Private { why: PrivatePostgresError::NeedsTzdata },
                false => {
                    DatabaseProblem::PrivateSilent { why: error.into(), log: folder.join("log") }
                }
            };
        }
        let Some(remedy) = handshake_remedy(error) else {
            return DatabaseProblem::CannotConnect { why: error.into() };
        };
        let problem = DatabaseProblem::HandshakeFailed { why: error.into(), remedy };
        match self.binds_channel {
            true => DatabaseProblem::BecauseOfBinding { why: problem.into() },
            false => problem,
        }
    }

    /// What makes a session use the schema. A pooler would refuse it as a startup parameter.
    pub(in crate::store) fn search_path(&self) -> String {
        self.chosen_schema
            .get()
            .map(|name| format!("set search_path = {name};"))
            .unwrap_or_default()
    }
}

fn root_at_home() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".postgresql/root.crt"))
}

fn credentials(url: &Url, given: &[(String, String)]) -> Vec<(&'static str, SecretString)> {
    let password = url.password().map(|it| percent_decode_str(it).decode_utf8_lossy().into_owned());
    let in_query = given.iter().filter_map(|(key, value)| {
        let file = || Some(std::path::absolute(value).ok()?.display().to_string());
        match key.as_str() {
            "password" => Some(("PGPASSWORD", value.clone())),
            "sslcert" | "ssl-cert" => Some(("PGSSLCERT", file()?)),
            "sslkey" | "ssl-key" => Some(("PGSSLKEY", file()?)),
            "sslrootcert" | "ssl-root-cert" | "ssl-ca" if value != "system" => {
                Some(("PGSSLROOTCERT", file()?))
            }
            _ => None,
        }
    });
    let all = password.map(|password| ("PGPASSWORD", password)).into_iter().chain(in_query);
    all.map(|(name, value)| (name, value.into())).collect()
}

fn handshake_remedy(error: &sqlx::Error) -> Option<HandshakeRemedy> {
    if let Some(rustls::Error::InvalidCertificate(why)) =
        causes(error).find_map(|it| it.downcast_ref())
    {
        return Some(match why {
            CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
                HandshakeRemedy::UseCertifiedName
            }
            CertificateError::Other(OtherError(other)) => match other.downcast_ref() {
                Some(webpki::Error::UnsupportedCertVersion) => HandshakeRemedy::ReissueAsVersion3,
                Some(webpki::Error::CaUsedAsEndEntity) => HandshakeRemedy::ReissueAsLeaf,
                _ => HandshakeRemedy::SetRootCertificate,
            },
            _ => HandshakeRemedy::SetRootCertificate,
        });
    }
    // sqlx and PgBouncer give these two no type or code of their own, only a text.
    match error {
        sqlx::Error::Tls(why) if why.to_string().contains("does not support TLS") => {
            Some(HandshakeRemedy::TurnOnTls)
        }
        sqlx::Error::Database(said) if said.message().contains("unsupported startup parameter") => {
            Some(HandshakeRemedy::RemoveParameter)
        }
        _ => None,
    }
}

fn modernise((key, value): (String, String)) -> (String, String) {
    match (key.as_str(), value.as_str()) {
        ("ssl", "true") | ("requiressl", "1") => ("sslmode".to_owned(), "require".to_owned()),
        _ => (key, value),
    }
}

fn parse(url: &str) -> Result<Url> {
    let (scheme, rest) = url.split_once("://").unwrap_or_default();
    let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (user, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    if hosts.contains(',') {
        return Err(DatabaseProblem::SeveralHosts.into());
    }
    // A socket's folder is given as postgres://user@/name?host=/folder.
    let lacks_host = !authority.is_empty() && (hosts.is_empty() || hosts.starts_with(':'));
    let filler = if lacks_host { "localhost" } else { "" };
    format!("{scheme}://{user}{filler}{hosts}{path}").parse().map_err(|error: url::ParseError| {
        DatabaseProblem::NotAUrl { why: error.to_string() }.into()
    })
}
