//! What an operator types to find an order, and which orders fit it.

use super::{Money, typed};

/// More than any number or subject has.
pub const MAX_SEARCH_CHARS: usize = 300;
/// Fewer characters than this are part of too many numbers to say anything.
const MIN_ENDING: usize = 3;

/// Letter case and the full-width forms of characters make no difference to it.
#[derive(Clone, Debug)]
pub struct SearchText {
    /// All of it without its spaces, since a number is often read out or pasted in groups.
    pub number: String,
    whole: Word,
    words: Vec<Word>,
}

#[derive(Clone, Debug)]
struct Word {
    folded: String,
    amount: Option<Money>,
}

/// Chinese is typed without spaces, so `龙井，128` and `龙井128` are two words each.
fn split(word: &str) -> Vec<String> {
    if Word::new(word).amount.is_some() {
        return vec![word.to_owned()];
    }
    let chars = Vec::from_iter(word.chars());
    let is_ideograph = |c: &char| ('一'..='鿿').contains(c) && !"元块钱".contains(*c);
    let runs =
        chars.chunk_by(|a, b| is_ideograph(a) == is_ideograph(b) || !a.is_ascii() && !b.is_ascii());
    runs.map(|run| String::from_iter(run).trim_matches([',', '、']).to_owned()).collect()
}

/// What a buyer may know of an order.
pub struct Searchable<'a> {
    pub amount: Money,
    pub subject: &'a str,
    pub note: Option<&'a str>,
    pub numbers: &'a [&'a str],
}

fn fold(text: &str) -> String {
    text.chars().map(typed::narrow).flat_map(char::to_lowercase).collect()
}

impl Word {
    fn new(text: &str) -> Self {
        Self { folded: fold(text), amount: Money::price(&typed::amount(text)).ok() }
    }

    fn fits_number(&self, number: &str) -> bool {
        let (word, number) = (self.folded.as_bytes(), number.as_bytes());
        let Some(spare) = number.len().checked_sub(word.len()) else { return false };
        let is_it = |part: Option<&[u8]>| part.is_some_and(|part| part.eq_ignore_ascii_case(word));
        is_it(number.get(..word.len())) || word.len() >= MIN_ENDING && is_it(number.get(spare..))
    }

    fn fits_any(&self, numbers: &[&str]) -> bool {
        numbers.iter().any(|number| self.fits_number(number))
    }
}

impl SearchText {
    /// `None` if it is blank.
    pub fn new(text: &str) -> Option<Self> {
        let number = typed::half_width(text);
        let words = text.split(|c: char| c.is_whitespace() || c == '、').map(typed::half_width);
        let words = words.flat_map(|word| split(&word));
        // `half_width` takes 。 for a decimal point, which it is not in a subject.
        let word = |it: String| Word { folded: fold(it.trim_end_matches('.')), ..Word::new(&it) };
        let words = words.map(word).filter(|word| !word.folded.is_empty()).collect();
        let whole = Word { amount: Word::new(text).amount, ..Word::new(&number) };
        (!number.is_empty()).then_some(Self { whole, words, number })
    }

    /// The ways in which a number that was typed so is likely to be written.
    pub fn spellings(&self) -> Vec<String> {
        let lower = self.number.to_ascii_lowercase();
        let mut capitalised = lower.clone();
        capitalised.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
        let mut all = vec![self.number.clone(), lower.to_ascii_uppercase(), lower, capitalised];
        all.sort();
        all.dedup();
        all
    }

    /// Whether it has the form of Alipay's number for a trade, which today has 28 digits.
    pub fn is_trade_no(&self) -> bool {
        (16..=64).contains(&self.number.len())
            && self.number.starts_with("20")
            && self.number.bytes().all(|b| b.is_ascii_digit())
    }

    /// Whether the number is this text, or ends with it.
    pub fn ends(&self, number: &str) -> bool {
        self.number.len() >= MIN_ENDING && number.to_ascii_lowercase().ends_with(&self.whole.folded)
    }

    /// Each word has to be the amount, a part of the subject or the note, or either end of a number.
    pub fn fits(&self, order: &Searchable) -> bool {
        // Whoever types 20 means the amount, and nearly every number starts with a year.
        let fits_plainly = |word: &Word| {
            let is_short_amount = word.amount.is_some() && word.folded.len() < MIN_ENDING;
            word.amount == Some(order.amount) || !is_short_amount && word.fits_any(order.numbers)
        };
        if fits_plainly(&self.whole) {
            return true;
        }
        let text = fold(order.subject) + "\n" + &fold(order.note.unwrap_or_default());
        let text = text.replace('。', ".");
        !self.words.is_empty()
            && self.words.iter().all(|word| text.contains(&word.folded) || fits_plainly(word))
    }

    /// Whether it is worth looking for numbers that start so.
    pub fn may_start_a_number(&self) -> bool {
        self.number.is_ascii() && (self.whole.amount.is_none() || self.number.len() >= MIN_ENDING)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finds(typed: &str) -> bool {
        SearchText::new(typed).unwrap().fits(&Searchable {
            amount: Money::from_fen(128_050),
            subject: "西湖龙井（半斤）。Café ＶＩＰ",
            note: Some("3 号桌"),
            numbers: &["Tea-77ab", "2026030122001412345678904321"],
        })
    }

    #[test]
    fn an_order_is_found_by_what_its_buyer_knows() {
        for typed in [
            "1280.5",
            "￥ 1,280.50 元",
            "龙井",
            "龙井 (半斤)",
            "（半斤）。café",
            "CAFÉ vip",
            "号桌 1280.5",
            "4321",
            "７７ＡＢ",
            "tea-7",
            "2026 0301 2200 1412 3456 7890 4321",
            "龙井 904321",
            "龙井，1,280.5元",
            "龙井1280.5",
            "3号桌、半斤",
        ] {
            assert!(finds(typed), "{typed}");
        }
    }

    #[test]
    fn and_by_nothing_else() {
        for typed in ["1280", "普洱", "龙井 普洱", "5678", "21", "20", "%", "_", "12 80.5"] {
            assert!(!finds(typed), "{typed}");
        }
        assert!(SearchText::new(" \u{200b}\0").is_none());
    }
}
