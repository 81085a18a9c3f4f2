//! Pebble, the ACME server that Let's Encrypt makes for tests, with a DNS server of its own.

use std::process::Command;

use tempfile::TempDir;

use crate::support::{Process, Route, eventually, free_port, json, send, tls_client};

pub struct Pebble {
    pub directory_url: String,
    /// Where its challenges go, in place of port 80.
    pub route: Route,
    folder: TempDir,
    process: Process,
    _dns: Process,
}

impl Pebble {
    pub const NINETY_DAYS: u32 = 90 * 86_400;

    /// Each name resolves to loopback, and each certificate lasts so many seconds.
    pub async fn start(challenge_port: u16, lifetime: u32) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name, content: &str| std::fs::write(folder.path().join(name), content).unwrap();
        let [acme, management, dns, dns_control] =
            [(); 4].map(|()| format!("127.0.0.1:{}", free_port()));

        let mut command = Command::new("pebble-challtestsrv");
        command.args(["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6=", "-dns01", &dns]);
        command.args(["-management", &dns_control]);
        let _dns = Process::serving(&mut command, &format!("http://{dns_control}")).await;

        let route = Route::to(challenge_port).await;
        let own = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        write("own.pem", &own.cert.pem());
        write("own.key", &own.signing_key.serialize_pem());
        let config = json!({ "pebble": {
            "listenAddress": acme,
            "managementListenAddress": management,
            "certificate": "own.pem",
            "privateKey": "own.key",
            "httpPort": route.port,
            "certificateValidityPeriod": lifetime,
        }});
        write("config.json", &config.to_string());
        let mut command = Command::new("pebble");
        command.args(["-config", "config.json", "-dnsserver", &dns]).current_dir(&folder);
        // By default it sleeps, refuses nonces and remembers proofs, each at random.
        command.env_clear().env("PEBBLE_VA_NOSLEEP", "1");
        command.env("PEBBLE_WFE_NONCEREJECT", "0").env("PEBBLE_AUTHZREUSE", "0");
        let process = Process::spawn(&mut command);

        let (client, directory_url) = (tls_client(&own.cert.pem()), format!("https://{acme}/dir"));
        for url in [&directory_url, &format!("https://{management}")] {
            eventually("Pebble answers", async || client.get(url).send().await.ok()).await;
        }
        let root = send(client.get(format!("https://{management}/roots/0"))).await.expect(200);
        write("roots.pem", &(own.cert.pem() + &root.text));
        Self { directory_url, route, folder, process, _dns }
    }

    /// A file with its own certificate, and the root of those that it issues.
    pub fn roots_file(&self) -> String {
        self.folder.path().join("roots.pem").display().to_string()
    }

    pub fn roots(&self) -> String {
        std::fs::read_to_string(self.roots_file()).unwrap()
    }

    pub fn orders(&self) -> usize {
        self.process.log().matches("Added order").count()
    }
}
