//! The two instances, their config, and the commands that are run beside them.

use std::ops::Range;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::evidence::Report;
use crate::shops::SHOPS;
use crate::support::{Process, console_on, daozhang};
use crate::world::{THIS_BUILD, World};

const BOTH: Range<usize> = 0..2;

/// An earlier one, to upgrade from.
pub struct Release {
    pub format: u8,
    pub binary: String,
}

pub struct Installation {
    world: Arc<World>,
    config: String,
    instances: Vec<(Command, Process)>,
}

impl Installation {
    /// Runs the earlier release if one is given, and otherwise this build.
    pub async fn start(world: &Arc<World>, database_url: &str, earlier: Option<&Release>) -> Self {
        let write = |name: &str, shops: &[crate::shops::Shop], products: &str| {
            let accounts = (world.alipay.read("accounts.toml"))
                .replace("protocol =", "max_calls_per_second = 1000\nprotocol =")
                .replace("\napp_id =", &format!("\nproducts = '{products}'\napp_id ="));
            let config = format!(
                "public_url = '{}'\ndatabase_url = '{database_url}'\ndefault_account = 'openapi'\n\
                 console_password_hash = '{}'\n{}{accounts}",
                world.instances[0],
                console_on().1.trim(),
                String::from_iter(shops.iter().map(|shop| shop.settings(&world.site))),
            );
            std::fs::write(world.alipay.path(name), config).unwrap();
            world.alipay.path(name)
        };
        let config = write("daozhang.toml", &SHOPS, "wap,app,jsapi,barcode");
        let mut this = Self { world: Arc::clone(world), config, instances: Vec::new() };
        for index in BOTH {
            let command = earlier.map_or_else(
                || this.serve(),
                |Release { format, binary }| {
                    let config = match format {
                        1 => write("earlier.toml", &SHOPS[..1], "wap"),
                        _ => write("earlier.toml", &SHOPS, "wap,app,jsapi"),
                    };
                    let mut command = Command::new(binary);
                    command.env_clear().args(["serve", "--config", &config]);
                    command
                },
            );
            this.instances.push(this.run(index, command).await);
            world.formats[index].store(earlier.map_or(THIS_BUILD, |it| it.format), Relaxed);
        }
        this
    }

    fn serve(&self) -> Command {
        daozhang(&["serve", "--config", &self.config])
    }

    async fn run(&self, index: usize, mut command: Command) -> (Command, Process) {
        let url = &self.world.instances[index];
        command.env("DAOZHANG_LISTEN", url.trim_start_matches("http://")).env("RUST_LOG", "error");
        let process = Process::serving(&mut command, url).await;
        (command, process)
    }

    /// One instance at a time. The second goes on for a moment after the first has migrated, which
    /// the docs advise against and promise to be harmless.
    pub async fn upgrade(&mut self) {
        for index in BOTH {
            tokio::time::sleep(Duration::from_secs(2 * index as u64)).await;
            self.kill(index..index + 1);
            self.instances[index] = self.run(index, self.serve()).await;
            self.world.formats[index].store(THIS_BUILD, Relaxed);
        }
    }

    /// Runs a command that has to succeed, however long it takes, and gives its output.
    pub async fn command(&self, arguments: &[&str]) -> String {
        let mut command = daozhang(arguments);
        command.args(["--config", &self.config]);
        let run = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
        assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
        String::from_utf8(run.stdout).unwrap()
    }

    /// Moves the config's sections into the database, and gives a link for an owner.
    pub async fn store_settings(&self) -> String {
        self.command(&["settings", "import"]).await;
        self.reload();
        let printed = self.command(&["login-link"]).await;
        printed.lines().find(|line| line.starts_with("http")).unwrap().to_owned()
    }

    pub fn reload(&self) {
        self.instances.iter().for_each(|(_, process)| process.hang_up());
    }

    pub fn kill(&mut self, which: Range<usize>) {
        self.instances[which.clone()].iter_mut().for_each(|(_, process)| process.kill());
        self.look_for_panics(which);
    }

    pub async fn revive(&mut self, which: Range<usize>) {
        for index in which {
            let (command, process) = &mut self.instances[index];
            *process = Process::serving(command, &self.world.instances[index]).await;
        }
    }

    pub fn look_for_panics(&self, which: Range<usize>) {
        for (_, process) in &self.instances[which] {
            let log = process.log();
            let panics = log.lines().filter(|line| line.contains("panicked"));
            panics.for_each(|line| self.world.mishap(line));
        }
    }

    /// Compares the books with each day's bill, where Alipay has one.
    pub async fn reconcile(&self) -> Vec<Report> {
        let mut reports = Vec::new();
        for day in self.world.days() {
            let mut command = daozhang(&["reconcile", "--account", "openapi", "--json"]);
            command.args(["--config", &self.config, "--date", &day.to_string()]);
            let run = tokio::task::spawn_blocking(move || command.output().unwrap()).await.unwrap();
            let complaint = String::from_utf8_lossy(&run.stderr);
            assert!(
                run.status.code() < Some(2) || complaint.contains("has no bill"),
                "{complaint}"
            );
            reports.extend(serde_json::from_slice::<Report>(&run.stdout));
        }
        reports
    }
}
