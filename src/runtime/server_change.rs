//! A change of the server's own settings, which goes into the config file.

use std::sync::Arc;

use super::Runtime;
use crate::jobs::alerts;
use crate::settings::{Result, ServerChange, ServerFile, Settings};

impl Runtime {
    /// The file is written only once the whole has been checked. `operator` is `None` during the setup.
    pub async fn change_file(
        &self,
        file: &ServerFile,
        change: &ServerChange,
        operator: Option<&str>,
    ) -> Result<()> {
        let mut state = self.reloading.lock().await;
        let before = self.settings();
        let draft = file.draft(change)?;
        let settings = Settings::load(draft.document.clone(), &self.store, &before.http).await?;
        let entry = operator.and_then(|operator| draft.history_entry(operator, &settings));
        draft.write()?;
        self.put_file_in_force(&mut state, settings).await;
        if let Some(entry) = entry {
            self.store.record_change(&entry).await?;
            let before = Arc::clone(&before);
            tokio::spawn(async move {
                alerts::announce(&before.config, &before.http, &[entry], usize::MAX).await;
            });
        }
        Ok(())
    }
}
