//! The code on a buyer's phone. For a minute it is money, so it is never stored or logged.

use std::ops::RangeInclusive;
use std::str::FromStr;

use secrecy::{ExposeSecret, SecretString};

use super::refusal::{ScanRefusal, Wallet};
use crate::domain::typed::half_width;

/// The digits of a wallet's code. Alipay says not to rely on one length.
const LENGTH: RangeInclusive<usize> = 16..=24;

pub struct Barcode(SecretString);

impl Barcode {
    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl FromStr for Barcode {
    type Err = ScanRefusal;

    /// A scanner types through the keyboard's input method, and a phone shows the digits in groups.
    fn from_str(text: &str) -> Result<Self, ScanRefusal> {
        let digits = half_width(text);
        if digits.to_ascii_lowercase().starts_with("http") {
            return Err(ScanRefusal::CodeForCollecting);
        }
        let is_code = LENGTH.contains(&digits.len()) && digits.bytes().all(|b| b.is_ascii_digit());
        let start = digits.get(..2).filter(|_| is_code).and_then(|start| start.parse().ok());
        let wallet = match start {
            Some(25..=30_u8) => return Ok(Self(digits.into())),
            Some(10..=15) => Wallet::WeChat,
            Some(62) => Wallet::UnionPay,
            Some(91) => Wallet::Qq,
            Some(1) => Wallet::DigitalYuan,
            _ => return Err(ScanRefusal::NotACode),
        };
        Err(ScanRefusal::OtherWallet { wallet })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<String, ScanRefusal> {
        text.parse::<Barcode>().map(|code| code.expose().to_owned())
    }

    #[test]
    fn alipays_codes_are_read_however_they_were_typed() {
        for code in ["2500000000000000", "300000000000000000000000"] {
            assert_eq!(read(code).as_deref(), Ok(code));
        }
        assert_eq!(read(" ２８12 3456 7890 123456\r\n").as_deref(), Ok("281234567890123456"));
    }

    #[test]
    fn anything_else_is_refused_by_name() {
        let other = |wallet| ScanRefusal::OtherWallet { wallet };
        for (text, refusal) in [
            ("134567890123456789", other(Wallet::WeChat)),
            ("6212345678901234567", other(Wallet::UnionPay)),
            ("911234567890123456", other(Wallet::Qq)),
            ("0100123456789012345", other(Wallet::DigitalYuan)),
            ("HTTPS://QR.EXAMPLE/FKX1", ScanRefusal::CodeForCollecting),
            ("281234567890123", ScanRefusal::NotACode),
            ("2812345678901234567890123", ScanRefusal::NotACode),
            ("241234567890123456", ScanRefusal::NotACode),
            ("311234567890123456", ScanRefusal::NotACode),
            ("6901234567892", ScanRefusal::NotACode),
            ("28123456789012345茶", ScanRefusal::NotACode),
            ("", ScanRefusal::NotACode),
        ] {
            assert_eq!(read(text), Err(refusal), "{text}");
        }
    }
}
