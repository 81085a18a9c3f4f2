//! Telling the robots of a change. Each is told as it was before the change, so that no change can
//! silence its own announcement.

use super::{Error, Result, SecretKey, Settings};
use crate::config::{Robot, SectionId, SectionKind};
use crate::domain::id;
use crate::store::{Announcement, HistoryEntry};

impl Settings {
    /// One for each of these settings' robots that the changes concern.
    pub(super) fn announcements(
        &self,
        key: &SecretKey,
        changes: &[HistoryEntry],
    ) -> Result<Vec<Announcement>> {
        let mut announcements = Vec::new();
        for robot in &self.config.robots {
            let changes = changes.iter().filter(|change| concerns(robot, change.section.as_ref()));
            let changes = Vec::from_iter(changes.map(|change| change.id.clone()));
            if !changes.is_empty() {
                let id = id::new("ann");
                let section = toml::to_string(&robot.section).map_err(Error::unexpected)?;
                announcements.push(Announcement {
                    robot: key.seal(&place(&id), &section)?,
                    id,
                    changes,
                });
            }
        }
        Ok(announcements)
    }

    pub fn robot_to_tell(&self, announcement: &Announcement) -> Result<Robot> {
        let section = self.loaded_key()?.open(&place(&announcement.id), &announcement.robot);
        let robot = section.and_then(|text| Robot::alone(&text.parse().ok()?));
        robot.ok_or_else(SecretKey::mismatch)
    }
}

/// A robot that is limited to some shops hears of those, of accounts, of the address and of itself.
fn concerns(robot: &Robot, section: Option<&SectionId>) -> bool {
    let Some((shops, SectionId { kind, name })) = robot.shops.as_ref().zip(section) else {
        return true;
    };
    match kind {
        SectionKind::Account => true,
        SectionKind::Shop => shops.contains(name),
        SectionKind::Robot => *name == robot.name(),
        SectionKind::Operator | SectionKind::Backups => false,
    }
}

fn place(id: &str) -> String {
    format!("announcement {id}")
}
