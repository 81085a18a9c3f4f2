//! What the routes know of their own process. It outlives each change of the settings.

use std::net::SocketAddr;
use std::sync::atomic::AtomicBool;

use tokio::sync::watch;

use crate::domain::{SystemError, Timestamp};
use crate::settings::ServerEditor;

#[derive(Default)]
pub struct Instance {
    /// It opens the setup for as long as there is no owner.
    pub setup_token: Option<String>,
    /// `None` in the demo, whose config is written anew at each start.
    pub config_file: Option<ServerEditor>,
    /// Whether the config file, as it was last read, is not in force.
    pub has_faulty_file: AtomicBool,
    pub https: watch::Sender<HttpsStatus>,
}

#[derive(Clone, Default)]
pub struct HttpsStatus {
    /// Those of `[https]` that cannot be listened on.
    pub closed_ports: Vec<(SocketAddr, SystemError)>,
    /// The name that handshakes have a certificate for, and when that expires.
    pub certificate: Option<(String, Timestamp)>,
}
