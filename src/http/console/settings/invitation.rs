//! An owner's invitation to choose a password. It is kept in the person's section, so that an owner can
//! look it up again.

use subtle::ConstantTimeEq;
use time::Duration;
use toml::Table;

use super::input::set_text;
use crate::config::table;
use crate::domain::{Site, Timestamp, clock, id};

const LIFE: Duration = Duration::days(3);

pub struct Invitation {
    token: String,
    pub expires_at: Timestamp,
}

impl Invitation {
    /// `None` also for one that has expired.
    pub fn of(section: &Table) -> Option<Self> {
        let expires_at = clock::from_beijing(&table::text(section, "invitation_expires")?)?;
        let is_open = expires_at > clock::now() && !table::flag(section, "disabled");
        Some(Self { token: table::text(section, "invitation").filter(|_| is_open)?, expires_at })
    }

    pub fn issue(section: &mut Table) {
        set_text(section, "invitation", &id::random_hex());
        set_text(section, "invitation_expires", &clock::to_beijing(clock::now() + LIFE));
    }

    /// Someone who has no password yet stays on the list as invited.
    pub fn expire(section: &mut Table) {
        section.remove("invitation_expires");
    }

    pub fn remove(section: &mut Table) {
        Self::expire(section);
        section.remove("invitation");
    }

    pub fn url(&self, site: &Site) -> String {
        format!("{}/console/settings/join?token={}", site.0, self.token)
    }

    pub fn is_in(section: &Table, token: &str) -> bool {
        Self::of(section).is_some_and(|it| it.token.as_bytes().ct_eq(token.as_bytes()).into())
    }
}
