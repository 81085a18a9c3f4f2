//! The setup's way to have an uploaded backup restored. The process does that, so a browser that goes away
//! cannot leave it half done, and a page asks how it stands.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use secrecy::SecretString;
use tokio::sync::mpsc;

use super::error::{BackupError, Result};
use super::{Opened, Spool, Target};

#[derive(Clone, Default)]
pub enum Stage {
    #[default]
    Waiting,
    Restoring,
    /// With `has_file`, only the passphrase has to be given again.
    Failed {
        why: BackupError,
        has_file: bool,
    },
}

#[derive(Default)]
struct State {
    stage: Stage,
    upload: Option<File>,
}

#[derive(Clone)]
pub struct Restorer {
    folder: PathBuf,
    state: Arc<Mutex<State>>,
    requests: mpsc::UnboundedSender<RestoreRequest>,
}

pub struct RestoreRequest {
    restorer: Restorer,
    upload: File,
    passphrase: SecretString,
}

impl Restorer {
    /// Uploads wait in `folder`.
    pub fn new(folder: &Path) -> (Self, mpsc::UnboundedReceiver<RestoreRequest>) {
        let (requests, receiver) = mpsc::unbounded_channel();
        (Self { folder: folder.into(), state: Arc::default(), requests }, receiver)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn stage(&self) -> Stage {
        self.state().stage.clone()
    }

    /// `size` is as much as the browser has announced.
    pub fn spool(&self, size: u64) -> Result<Spool> {
        super::room::ensure(&self.folder, size)?;
        Spool::new(&self.folder)
    }

    /// With no upload, it takes the last one. False if there is none. A second tap starts nothing.
    pub fn start(&self, upload: Option<File>, passphrase: SecretString) -> bool {
        let mut state = self.state();
        if matches!(state.stage, Stage::Restoring) {
            return true;
        }
        let Some(upload) = upload.or(state.upload.take()) else { return false };
        *state = State { stage: Stage::Restoring, upload: None };
        self.requests.send(RestoreRequest { restorer: self.clone(), upload, passphrase }).is_ok()
    }
}

impl RestoreRequest {
    /// Says whether there is a config now. The stage then stays as it is, until the service answers.
    pub async fn run(self, target: Target<'_>) -> bool {
        let Self { restorer, upload, passphrase } = self;
        let restoring = async {
            let file = upload.try_clone().map_err(BackupError::reading)?;
            Opened::read(file, &[passphrase], &restorer.folder).await?.restore(target).await
        };
        let Err(why) = restoring.await else { return true };
        tracing::warn!("nothing was restored: {why}");
        let has_file = matches!(why, BackupError::NeedsPassphrase | BackupError::WrongPassphrase);
        *restorer.state() =
            State { stage: Stage::Failed { why, has_file }, upload: has_file.then_some(upload) };
        false
    }
}
