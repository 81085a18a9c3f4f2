//! `daozhang serve`

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use reqwest::Client;
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};

use crate::cli::config_file::{self, ConfigFile};
use crate::cli::database::OpenDatabase;
use crate::cli::error::{CommandError, Result};
use crate::cli::language::text;
use crate::cli::process;
use crate::cli::setup::{self, SetupLink};
use crate::config::{Document, Sections, Server};
use crate::domain::{AlertCode, SystemError, clock, id, localized};
use crate::http::monitoring::metrics;
use crate::http::{Instance, server};
use crate::jobs::alerts::Alerts;
use crate::runtime::Runtime;
use crate::settings::{ChangeRequest, ServerEditor, ServerFile, Settings};
use crate::store::NewAnomaly;
use crate::wire::client;

const LONGEST_PAUSE_SECONDS: u64 = 30;

localized! {
    enum Help {
        Listen =>
            "监听的地址，代替配置里的 listen。首次安装时默认是 0.0.0.0:8080",
            "The address to listen on, in place of the config's. A setup's default is 0.0.0.0:8080";
        Setup =>
            "如果 --config 指定的文件不存在，就开始首次安装，并把配置写到那里",
            "If the file that --config names is missing, start the setup, and write the config there";
    }
}

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    config: ConfigFile,
    #[arg(long, value_name = "ADDR", help = text(Help::Listen))]
    listen: Option<SocketAddr>,
    #[arg(long, help = text(Help::Setup))]
    setup: bool,
}

pub async fn run(options: Options) -> Result<()> {
    let mut hangups = signal(SignalKind::hangup())?;
    let stop = process::stop_signal()?;
    let file = ServerFile { listen: options.listen, ..options.config.locate() };
    // A typo in a file's name must not begin new books.
    let may_set_up = options.setup || options.config.named.is_none();
    let mut setup_listener = None;
    if may_set_up && !file.is_optional && file.is_missing() {
        process::start_logging(None);
        setup_listener = Some(setup::write_config(&file, &mut hangups, &stop).await?);
    }
    if stop.is_cancelled() {
        return Ok(());
    }
    let (document, server) = config_file::open(&file)?;
    process::start_logging(server.log_format);
    let mut alerts = Alerts::default();
    let http = client::new()?;
    let starting = start(&document, &server, &http, &mut alerts);
    let Some((database, settings)) = stop.run_until_cancelled(starting).await.transpose()? else {
        return Ok(());
    };
    report_postgres_version(&database).await;
    let recorder = server.metrics_listen.map(|_| metrics::start_recording());
    let recorder = recorder.transpose().map_err(CommandError::unexpected)?;
    let is_announced = setup_listener.is_some();
    let listener = setup_listener.filter(|it| it.local_addr().is_ok_and(|it| it == server.listen));
    let listener = listener.map_or_else(|| listen(&server), |it| Ok(Some(it)))?;
    let address = listener.as_ref().map(TcpListener::local_addr).transpose()?;
    let link = match SetupLink::find(&file) {
        Some(_) if !is_announced && !settings.config.has_owner() => {
            Some(SetupLink::publish(&file, address.unwrap_or(server.listen))?)
        }
        link => link,
    };
    let (editor, mut changes) = ServerEditor::new();
    let instance = Instance {
        setup_token: link.as_ref().map(|link| link.token.clone()),
        config_file: Some(editor),
        ..Instance::default()
    };
    let runtime = Runtime::new(settings, database.store.clone(), instance, Router::new());
    if let Some((address, recorder)) = server.metrics_listen.zip(recorder) {
        let runtime = Arc::clone(&runtime);
        let router = metrics::router(recorder, move || runtime.payments());
        tokio::spawn(server::serve(process::listen(address)?, router, stop.clone()));
    }
    if let Some(address) = address {
        tracing::info!("listening on {}", process::local_url(address));
    }
    let reloading = stop.run_until_cancelled(async {
        while hangups.recv().await.is_some() {
            runtime.reload_file(file.read()).await;
        }
    });
    let changing = async {
        while let Some(Some(request)) = stop.run_until_cancelled(changes.recv()).await {
            let ChangeRequest { change, operator, outcome } = request;
            let _ = outcome.send(runtime.change_file(&file, &change, operator.as_deref()).await);
        }
        drop(changes);
    };
    let ending_setup = stop.run_until_cancelled(async {
        runtime.wait_for_owner().await;
        link.map(SetupLink::remove)
    });
    let running = Arc::clone(&runtime).run(listener, alerts, stop.clone());
    tokio::join!(running, reloading, changing, ending_setup);
    database.close().await;
    tracing::info!("stopped");
    Ok(())
}

/// Payments come by HTTPS where there is any, so another program on `listen` must not stop them. If the
/// port for HTTPS is taken too, that is most likely this service, already running.
fn listen(server: &Server) -> Result<Option<TcpListener>> {
    let can_serve_https =
        || server.https.as_ref().is_some_and(|it| server::listen(it.listen).is_ok());
    match process::listen(server.listen) {
        Err(CommandError::CannotListen { why: SystemError::AddressInUse { .. }, .. })
            if can_serve_https() =>
        {
            Ok(None)
        }
        listener => listener.map(Some),
    }
}

/// Where there may be robots, it waits for a database that is down or read-only. A process that exited
/// would tell no one, or do so each time that it was started again. Only the file's robots can be told.
async fn start(
    document: &Document,
    server: &Server,
    http: &Client,
    alerts: &mut Alerts,
) -> Result<(OpenDatabase, Settings)> {
    let alone = document.config(&Sections::new()).ok().filter(|config| !config.robots.is_empty());
    let waits = alone.is_some() || server.secret_key.exists();
    let mut pause_seconds = 0;
    loop {
        let tested_at = clock::now();
        match OpenDatabase::with_settings(document, http).await {
            Err(error) if error.is_database_unreachable() && waits => {
                tracing::error!("{error}. Trying again")
            }
            started => return started,
        }
        if let Some(config) = &alone {
            alerts.note_outage(config, http, tested_at).await;
        }
        pause_seconds = LONGEST_PAUSE_SECONDS.min(pause_seconds + 1);
        tokio::time::sleep(Duration::from_secs(pause_seconds)).await;
    }
}

async fn report_postgres_version(database: &OpenDatabase) {
    let code = AlertCode::PostgresOutdated;
    let alert = database
        .possible_upgrade()
        .map(|cause| code.about(&id::digest([&*cause.to_string()]), cause));
    let anomalies = Vec::from_iter(alert.iter().map(|alert| NewAnomaly::alert(alert, None, None)));
    alert.inspect(|alert| tracing::warn!("{}", alert.detail()));
    if let Err(error) = database.store.raise_only(code, &anomalies).await {
        tracing::warn!("cannot raise or end {code}: {error}");
    }
}
