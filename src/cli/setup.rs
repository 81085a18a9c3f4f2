//! The first run: the link that opens the setup, and serving its first page until there is a config.

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::signal::unix::Signal;
use tokio_util::sync::CancellationToken;
use url::Url;

use super::database::OpenDatabase;
use super::error::{CommandError, Result};
use super::process::{self, say};
use super::{books, language};
use crate::backups::{Restorer, Target};
use crate::config::{ConfigError, DEFAULT_DATA_DIR, SettingProblem, ownership, text};
use crate::domain::{Lang, Localize, Translated, id, is_local_url, localized};
use crate::http::{self, server};
use crate::settings::{self, ChangeRequest, ServerChange, ServerEditor, ServerFile};
use crate::store::private;
use crate::wire::client;

const LINK_FILE: &str = "setup-link.txt";
/// Open to the network, since the browser is on another machine. The token keeps strangers out.
const DEFAULT_LISTEN: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 8080);
/// A panel's server often has something on the first.
const PORTS_TO_TRY: u16 = 10;
const LOOK_EVERY: Duration = Duration::from_secs(1);

localized! {
    enum Output {
        Open => "请用浏览器打开下面的链接，完成安装。不要把它发给别人。", "Open this link in a browser to finish the setup. Give it to no one else.";
        Replace { host: String } =>
            "{host} 是内网地址。如果这是云服务器，请把链接里的它换成服务器的公网 IP。",
            "{host} is a private address. On a cloud server, put the public IP address in its place.";
        Firewall { port: u16 } =>
            "如果打不开，请在云服务器的防火墙（安全组）里放行 {port} 端口。",
            "If it does not open, allow port {port} in the cloud's firewall.";
    }
}

/// It is kept in a file beside the config, which is there only while the setup is unfinished.
pub struct SetupLink {
    file: PathBuf,
    url: Url,
    pub token: String,
}

impl SetupLink {
    pub fn find(config: &ServerFile) -> Option<Self> {
        let file = config.path.with_file_name(LINK_FILE);
        let url = Url::parse(text::read(&file).ok()?.trim()).ok()?;
        let token = url.query()?.strip_prefix("token=").filter(|it| it.len() >= 32)?.to_owned();
        Some(Self { file, url, token })
    }

    /// With the token of an earlier start, so that a link which is open in a browser stays good.
    pub fn publish(config: &ServerFile, address: SocketAddr) -> Result<Self> {
        let token = Self::find(config).map_or_else(id::random_hex, |earlier| earlier.token);
        let url = format!("{}/setup?token={token}", process::internet_url(address));
        let file = config.path.with_file_name(LINK_FILE);
        ownership::create_private_folder(&std::path::absolute(&file)?.with_file_name(""))
            .map_err(|error| CommandError::cannot_write(&file, error))?;
        text::write_private(&file, format!("{url}\n"))?;
        let link = Self { file, url: url.parse().map_err(CommandError::unexpected)?, token };
        link.print();
        Ok(link)
    }

    /// In Chinese whatever the locale, since a rented server's says nothing of its owner.
    pub fn print(&self) {
        let host = self.url.host_str().unwrap_or_default().to_owned();
        let port = self.url.port_or_known_default().unwrap_or_default();
        let advice = [
            is_local_url(&self.url).then_some(Output::Replace { host }),
            Some(Output::Firewall { port }),
        ];
        let in_language = |lang| {
            let lines = [Output::Open].into_iter().chain(advice.clone().into_iter().flatten());
            String::from_iter(lines.map(|line| line.localize(lang) + "\n"))
        };
        let english =
            (language::current() == Lang::English).then(|| in_language(Lang::English) + "\n");
        say(format!(
            "\n{}{}\n    {}\n",
            english.unwrap_or_default(),
            in_language(Lang::Chinese),
            self.url
        ));
    }

    pub fn origin(&self) -> String {
        self.url.origin().ascii_serialization()
    }

    pub fn remove(self) {
        if let Err(error) = std::fs::remove_file(&self.file) {
            tracing::warn!(
                "{} is of no more use, and cannot be removed: {error}",
                self.file.display()
            );
        }
    }
}

fn listen(file: &ServerFile) -> Result<TcpListener> {
    let from_environment =
        std::env::var("DAOZHANG_LISTEN").ok().and_then(|it| it.trim().parse().ok());
    if let Some(address) = file.listen.or(from_environment) {
        return process::listen(address);
    }
    let ports =
        (0..PORTS_TO_TRY).map(|n| SocketAddr::new(DEFAULT_LISTEN.ip(), DEFAULT_LISTEN.port() + n));
    let mut tries = ports.map(server::listen);
    let free =
        tries.find(|it| !it.as_ref().is_err_and(|error| error.kind() == ErrorKind::AddrInUse));
    free.and_then(std::io::Result::ok).map_or_else(|| process::listen(DEFAULT_LISTEN), Ok)
}

/// Returns once there is a config, or `stop` is cancelled. The listener stays open, so the browser's next
/// request waits for the service and is not refused.
pub async fn write_config(
    file: &ServerFile,
    hangups: &mut Signal,
    stop: &CancellationToken,
) -> Result<TcpListener> {
    let listener = listen(file)?.into_std()?;
    let address = listener.local_addr()?;
    let link = SetupLink::publish(file, address)?;
    let (editor, mut requests) = ServerEditor::new();
    let done = stop.child_token();
    let _ends = done.clone().drop_guard();
    let has_data = private::exists(&file.path.with_file_name(DEFAULT_DATA_DIR));
    if has_data {
        tracing::warn!(
            "{} is missing, but its data is there. The setup keeps that",
            file.path.display()
        );
    }
    let (restorer, mut restores) =
        Restorer::new(&std::path::absolute(&file.path)?.with_file_name(""));
    let router = http::setup::first::router(&link.token, editor, restorer, has_data);
    let mut looks = tokio::time::interval(LOOK_EVERY);
    tokio::spawn(server::serve(
        TcpListener::from_std(listener.try_clone()?)?,
        router,
        done.clone(),
    ));
    loop {
        tokio::select! {
            () = stop.cancelled() => break,
            // Someone has written a config by hand, and says so. `daozhang restore` leaves a note in its own.
            _ = hangups.recv() => if !file.is_missing() { break },
            _ = looks.tick() => if file.read().is_ok_and(|it| it.books_note.is_some()) { break },
            Some(request) = restores.recv() => {
                let target = Target { config: file, listen: Some(address), may_replace: false, lang: Lang::English };
                if stop.run_until_cancelled(request.run(target)).await == Some(true) {
                    break;
                }
            }
            Some(ChangeRequest { mut change, outcome, .. }) = requests.recv() => {
                change.push(("listen", Some(address.to_string().into())));
                let written = try_config(file, &change).await;
                if written.is_ok() {
                    done.cancel();
                }
                let _ = outcome.send(written);
                if done.is_cancelled() {
                    break;
                }
            }
        }
    }
    Ok(TcpListener::from_std(listener)?)
}

/// Writes the config only if the service can start on it.
async fn try_config(file: &ServerFile, change: &ServerChange) -> settings::Result<()> {
    let draft = file.draft_first(change)?;
    let why = match OpenDatabase::with_settings(&draft.document, &client::new()?).await {
        Ok((database, settings)) => {
            database.close().await;
            draft.write()?;
            books::note_place(&draft.document, &settings.config.server);
            return Ok(());
        }
        Err(CommandError::OneFault { errors } | CommandError::Faults { errors, .. }) => {
            return Err(errors.into());
        }
        Err(CommandError::CannotUseDatabase { why } | CommandError::BadDatabaseUrl { why }) => {
            Translated::of(&why)
        }
        Err(error) => Translated::of(&error),
    };
    let is_typed = change.iter().any(|(name, _)| *name == "database_url");
    let setting = if is_typed { "database_url" } else { "data_dir" };
    Err(ConfigError::new(setting, SettingProblem::NotUsable { why }).into())
}
