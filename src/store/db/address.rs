//! `database_url`, read as psql reads it where sqlx differs.

use std::path::PathBuf;
use std::sync::OnceLock;

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

use crate::store::{Error, Result};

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
const SEVERAL_HOSTS: &str = "it names several hosts. Give one host that always leads to the \
                             primary: a DNS name, a floating address, or a proxy such as HAProxy";

/// How to reach the database, and where in it the tables are.
pub struct Address {
    pub(in crate::store) options: PgConnectOptions,
    /// Default: the connection's own.
    pub(in crate::store) schema: Option<String>,
    /// The one in use, quoted, once the database has been examined.
    pub(in crate::store) chosen_schema: OnceLock<String>,
    /// What the URL asks for and does not get.
    pub notes: Vec<String>,
    /// Whether the server's certificate is verified in place of channel binding.
    binds_channel: bool,
}

impl Address {
    pub fn new(url: &str, schema: Option<String>) -> Result<Self> {
        let mut url = parse(url)?;
        let given: Vec<(String, String)> = url.query_pairs().into_owned().map(modernise).collect();
        let setting = |name: &str, variable: &str| {
            let in_url = given.iter().rfind(|(key, _)| key == name);
            in_url.map(|(_, value)| value.clone()).or_else(|| std::env::var(variable).ok())
        };
        if setting("host", "").is_some_and(|host| host.contains(',') && !host.starts_with('/')) {
            return Err(Error::unfit(SEVERAL_HOSTS));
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
            options: PgConnectOptions::from_url(&url)?
                .extra_float_digits(None)
                .disable_statement_logging(),
            schema,
            chosen_schema: OnceLock::new(),
            notes: ignored.map(|(key, _)| format!("{key} in database_url is ignored")).collect(),
            binds_channel: setting("channel_binding", "PGCHANNELBINDING").as_deref()
                == Some("require"),
        };
        address.verify_with(setting("sslrootcert", "PGSSLROOTCERT"))?;
        Ok(address)
    }

    /// Raises sslmode to what the other parameters imply.
    fn verify_with(&mut self, root: Option<String>) -> Result<()> {
        let (mut options, mut mode) = (self.options.clone(), self.options.get_ssl_mode());
        let at_home = || Some(std::env::home_dir()?.join(".postgresql/root.crt"));
        match root.as_ref().map(PathBuf::from).or_else(at_home) {
            _ if matches!(mode, PgSslMode::Disable) => {}
            Some(name) if name.as_os_str() == "system" => {
                (options, mode) = (options.ssl_root_cert_from_pem(vec![]), PgSslMode::VerifyFull);
            }
            Some(file) if file.exists() => {
                options = options.ssl_root_cert(file);
                if matches!(mode, PgSslMode::Require) {
                    mode = PgSslMode::VerifyCa;
                }
            }
            Some(file) if root.is_some() => {
                let missing = format!("sslrootcert names {}, which does not exist", file.display());
                if self.binds_channel || matches!(mode, PgSslMode::VerifyCa | PgSslMode::VerifyFull)
                {
                    return Err(Error::unfit(missing));
                }
                self.notes.push(format!("{missing}, so the database server is not verified"));
            }
            _ => {}
        }
        // sqlx cannot bind the channel. Verifying the host's name also keeps out a man in the middle.
        if self.binds_channel {
            if matches!(mode, PgSslMode::Disable) {
                return Err(Error::unfit(
                    "channel_binding=require needs TLS. Remove sslmode=disable",
                ));
            }
            mode = PgSslMode::VerifyFull;
            self.notes.push("channel_binding=require is taken as sslmode=verify-full".to_owned());
        }
        self.options = options.ssl_mode(mode);
        Ok(())
    }

    /// Adds the remedy to a failure to connect.
    pub(in crate::store) fn explain(&self, error: sqlx::Error) -> Error {
        // rustls' errors reach us only as text.
        let cause = Error::from(error).to_string();
        let remedy = if cause.contains("UnsupportedCertVersion") {
            "The server has a version 1 certificate. Issue it again with a subjectAltName, which \
             makes it version 3, or use sslmode=disable on a network that you trust"
        } else if cause.contains("CaUsedAsEndEntity") {
            "The server's certificate is marked as a CA's. Issue it again with \
             basicConstraints=CA:FALSE, or use sslmode=require with no sslrootcert, which verifies \
             nothing"
        } else if cause.contains("not valid for name") {
            "Use a host name that is in the certificate's subjectAltName, or sslmode=verify-ca"
        } else if cause.contains("invalid peer certificate") {
            "Set sslrootcert in database_url to the certificate of the CA that signed the server's, \
             and see that neither has expired"
        } else if cause.contains("does not support TLS") {
            "Turn on ssl at the server, or change sslmode in database_url"
        } else if cause.contains("unsupported startup parameter") {
            "The connection pooler refuses that. Remove it from database_url; database_schema \
             chooses a schema"
        } else {
            return Error::Unreachable(format!(
                "{cause}. Check database_url, and that the server is running"
            ));
        };
        let binding = match self.binds_channel {
            true => {
                ". channel_binding=require is taken as sslmode=verify-full: remove it to do with less"
            }
            false => "",
        };
        Error::unfit(format!("{cause}. {remedy}{binding}"))
    }

    /// What makes a session use the schema. A pooler would refuse it as a startup parameter.
    pub(in crate::store) fn search_path(&self) -> String {
        self.chosen_schema
            .get()
            .map(|name| format!("set search_path = {name};"))
            .unwrap_or_default()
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
        return Err(Error::unfit(SEVERAL_HOSTS));
    }
    // A socket's folder is given as postgres://user@/name?host=/folder.
    let lacks_host = !authority.is_empty() && (hosts.is_empty() || hosts.starts_with(':'));
    let filler = if lacks_host { "localhost" } else { "" };
    format!("{scheme}://{user}{filler}{hosts}{path}").parse().map_err(|error| {
        Error::unfit(format!("{error}. In a password, write # as %23, / as %2F and ? as %3F"))
    })
}
