//! The config file: reading it, and writing the server's settings that the setup and the console change.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use tokio::sync::{mpsc, oneshot};
use toml::{Table, Value};

use super::{Error, Result, Settings, history};
use crate::config::{self, ConfigError, Document, SettingProblem, books_note, table, text};
use crate::domain::ChangeKind;
use crate::store::Store;

const HEADER: &str = "# 服务器自身的设置。账户、商店、成员和机器人保存在数据库里，请在控制台修改。\n\
                      # The server's own settings. Accounts, shops, people and robots are in the database.\n";

#[derive(Clone)]
pub struct ServerFile {
    pub path: PathBuf,
    /// Whether the environment alone will do. Some hosts have a place for variables and none for files.
    pub is_optional: bool,
    /// From the command line, in place of the file's.
    pub listen: Option<SocketAddr>,
}

/// Settings by their dotted names. `None` removes one.
pub type ServerChange = Vec<(&'static str, Option<Value>)>;

/// The file as a change would leave it.
pub struct Draft {
    pub document: Document,
    path: PathBuf,
    before: Table,
    /// The setting that a failure to write is reported under.
    subject: &'static str,
}

impl ServerFile {
    /// False also where that cannot be told, as in another user's folder.
    pub fn is_missing(&self) -> bool {
        self.path.symlink_metadata().is_err_and(|it| it.kind() == std::io::ErrorKind::NotFound)
    }

    pub fn read(&self) -> std::result::Result<Document, ConfigError> {
        match self.is_optional && !self.path.exists() {
            true => Document::parse("", &self.path, self.environment()),
            false => Document::load(&self.path, self.environment()),
        }
    }

    pub fn environment(&self) -> impl Iterator<Item = (String, String)> {
        let listen = self.listen.map(|it| ("DAOZHANG_LISTEN".to_owned(), it.to_string()));
        let others = config::environment();
        others.filter(|(name, _)| self.listen.is_none() || name != "DAOZHANG_LISTEN").chain(listen)
    }

    /// The first file, which a setup writes.
    pub fn draft_first(&self, change: &ServerChange) -> Result<Draft> {
        Self { is_optional: true, ..self.clone() }.draft(change)
    }

    pub fn draft(&self, change: &ServerChange) -> Result<Draft> {
        let Document { written: before, books_note, .. } = self.read()?;
        let mut after = before.clone();
        change.iter().for_each(|(name, value)| table::set(&mut after, name, value.clone()));
        let text = text_of(&after, books_note.as_deref())?;
        let document = Document::parse(&text, &self.path, self.environment())?;
        let is_overridden = |name: &str, value: &Option<Value>| {
            !name.contains('.') && name != "listen" && document.table.get(name) != value.as_ref()
        };
        if let Some((name, _)) = change.iter().find(|(name, value)| is_overridden(name, value)) {
            return Err(ConfigError::new(name, SettingProblem::FromEnvironment).into());
        }
        let subject = change.first().map_or("", |(name, _)| name);
        Ok(Draft { document, path: self.path.clone(), before, subject })
    }
}

impl Draft {
    /// Comments are not kept, so a file that a person wrote is copied first.
    pub fn write(&self) -> Result<()> {
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        let books = self.document.books_note.as_deref();
        let as_we_write_it = text_of(&self.before, books)?;
        if text::read(&path).is_ok_and(|text| text != as_we_write_it) {
            keep_copy(&path, self.subject)?;
        }
        write(&path, &text_of(&self.document.written, books)?, self.subject)
    }

    /// Puts the change in the history, and has the robots of `before` told.
    pub async fn record(&self, operator: &str, before: &Settings, store: &Store) -> Result<()> {
        let after = &self.document.written;
        let entry =
            history::compare(Some(operator), ChangeKind::Changed, &self.before, after, before);
        if entry.change.settings.is_empty() {
            return Ok(());
        }
        let changes = [entry];
        let announcements = before.announcements(&before.sealing_key()?, &changes)?;
        Ok(store.record_changes(&changes, &announcements).await?)
    }
}

/// A config file's text. `books` is where its books are, if it has any.
pub fn text_of(settings: &Table, books: Option<&str>) -> Result<String> {
    let settings = toml::to_string(settings).map_err(Error::unexpected)?;
    Ok(format!("{HEADER}{settings}{}", books_note::text_for(books)))
}

/// Beside the file, and not that of an earlier copy.
pub fn name_for_copy(path: &Path) -> PathBuf {
    let mut copy = path.with_added_extension("old");
    while copy.exists() {
        copy.add_extension("old");
    }
    copy
}

/// A failure is reported under `setting`.
pub fn keep_copy(path: &Path, setting: &str) -> Result<PathBuf> {
    let copy = name_for_copy(path);
    let content = text::read(path).map_err(|why| ConfigError::new(path.display(), why))?;
    write(&copy, &content, setting).map(|()| copy)
}

fn write(path: &Path, content: &str, setting: &str) -> Result<()> {
    let written = text::write_private(path, content);
    Ok(written.map_err(|why| ConfigError::new(setting, SettingProblem::CannotRewrite { why }))?)
}

/// A page's way to have the file changed and put in force. The process does that, one change at a time,
/// so a browser that goes away cannot leave it half done.
#[derive(Clone)]
pub struct ServerEditor(mpsc::Sender<ChangeRequest>);

pub struct ChangeRequest {
    pub change: ServerChange,
    /// `None` during the setup.
    pub operator: Option<String>,
    pub outcome: oneshot::Sender<Result<()>>,
}

impl ServerEditor {
    pub fn new() -> (Self, mpsc::Receiver<ChangeRequest>) {
        let (sender, requests) = mpsc::channel(1);
        (Self(sender), requests)
    }

    /// [`Error::ChangedMeanwhile`] if no more changes are taken this way.
    pub async fn change(&self, change: ServerChange, operator: Option<&str>) -> Result<()> {
        let (outcome, answer) = oneshot::channel();
        let operator = operator.map(str::to_owned);
        let _ = self.0.send(ChangeRequest { change, operator, outcome }).await;
        answer.await.unwrap_or(Err(Error::ChangedMeanwhile))
    }
}
