//! What was meant by text that was pasted from a chat or typed on a Chinese keyboard.

/// The ASCII character for its full-width form. Any other stays as it is.
pub fn narrow(c: char) -> char {
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    }
}

/// For a number or a name, which has no spaces.
pub fn half_width(text: &str) -> String {
    text.chars()
        .filter(|c| !c.is_whitespace() && !c.is_control() && *c != '\u{200b}')
        .map(|c| if c == '。' { '.' } else { narrow(c) })
        .collect()
}
