//! The copy of a shop's text that Alipay gets.

use unicode_properties::UnicodeEmoji;

/// Alipay does not say whether its limit of 256 counts bytes or characters. Bytes fit both.
const MAX_BYTES: usize = 256;

/// Replaces what Alipay forbids or mangles with spaces, and cuts the rest on a character boundary.
///
/// The WAP gateway refuses `&` and `＆`, and echoes `<` and `>` unescaped into XML. The OpenAPI
/// names `/`, `=` and `&`. A comma could break Alipay's bill. Its GBK has neither emoji nor the
/// characters beyond U+FFFF. Those characters are parts of words, so each leaves a `□`.
pub fn safe(text: &str, fallback: &str) -> String {
    let is_unsafe = |c: char| {
        let is_invisible = matches!(c, '\u{200b}'..='\u{200f}' | '\u{fe00}'..='\u{fe0f}');
        // Digits count as emoji, since a keycap starts with one.
        let is_emoji = matches!(c, '\u{2600}'..='\u{27bf}' | '\u{1f000}'..='\u{1faff}' | '\u{e0000}'..='\u{e0fff}')
            || !c.is_ascii() && c.is_emoji_char_or_emoji_component();
        c.is_whitespace()
            || c.is_control()
            || is_invisible
            || is_emoji
            || "&＆<>/=%\\\"'".contains(c)
    };
    let words: Vec<&str> = text.split(is_unsafe).filter(|word| !word.is_empty()).collect();
    let mut safe = words.join(" ").replace(',', "，").replace(|c| c >= '\u{fff0}', "□");
    safe.truncate(safe.floor_char_boundary(MAX_BYTES));
    if safe.is_empty() { fallback.to_owned() } else { safe.trim_end().to_owned() }
}

#[cfg(test)]
mod tests {
    use super::safe;

    #[test]
    fn the_copy_is_safe_whole_and_never_empty() {
        assert_eq!(safe("龙井 C++ (250g)", "A-1"), "龙井 C++ (250g)");
        assert_eq!(safe(" R&D＆<b>\n茶🍵, 1 ", "A-1"), "R D b 茶 ， 1");
        assert_eq!(safe(&"茶".repeat(256), "A-1"), "茶".repeat(85));
        assert_eq!(safe("⭐会员⏰▶️第1️⃣季#️⃣㊗️‼️↔️", "A-1"), "会员 第1 季#");
        assert_eq!(safe("① → 3×4℃ №5", "A-1"), "① → 3×4℃ №5");
        assert_eq!(safe("𠮷野家𩽾𩾌鱼", "A-1"), "□野家□□鱼");
        assert_eq!(safe("葛\u{e0100}城", "A-1"), "葛 城");
        assert_eq!(safe("<&>🍵", "A-1"), "A-1");
    }
}
