//! A `daozhang serve` that starts with no config, and its setup.

use std::process::Command;

use super::*;

pub struct FirstRun {
    pub url: String,
    pub token: String,
    pub service: Process,
    /// Where it keeps its config and its data.
    pub home: Home,
    variables: Vec<(String, String)>,
}

impl FirstRun {
    pub async fn start(variables: &[(&str, &str)]) -> Self {
        let (home, url) = (Home::create(), format!("http://127.0.0.1:{}", free_port()));
        let variables = variables.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        let variables = Vec::from_iter(variables.chain([("DAOZHANG_HOME".into(), home.path(""))]));
        let service = serve(&url, &variables).await;
        Self { token: token_in(&service, &url), url, service, home, variables }
    }

    /// After SIGTERM, since that also stops a private PostgreSQL.
    pub async fn restart(&mut self) {
        self.service.terminate();
        assert!(self.service.wait().await.success());
        self.service = serve(&self.url, &self.variables).await;
    }

    /// With no `--config`.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = daozhang(arguments);
        command.envs(self.variables.iter().cloned());
        command
    }

    pub fn link(&self) -> String {
        format!("{}/setup?token={}", self.url, self.token)
    }

    pub fn config(&self) -> Option<toml::Table> {
        Some(std::fs::read_to_string(self.home.path("daozhang.toml")).ok()?.parse().unwrap())
    }

    /// A page below `/setup`, in English.
    pub async fn get(&self, path: &str) -> Reply {
        let url = format!("{}/setup{path}?token={}", self.url, self.token);
        send(client().get(url).header("accept-language", "en")).await
    }

    pub async fn post(&self, fields: &[(&str, &str)]) -> Reply {
        let request = client().post(format!("{}/setup", self.url)).header("accept-language", "en");
        send(request.form(&[fields, &[("token", &self.token)]].concat())).await
    }

    /// Sends the address, which must be taken, and gives the page that tests it.
    pub async fn choose(&self, fields: &[(&str, &str)]) -> Reply {
        self.post(fields).await.expect(303);
        self.get("").await.expect(200)
    }

    /// Does the last step at the service's own port.
    pub async fn make_owner(&self) -> Console {
        let link = format!("{}{}", self.url, self.get("/owner").await.redirect());
        Console::join(&self.url, &link, &[("user_name", "boss")]).await
    }
}

pub fn token_in(service: &Process, url: &str) -> String {
    let log = service.log();
    log.split_once(&format!("{url}/setup?token=")).unwrap().1.lines().next().unwrap().to_owned()
}

async fn serve(url: &str, variables: &[(String, String)]) -> Process {
    let mut command = daozhang(&["serve", "--listen", url.trim_start_matches("http://")]);
    Process::serving(command.envs(variables.iter().cloned()), url).await
}
