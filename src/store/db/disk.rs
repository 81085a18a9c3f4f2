//! The room on a disk, and how much of it the private PostgreSQL needs.

use std::io;
use std::path::Path;

use crate::domain::Size;

pub struct Disk {
    /// Less what is kept back for root.
    pub free: Size,
    total: Size,
}

impl Disk {
    /// Below this no buyer is sent to pay. It is for those who are at the cashier already, and for the
    /// write-ahead log, which grows by 16 MB at a time and stops the server if it cannot.
    pub const FLOOR: Size = Size::megabytes(64);

    /// The disk of a path, or of the nearest folder above it that exists.
    pub fn of(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let existing = path.ancestors().find(|it| it.exists()).unwrap_or(&path);
        let figures = nix::sys::statvfs::statvfs(existing)?;
        #[allow(clippy::useless_conversion, reason = "the counts have 32 bits on some systems")]
        let size =
            |blocks| Size(u64::from(blocks).saturating_mul(u64::from(figures.fragment_size())));
        Ok(Self { free: size(figures.blocks_available()), total: size(figures.blocks()) })
    }

    /// Below this the owner is warned.
    pub fn warning_level(&self) -> Size {
        Size(self.total.0 / 10).clamp(Size::megabytes(256), Size::megabytes(2048))
    }

    /// What a backup or a restore leaves free. Backups thus go on for a while after the warning.
    pub fn reserve(&self) -> Size {
        Size(self.warning_level().0 / 2)
    }
}
