//! What commands need from the operating system: output, logs, signals and a port.

use std::io::{IsTerminal, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicBool, Ordering};

use qrcode::QrCode;
use qrcode::render::unicode::Dense1x2;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::error::{CommandError, Result};
use super::language::text;
use crate::backups::BackupError;
use crate::config::LogFormat;
use crate::domain::{Lang, Localize, public_address};
use crate::http::server;

/// Where a migration's reports of its progress are logged.
const NOTICES: &str = "sqlx::postgres::notice";

static KEEPS_LOG: AtomicBool = AtomicBool::new(false);

/// Logs to standard error. `RUST_LOG` can change what.
pub fn start_logging(format: Option<LogFormat>) {
    KEEPS_LOG.store(true, Ordering::Relaxed);
    let is_terminal = std::io::stderr().is_terminal();
    let usual = || Targets::new().with_target("daozhang", Level::INFO).with_default(Level::WARN);
    let asked = std::env::var("RUST_LOG").ok().filter(|value| !value.is_empty());
    let filter = asked.and_then(|value| value.parse().ok()).unwrap_or_else(usual);
    let filter = filter.with_target(NOTICES, Level::INFO);
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false);
    let lines = match format.unwrap_or(if is_terminal { LogFormat::Text } else { LogFormat::Json })
    {
        LogFormat::Text => lines.with_ansi(is_terminal).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
    };
    // A setup has started it already, before there was a config.
    let _ = tracing_subscriber::registry().with(lines).with(filter).try_init();
}

/// For a command that keeps no log: shows only how far a long migration has come.
pub fn show_progress() {
    let lines = tracing_subscriber::fmt::layer().with_writer(std::io::stderr).without_time();
    let lines = lines.with_target(false).with_level(false).with_ansi(false);
    tracing_subscriber::registry()
        .with(lines)
        .with(Targets::new().with_target(NOTICES, Level::INFO))
        .init();
}

/// A token that SIGTERM or Ctrl-C cancels.
pub fn stop_signal() -> Result<CancellationToken> {
    let stop = CancellationToken::new();
    for kind in [SignalKind::terminate(), SignalKind::interrupt()] {
        let mut signals = signal(kind)?;
        let stop = stop.clone();
        tokio::spawn(async move {
            signals.recv().await;
            stop.cancel();
        });
    }
    Ok(stop)
}

/// Lets work that SIGTERM or Ctrl-C breaks off tidy up, as it is dropped.
pub async fn unless_stopped<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    stop_signal()?.run_until_cancelled(work).await.unwrap_or(Err(BackupError::Stopped.into()))
}

pub fn listen(address: SocketAddr) -> Result<TcpListener> {
    server::listen(address)
        .map_err(|error| CommandError::CannotListen { address, why: error.into() })
}

/// The URL by which this machine reaches its own listener.
pub fn local_url(address: SocketAddr) -> String {
    let ip = if address.ip().is_unspecified() { [127, 0, 0, 1].into() } else { address.ip() };
    format!("http://{}", SocketAddr::new(ip, address.port()))
}

/// The URL by which a phone on the same network reaches a listener that is open to it.
pub fn network_url(address: SocketAddr) -> String {
    url_on_interface(address, interfaces().find(Ipv4Addr::is_private))
}

/// As [`network_url`], but from the internet if this machine has an address there.
pub fn internet_url(address: SocketAddr) -> String {
    let public = interfaces().find(|ip| public_address((*ip).into()).is_some());
    url_on_interface(address, public.or_else(|| interfaces().find(Ipv4Addr::is_private)))
}

fn interfaces() -> impl Iterator<Item = Ipv4Addr> {
    let all = nix::ifaddrs::getifaddrs().into_iter().flatten();
    all.filter_map(|one| Some(one.address?.as_sockaddr_in()?.ip()))
}

fn url_on_interface(address: SocketAddr, interface: Option<Ipv4Addr>) -> String {
    let interface = interface.filter(|_| address.ip().is_unspecified());
    local_url(SocketAddr::new(interface.map_or(address.ip(), IpAddr::from), address.port()))
}

/// Prints a line of a command's output. Unlike `println!` it does not panic, and a reader that has
/// seen enough, such as `head`, is no failure.
pub fn say(line: impl Localize) {
    if let Err(error) = writeln!(std::io::stdout(), "{}", text(line))
        && error.kind() != std::io::ErrorKind::BrokenPipe
    {
        eprintln!("daozhang: {}", text(CommandError::CannotPrint { why: error.into() }));
        std::process::exit(2);
    }
}

/// Prints a line that is for the person and is not part of the output.
pub fn remark(line: impl Localize) {
    eprintln!("{}", text(line));
}

/// As [`remark`], but into the log of a command that keeps one.
pub fn report(line: impl Localize) {
    match KEEPS_LOG.load(Ordering::Relaxed) {
        true => tracing::warn!("{}", line.localize(Lang::English)),
        false => remark(line),
    }
}

/// A QR code for a terminal with a dark background.
pub fn qr_picture(content: &str) -> Result<String> {
    let code = QrCode::new(content).map_err(CommandError::unexpected)?;
    let mut picture = code.render::<Dense1x2>();
    Ok(picture.dark_color(Dense1x2::Light).light_color(Dense1x2::Dark).build())
}
