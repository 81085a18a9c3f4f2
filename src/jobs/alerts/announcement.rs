//! The job that tells one robot of a change of settings. It goes outside the robot's turns and limits.

use time::Duration;

use super::message::RobotMessage;
use super::sender;
use crate::jobs::Worker;
use crate::settings::Result;

const FIRST_PAUSE: Duration = Duration::seconds(6);
const LONGEST_PAUSE: Duration = Duration::minutes(10);
const GIVE_UP_AFTER: Duration = Duration::DAY;

impl Worker {
    pub(in crate::jobs) async fn announce(
        &self,
        id: &str,
        age: Duration,
    ) -> Result<Option<Duration>> {
        let Some(announcement) = self.store.announcement(id).await? else { return Ok(None) };
        if age < GIVE_UP_AFTER {
            let robot = self.settings.robot_to_tell(&announcement)?;
            let changes = self.store.settings_changes(&announcement.changes).await?;
            let site = &self.settings.config.server.site;
            if let Some(message) = RobotMessage::settings(robot.lang, site, &changes)
                && sender::send(&self.http, &robot, &message).await.is_err_and(|it| !it.is_lasting)
            {
                return Ok(Some(age.clamp(FIRST_PAUSE, LONGEST_PAUSE)));
            }
        }
        self.store.drop_announcement(id).await?;
        Ok(None)
    }
}
