//! The certificates that handshakes use: loading them, and noticing when a new one is needed.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustls::server::{ClientHello, ResolvesServerCert};
use rustls::sign::CertifiedKey;
use time::Duration;
use tokio::sync::watch;

use crate::config::{Certificate, CertificateSource, Server};
use crate::domain::{
    Alert, AlertCode, AnomalyCause, CertificateFailure, Job, Task, Timestamp, clock,
};
use crate::settings::{Certificates, Error, Result, Settings};
use crate::store::Store;

const CODE: AlertCode = AlertCode::HttpsCertificate;
const LAST_MONTH: Duration = Duration::days(30);
const LAST_WEEK: Duration = Duration::days(7);
/// One failure is often the issuer's own, and passes before anyone could act.
const FAILURES_TO_REPORT: i32 = 2;

#[derive(Default)]
struct Loaded {
    current_name: String,
    /// A former name is still served, since Alipay and the shops may go on using it for a while.
    by_name: BTreeMap<String, Certificate>,
}

struct Resolver(watch::Receiver<Loaded>);

impl ResolvesServerCert for Resolver {
    /// An old client sends no name.
    fn resolve(&self, hello: ClientHello) -> Option<Arc<CertifiedKey>> {
        let loaded = self.0.borrow();
        let named = hello.server_name().and_then(|name| loaded.by_name.get(name));
        Some(Arc::clone(&named.or(loaded.by_name.get(&loaded.current_name))?.key))
    }
}

impl std::fmt::Debug for Resolver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Resolver")
    }
}

/// A certificate that is loaded stays in use until another takes its place.
#[derive(Default)]
pub struct Keeper {
    loaded: watch::Sender<Loaded>,
    /// What each stored certificate was loaded from.
    sealed: BTreeMap<String, Vec<u8>>,
    /// The job that this instance has queued, which no one would take after a change of name.
    queued: Option<Task>,
}

impl Keeper {
    pub fn resolver(&self) -> Arc<dyn ResolvesServerCert> {
        Arc::new(Resolver(self.loaded.subscribe()))
    }

    /// The name that is served, and when its certificate expires.
    pub fn expiry(&self, server: &Server) -> Option<(String, Timestamp)> {
        let name = &server.https.as_ref()?.name;
        Some((name.clone(), self.loaded.borrow().by_name.get(name)?.expires_at))
    }

    /// Gives the anomaly that should be open. It fails only if the database does.
    pub async fn follow(
        &mut self,
        settings: &Settings,
        store: &Store,
        may_order: bool,
    ) -> Result<Option<Alert>> {
        let certificates = settings.certificates(store);
        let task =
            certificates.as_ref().map(|it| Task::Certificate { name: it.id.name.to_owned() });
        if let Some(former) = self.queued.take_if(|queued| Some(&*queued) != task.as_ref()) {
            store.discard(&former).await?;
        }
        let Some(https) = &settings.config.server.https else { return Ok(None) };
        let name = &https.name;
        self.loaded.send_modify(|loaded| loaded.current_name.clone_from(name));
        if let CertificateSource::Files(files) = &https.source {
            self.sealed.clear();
            let failure = files.load(name).map(|it| self.install(name, it)).err();
            return Ok(self.alert(name, failure.map(|it| local(&it.into())), false));
        }
        let (Some(certificates), Some(task)) = (certificates, task) else { return Ok(None) };
        let standing = self.load_stored(&certificates).await?;
        if standing.is_due && may_order {
            self.queued = Some(task.clone());
            store.enqueue(vec![Job::new(task)]).await?;
        }
        let has_none = !self.loaded.borrow().by_name.contains_key(name);
        if has_none && standing.failures == 0 && standing.failure.is_none() {
            return Ok(None);
        }
        Ok(self.alert(name, standing.failure, standing.failures >= FAILURES_TO_REPORT))
    }

    async fn load_stored(&mut self, certificates: &Certificates<'_>) -> Result<Standing> {
        let mut standing = Standing { is_due: true, failures: 0, failure: None };
        for row in certificates.all().await? {
            let mut unreadable = None;
            if row.certificate.as_ref() != self.sealed.get(&row.name) {
                match certificates.certificate(&row) {
                    Ok(certificate) => {
                        certificate.into_iter().for_each(|it| self.install(&row.name, it));
                        self.sealed.extend(row.certificate.map(|it| (row.name.clone(), it)));
                    }
                    Err(error) => unreadable = Some(local(&error)),
                }
            }
            if row.name == certificates.id.name {
                if unreadable.is_some() {
                    certificates.forget_if_superseded().await?;
                }
                let failure = unreadable.or(row.failure.0);
                standing = Standing { is_due: row.is_due, failures: row.failures, failure };
            }
        }
        Ok(standing)
    }

    fn install(&self, name: &str, certificate: Certificate) {
        self.loaded.send_modify(|loaded| drop(loaded.by_name.insert(name.to_owned(), certificate)));
    }

    /// The key changes as the expiry nears, so an anomaly that was put aside comes back.
    fn alert(
        &self,
        name: &str,
        why: Option<CertificateFailure>,
        keeps_failing: bool,
    ) -> Option<Alert> {
        let loaded = self.loaded.borrow();
        let name = name.to_owned();
        let now = clock::now();
        let Some(certificate) = loaded.by_name.get(&name).filter(|it| it.expires_at > now) else {
            let subject = format!("{name}:{}", clock::day_of(now));
            return Some(CODE.about(&subject, AnomalyCause::NoHttpsCertificate { name, why }));
        };
        let left = certificate.expires_at - now;
        let stage = match left {
            _ if left < LAST_WEEK.min(certificate.lifetime / 12) => "last",
            _ if left < LAST_MONTH.min(certificate.lifetime / 4) || keeps_failing => "early",
            _ => return None,
        };
        let expires_at = clock::to_beijing(certificate.expires_at);
        let subject = format!("{name}:{expires_at}:{stage}");
        Some(
            CODE.about(
                &subject,
                AnomalyCause::HttpsCertificateNotRenewed { name, expires_at, why },
            ),
        )
    }
}

/// How the asking for the present name's certificate stands.
struct Standing {
    is_due: bool,
    failures: i32,
    failure: Option<CertificateFailure>,
}

fn local(error: &Error) -> CertificateFailure {
    CertificateFailure::Local { why: error.translated() }
}
