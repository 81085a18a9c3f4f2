//! SeaweedFS, a real S3 server that checks signatures.

use std::process::Command;
use std::time::Duration;

use rusty_s3::{Bucket, Credentials, S3Action, UrlStyle};
use tempfile::TempDir;

use crate::support::{Process, client, free_port, json, peer_program, send, until};

pub struct Seaweed {
    pub url: String,
    process: Process,
    _folder: TempDir,
}

impl Seaweed {
    pub const ACCESS_KEY: &str = "the-tests-access-key";
    pub const SECRET_KEY: &str = "the-tests-secret-key";
    pub const BUCKET: &str = "tea";

    pub async fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let credentials = json!([{ "accessKey": Self::ACCESS_KEY, "secretKey": Self::SECRET_KEY }]);
        let users = json!({ "identities": [{ "name": "tests", "credentials": credentials, "actions": ["Admin"] }] });
        std::fs::write(folder.path().join("s3.json"), users.to_string()).unwrap();
        let mut command = Command::new(peer_program("weed"));
        command.current_dir(&folder).env_clear().args([
            "server",
            "-s3",
            "-s3.config=s3.json",
            "-dir=.",
        ]);
        command.args(["-ip=127.0.0.1", "-master.telemetry=false", "-master.peers=none"]);
        command.args([
            "-master.volumeSizeLimitMB=64",
            "-s3.port.iceberg=0",
            "-volume.minFreeSpace=0",
        ]);
        let port = free_port();
        command.arg(format!("-s3.port={port}"));
        for name in ["master.port", "volume.port", "filer.port"] {
            command.arg(format!("-{name}={}", free_port()));
        }
        for name in ["master", "volume", "filer", "s3"] {
            command.arg(format!("-{name}.port.grpc={}", free_port()));
        }
        let url = format!("http://127.0.0.1:{port}");
        let this =
            Self { process: Process::serving(&mut command, &url).await, url, _folder: folder };
        let (bucket, credentials) = this.bucket();
        let create = bucket.create_bucket(&credentials).sign(Duration::from_secs(600));
        until("the bucket is made", async || {
            send(client().put(create.clone())).await.status == 200
        })
        .await;
        this
    }

    fn bucket(&self) -> (Bucket, Credentials) {
        let bucket =
            Bucket::new(self.url.parse().unwrap(), UrlStyle::Path, Self::BUCKET, "us-east-1");
        (bucket.unwrap(), Credentials::new(Self::ACCESS_KEY, Self::SECRET_KEY))
    }

    /// An empty key gives the bucket's listing.
    pub async fn get(&self, key: &str) -> Vec<u8> {
        let (bucket, credentials) = self.bucket();
        let url = bucket.get_object(Some(&credentials), key).sign(Duration::from_secs(600));
        client()
            .get(url)
            .send()
            .await
            .unwrap()
            .error_for_status()
            .unwrap()
            .bytes()
            .await
            .unwrap()
            .into()
    }

    pub async fn keys(&self) -> Vec<String> {
        let listing = String::from_utf8(self.get("").await).unwrap();
        listing
            .split("<Key>")
            .skip(1)
            .map(|rest| rest.split('<').next().unwrap().to_owned())
            .collect()
    }

    pub fn stop(&mut self) {
        self.process.kill();
    }
}
