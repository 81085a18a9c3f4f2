//! Time. Alipay writes times without an offset and means UTC+8, whatever this machine's zone.

use time::format_description::BorrowedFormatItem;
use time::macros::{format_description, offset};
use time::{Date, OffsetDateTime, PrimitiveDateTime, UtcOffset};

use super::FieldProblem;

pub type Timestamp = OffsetDateTime;

const BEIJING: UtcOffset = offset!(+8);
const DATE: &[BorrowedFormatItem] = format_description!("[year]-[month]-[day]");
const DATE_TIME: &[BorrowedFormatItem] =
    format_description!("[year]-[month]-[day] [hour]:[minute]:[second]");

/// The present, to the microsecond that PostgreSQL keeps.
pub fn now() -> Timestamp {
    OffsetDateTime::now_utc().truncate_to_microsecond()
}

/// Writes `2026-01-31 18:30:00`, in UTC+8.
pub fn to_beijing(at: Timestamp) -> String {
    at.checked_to_offset(BEIJING).and_then(|at| at.format(DATE_TIME).ok()).unwrap_or_default()
}

/// Reads `2026-01-31 18:30:00` as UTC+8. Refund times come with milliseconds, which are dropped.
pub fn from_beijing(text: &str) -> Option<Timestamp> {
    let whole_seconds = text.trim().split('.').next()?;
    let local = PrimitiveDateTime::parse(whole_seconds, DATE_TIME).ok()?;
    is_plausible(local.date()).then(|| local.assume_offset(BEIJING).to_offset(UtcOffset::UTC))
}

/// Reads `2026-01-31`.
pub fn parse_day(text: &str) -> Result<Date, FieldProblem> {
    let day = Date::parse(text.trim(), DATE).ok().filter(|day| is_plausible(*day));
    day.ok_or(FieldProblem::NotADay)
}

/// Keeps dates far from the ends of what arithmetic and PostgreSQL can hold.
fn is_plausible(day: Date) -> bool {
    (1970..3000).contains(&day.year())
}

/// The day in Beijing on which a moment falls.
pub fn day_of(at: Timestamp) -> Date {
    at.checked_to_offset(BEIJING).unwrap_or(at).date()
}

/// Writes a day's month: `2026-01`.
pub fn month_of(day: Date) -> String {
    format!("{}-{:02}", day.year(), u8::from(day.month()))
}

/// The moment at which a day begins in Beijing.
pub fn start_of(day: Date) -> Timestamp {
    day.midnight().assume_offset(BEIJING)
}

#[cfg(test)]
mod tests {
    use time::macros::{date, datetime};

    use super::*;

    #[test]
    fn alipay_times_are_eight_hours_ahead_of_utc() {
        let moment = datetime!(2026-01-31 16:30:00 UTC);
        assert_eq!(to_beijing(moment), "2026-02-01 00:30:00");
        assert_eq!(from_beijing("2026-02-01 00:30:00.123"), Some(moment));
        assert_eq!(day_of(moment), date!(2026 - 02 - 01));
        assert_eq!(from_beijing("0000-01-01 00:00:00"), None);
    }
}
