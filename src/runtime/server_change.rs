//! A change of the server's own settings, which goes into the config file.

use super::Runtime;
use crate::settings::{Result, ServerChange, ServerFile};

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
        let settings = before.with_file(draft.document.clone(), &self.store).await?;
        draft.write()?;
        self.put_file_in_force(&mut state, settings).await;
        if let Some(operator) = operator {
            draft.record(operator, &before, &self.store).await?;
        }
        Ok(())
    }
}
