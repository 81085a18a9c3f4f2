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

/// An amount as a person types it, in the form that [`Money`](super::Money) reads. What could mean two
/// things, such as `1 5` or `18,5`, is left for that to refuse.
pub fn amount(text: &str) -> String {
    let plain = text.chars().filter(|c| *c != '\u{200b}');
    let plain = String::from_iter(plain.map(|c| if c == '。' { '.' } else { narrow(c) }));
    let number =
        plain.trim().trim_start_matches(['¥', '￥']).trim_end_matches(['元', '块', '钱']).trim();
    let (yuan, decimals) = number.split_once('.').unwrap_or((number, ""));
    let mut groups = yuan.split(',');
    let is_grouped = groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3);
    let yuan = if is_grouped { yuan.replace(',', "") } else { yuan.to_owned() };
    match (yuan.as_str(), decimals) {
        (_, "") => yuan,
        ("", _) => format!("0.{decimals}"),
        _ => format!("{yuan}.{decimals}"),
    }
}

#[cfg(test)]
mod tests {
    use crate::domain::Money;

    #[test]
    fn amounts_are_read_as_chinese_keyboards_type_them() {
        let read = |text| Money::price(&super::amount(text)).ok().map(Money::fen);
        for text in ["18.5", "１８．５", "18。5", " ￥18.50 元", "¥ 18.5块", "18.5块钱"]
        {
            assert_eq!(read(text), Some(1850), "{text}");
        }
        for (text, fen) in [(".5", 50), ("5.", 500), ("1,000", 100_000), ("1，000.5", 100_050)] {
            assert_eq!(read(text), Some(fen), "{text}");
        }
        for text in
            ["", ".", "1 5", "18,5", "1,00", ",100", "0,500", "1.2.3", "5块5", "-1", "1e3", "0"]
        {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
