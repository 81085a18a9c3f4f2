//! The service, assembled from its settings.

use std::sync::Arc;

use axum::Router;
use reqwest::Client;
use secrecy::ExposeSecret;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use super::config_file::load_accounts;
use super::error::{CommandError, Result};
use super::language;
use crate::config::{Config, Database, Operator, Shop};
use crate::config::{ConfigError, ConfigErrors, SettingProblem};
use crate::domain::clock;
use crate::http;
use crate::jobs::Worker;
use crate::jobs::alerts::Alerts;
use crate::payments::SystemAccess;
use crate::store::EpayIdentity;
use crate::store::private::PrivatePostgres;
use crate::store::{self, Address, DatabaseProblem, ShopSubscription, Store, Subscriptions};

pub struct Service {
    pub payments: SystemAccess,
    pub http: Client,
    store: Store,
    postgres: Option<PrivatePostgres>,
}

/// The store, and the private PostgreSQL if that is where it lives.
pub async fn open_store(
    config: &Config,
    connections: u32,
) -> Result<(Store, Option<PrivatePostgres>)> {
    let (url, postgres) = match &config.database {
        Database::Url(url) => (url.expose_secret().to_owned(), None),
        Database::Private(settings) => {
            let postgres = PrivatePostgres::start(settings, language::current()).await;
            let postgres =
                postgres.map_err(|why| store::Error::from(DatabaseProblem::Private { why }))?;
            (postgres.url("postgres"), Some(postgres))
        }
    };
    let subscription = |shop: &Shop| ShopSubscription {
        endpoints: shop.webhooks.iter().map(|endpoint| endpoint.target.clone()).collect(),
        speaks_epay: shop.epay.is_some(),
    };
    let shops = config.shops.iter().map(|shop| (shop.name.clone(), subscription(shop))).collect();
    let subscriptions = Subscriptions { site: config.site.clone(), shops };
    let address = Address::new(&url, config.database_schema.clone());
    let address =
        address.map_err(|error| CommandError::BadDatabaseUrl { why: error.problem().into() })?;
    Ok((Store::new(address, connections, subscriptions), postgres))
}

fn epay_identities(config: &Config) -> impl Iterator<Item = EpayIdentity<'_>> {
    config.shops.iter().filter_map(|shop| {
        let epay = shop.epay.as_ref()?;
        Some(EpayIdentity { shop: &shop.name, pid: epay.pid, hosts: &epay.hosts })
    })
}

/// A fault for each EPay shop whose section has been renamed.
pub async fn renamed_shops(config: &Config, store: &Store) -> Result<ConfigErrors> {
    let mut errors = ConfigErrors::default();
    for identity in epay_identities(config) {
        if let Some(former) = store.former_name(&identity).await? {
            let setting = format!("shops.{}.epay.pid", identity.shop);
            errors.0.push(ConfigError::new(setting, SettingProblem::RenamedShop { former }));
        }
    }
    Ok(errors)
}

impl Service {
    /// Loads the keys, opens the database and migrates it.
    pub async fn start(config: &Config, http: Client) -> Result<Self> {
        let accounts = load_accounts(&config.accounts, &http)?;
        for warning in
            accounts.values().flat_map(|account| account.expiring_certificates(clock::now()))
        {
            tracing::warn!("{}", warning.detail());
        }
        let (store, postgres) = open_store(config, config.database_connections).await?;
        store.address.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        store
            .migrate()
            .await
            .map_err(|error| CommandError::CannotUseDatabase { why: error.problem().into() })?;
        renamed_shops(config, &store).await?.finish(Some(()))?;
        for identity in epay_identities(config) {
            store.record_epay_identity(&identity).await?;
        }
        let payments = SystemAccess::start(
            store.clone(),
            config.site.clone(),
            accounts,
            Arc::clone(&config.shops),
        );
        Ok(Self { payments, http, store, postgres })
    }

    /// Serves its own routes beside `others`, and runs the jobs, until `stop` is cancelled.
    pub async fn run(
        self,
        config: Config,
        listener: TcpListener,
        others: Router,
        alerts: Alerts,
        stop: CancellationToken,
    ) {
        let operators = Vec::from_iter(config.operators.iter().filter_map(Operator::named));
        if let Err(error) = self.store.sessions().keep_only(&operators).await {
            tracing::warn!(
                "the logins of operators who have left are refused, but not deleted: {error}"
            );
        }
        let router = http::router(self.payments.payments(), self.payments.buyer_access(), &config)
            .merge(others);
        let worker = Worker::new(
            self.payments.clone(),
            self.store.clone(),
            config.retention,
            self.http.clone(),
        );
        let jobs = tokio::spawn(worker.run(stop.clone()));
        let alerts = tokio::spawn(alerts.run(self.store.clone(), stop.clone()));
        http::server::serve(listener, router, stop).await;
        let _ = tokio::join!(jobs, alerts);
        self.finish().await;
        tracing::info!("stopped");
    }

    pub async fn finish(self) {
        self.store.close().await;
        drop(self.postgres);
    }
}
