//! Identifiers, ours and other people's.

use sha2::{Digest, Sha256};

use super::{Timestamp, clock};

const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
const TIME_DIGITS: u32 = 11;
const RANDOM_DIGITS: u32 = 25;
pub const MAX_SHOP_NUMBER: usize = 150;

/// A new id such as `ord_01k3…`. It starts with the time, so ids sort by age and indexes grow at
/// one end; 125 random bits follow, so it cannot be guessed.
pub fn new(prefix: &str) -> String {
    let mut id = lowest(prefix, clock::now());
    id.extend(base32(rand::random(), RANDOM_DIGITS));
    id
}

/// What the ids that are made at a moment start with.
pub fn lowest(prefix: &str, at: Timestamp) -> String {
    let microseconds = (at.unix_timestamp_nanos() / 1000).clamp(0, (1 << (5 * TIME_DIGITS)) - 1);
    let mut start = format!("{prefix}_");
    start.extend(base32(microseconds.unsigned_abs(), TIME_DIGITS));
    start
}

/// The length of an id with this prefix.
pub fn length(prefix: &str) -> usize {
    prefix.len() + 1 + (TIME_DIGITS + RANDOM_DIGITS) as usize
}

/// When an id was made, if it has the form of one.
pub fn time_of(prefix: &str, id: &str) -> Option<Timestamp> {
    let digits =
        id.strip_prefix(prefix)?.strip_prefix('_').filter(|_| id.len() == length(prefix))?;
    let values = digits.bytes().map(|digit| ALPHABET.iter().position(|known| *known == digit));
    let values = values.collect::<Option<Vec<_>>>()?.into_iter().take(TIME_DIGITS as usize);
    let microseconds = values.fold(0, |sum, value| sum << 5 | value as i128);
    Timestamp::from_unix_timestamp_nanos(microseconds * 1000).ok()
}

fn base32(value: u128, digits: u32) -> impl Iterator<Item = char> {
    (0..digits)
        .rev()
        .filter_map(move |place| ALPHABET.get((value >> (5 * place)) as usize % 32))
        .map(|&digit| char::from(digit))
}

/// 32 random hex digits.
pub fn random_hex() -> String {
    hex::encode(rand::random::<[u8; 16]>())
}

/// 32 hex digits that stand for the given parts.
pub fn digest<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u64).to_le_bytes());
        hash.update(part);
    }
    let mut digits = hex::encode(hash.finalize());
    digits.truncate(32);
    digits
}

/// Whether the text is 1 to `max_len` letters, digits, `_` or `-`. Every id is.
pub fn is_plain(text: &str, max_len: usize) -> bool {
    (1..=max_len).contains(&text.len())
        && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-')
}

/// Whether the text has the form of a seller's or a buyer's id at Alipay.
pub fn is_alipay_user(text: &str) -> bool {
    text.len() == 16 && text.starts_with("2088") && text.bytes().all(|b| b.is_ascii_digit())
}

/// Whether the text could be an order's out_trade_no. EPay allows more than the API does.
pub fn is_shop_number(text: &str) -> bool {
    is_plain(&text.replace(['.', '|'], "_"), MAX_SHOP_NUMBER)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_plain_distinct_and_sorted_by_age() {
        let first = new("ord");
        std::thread::sleep(std::time::Duration::from_millis(1));
        let second = new("ord");
        assert!(is_plain(&first, 40) && first.len() == 40);
        assert!(first < second);
        assert_ne!(first.get(15..), second.get(15..));
    }

    #[test]
    fn an_id_tells_when_it_was_made() {
        let now = clock::now();
        let id = lowest("evt", now) + &"z".repeat(25);
        assert_eq!(time_of("evt", &id), Some(now));
        for other in [id.replace("evt", "ord"), id.replace('z', "u"), format!("{id}0")] {
            assert_eq!(time_of("evt", &other), None);
        }
    }
}
