//! Taking and restoring an installation's backups.

use std::path::Path;

use super::*;

pub const PASSPHRASE: &str = "龙井 is a long enough passphrase";

/// The names in a folder, in order.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).into_iter().flatten();
    let mut names =
        Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

impl Shop {
    /// Runs a command that has to end with this exit code, and gives what it printed.
    pub async fn run(&self, code: i32, arguments: &[&str], settings: &[(&str, &str)]) -> String {
        let (found, printed) = output(&mut self.command(arguments, settings)).await;
        assert_eq!(found, code, "{arguments:?}: {printed}");
        printed
    }

    /// The paths of those in the default folder, oldest first.
    pub fn backups(&self) -> Vec<String> {
        let folder = self.path("daozhang-data/backups");
        let names = names_in(&folder).into_iter().filter(|name| name.starts_with("daozhang-"));
        names.map(|name| folder.join(name).display().to_string()).collect()
    }

    /// `daozhang backup`, to a file that outlives the installation.
    pub async fn backup_file(&self, settings: &[(&str, &str)]) -> String {
        self.settle().await;
        let file = self.alipay.path(&unique());
        self.run(0, &["backup", &file], settings).await;
        file
    }

    /// Stops the service, replaces its books, and starts it again.
    pub async fn roll_back_to(&mut self, file: &str) {
        self.stop().await;
        self.run(0, &["restore", "--replace", file], &[]).await;
        self.serve().await;
    }

    /// Stops the service and empties its folder, as on a new server.
    pub async fn lose_server(&mut self) {
        self.stop().await;
        std::fs::remove_dir_all(self.path("")).unwrap();
        std::fs::create_dir(self.path("")).unwrap();
        self.db = Database::of_service(&self.path("daozhang-data")).await;
    }
}

impl Console {
    /// The page of the backups, once none is being taken.
    pub async fn backups_page(&self) -> Reply {
        let finished = async || {
            Some(self.get("/settings/backups").await)
                .filter(|it| !it.text.contains("id=\"running\""))
        };
        eventually("the backup has ended", finished).await.expect(200)
    }

    pub async fn back_up_now(&self) -> Reply {
        self.tap("/settings/backups", "back_up").await;
        self.backups_page().await
    }

    pub async fn set_passphrase(&self) -> Reply {
        self.save("/settings/backups", "set-passphrase", &[("passphrase", PASSPHRASE)]).await;
        self.backups_page().await
    }
}
