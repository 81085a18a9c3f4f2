//! The size of a file, or the room on a disk.

use serde::{Deserialize, Serialize};

use super::{Locale, Localize};

/// In bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Size(pub u64);

impl Size {
    pub const fn megabytes(count: u64) -> Self {
        Self(count << 20)
    }
}

/// In powers of 1,024, as `df -h` and the panels count.
impl Localize for Size {
    fn localize_for(&self, _: Locale) -> String {
        let units = [(1 << 30, "GB"), (1 << 20, "MB")];
        match units.into_iter().find(|(unit, _)| self.0 >= *unit) {
            Some((unit, name)) => format!("{}.{} {name}", self.0 / unit, self.0 % unit * 10 / unit),
            None => format!("{} KB", self.0.div_ceil(1 << 10)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::domain::Lang;

    #[test]
    fn a_size_is_written_in_its_largest_unit() {
        let written =
            [0, 1, 1 << 20, 1_610_612_736, u64::MAX].map(|it| Size(it).localize(Lang::English));
        assert_eq!(written, ["0 KB", "1 KB", "1.0 MB", "1.5 GB", "17179869183.9 GB"]);
    }
}
