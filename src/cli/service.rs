//! The service, assembled from its settings.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result};
use axum::Router;
use reqwest::Client;
use secrecy::ExposeSecret;
use tokio::net::TcpListener;
use tokio_util::sync::CancellationToken;

use crate::alipay::Account;
use crate::config::{Config, Database, Operator, Shop};
use crate::domain::clock;
use crate::http;
use crate::jobs::Worker;
use crate::jobs::alerts::Alerts;
use crate::payments::SystemAccess;
use crate::store::private::PrivatePostgres;
use crate::store::{self, Address, ShopSubscription, Store, Subscriptions};

pub struct Service {
    pub payments: SystemAccess,
    pub http: Client,
    store: Store,
    postgres: Option<PrivatePostgres>,
}

pub fn load_accounts(config: &Config, http: &Client) -> Result<BTreeMap<String, Account>> {
    let load =
        |(name, account): (&String, _)| Ok((name.clone(), Account::load(name, account, http)?));
    config.accounts.iter().map(load).collect()
}

/// The store, and the private PostgreSQL if that is where it lives.
pub async fn open_store(
    config: &Config,
    connections: u32,
) -> Result<(Store, Option<PrivatePostgres>)> {
    let (url, postgres) = match &config.database {
        Database::Url(url) => (url.expose_secret().to_owned(), None),
        Database::Private(settings) => {
            let postgres = PrivatePostgres::start(settings).await;
            let postgres = postgres.map_err(|why| store::Error::Unreachable(format!("{why:#}")))?;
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
    let address = address.context("database_url cannot be used")?;
    Ok((Store::new(address, connections, subscriptions), postgres))
}

impl Service {
    /// Loads the keys, opens the database and migrates it.
    pub async fn start(config: &Config, http: Client) -> Result<Self> {
        let accounts = load_accounts(config, &http)?;
        for warning in
            accounts.values().flat_map(|account| account.expiring_certificates(clock::now()))
        {
            tracing::warn!("{}", warning.detail());
        }
        let (store, postgres) = open_store(config, config.database_connections).await?;
        store.address.notes.iter().for_each(|note| tracing::warn!("{note}"));
        store.migrate().await.context("cannot use the database")?;
        let (site, shops) = (config.site.clone(), Arc::clone(&config.shops));
        let payments = SystemAccess::start(store.clone(), site, accounts, shops);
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
