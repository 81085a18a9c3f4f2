//! What a shop's API keys and its EPay key have to be.

pub const MIN_KEY_CHARS: usize = 24;

pub fn is_sound_key(key: &str) -> bool {
    key.len() >= MIN_KEY_CHARS && key.bytes().all(|b| b.is_ascii_graphic())
}
