//! A bill's lines as text, in any encoding and with any line ending, in bounded memory.

use std::io::{BufRead, BufReader, Chain, Cursor, Read, Take};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::{MAX_BYTES, Result};
use crate::config::text;
use crate::domain::{BadLine, BillError};

const SNIFFED_BYTES: u64 = 1024;
const MAX_LINE_BYTES: usize = 16 * 1024;
/// Spreadsheets leave some blank lines. A zip bomb is made of little else.
const MAX_BLANK_LINES: u32 = 1_100_000;

type Decoded<R> = DecodeReaderBytes<Chain<Cursor<Vec<u8>>, Take<R>>, Vec<u8>>;

pub struct Lines<R> {
    text: BufReader<Decoded<R>>,
    number: u64,
    blanks: u32,
}

impl<R: Read> Lines<R> {
    pub fn new(mut bytes: R) -> Result<Self> {
        let mut start = Vec::new();
        bytes.by_ref().take(SNIFFED_BYTES).read_to_end(&mut start)?;
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(Some(text::detect(&start))).strip_bom(true);
        // A zip can lie about its size. What lies past the limit is cut off, with the footer.
        let decoded = decoder.build(Cursor::new(start).chain(bytes.take(MAX_BYTES)));
        Ok(Self { text: BufReader::new(decoded), number: 0, blanks: 0 })
    }

    /// The next line that has anything in it, with its number.
    pub fn next(&mut self) -> Result<Option<(u64, String)>> {
        while let Some(bytes) = self.next_bytes()? {
            let line = String::from_utf8_lossy(&bytes);
            if line.contains(|c: char| !c.is_whitespace() && !",;\"\x1a\u{feff}".contains(c)) {
                return Ok(Some((self.number, line.trim_start_matches('\u{feff}').to_owned())));
            }
            self.blanks += 1;
            if self.blanks > MAX_BLANK_LINES {
                return Err(BillError::Line { number: self.number, why: BadLine::AfterBlanks });
            }
        }
        Ok(None)
    }

    fn next_bytes(&mut self) -> Result<Option<Vec<u8>>> {
        self.number += 1;
        let mut line = Vec::new();
        loop {
            let buffer = self.text.fill_buf()?;
            if buffer.is_empty() {
                return Ok((!line.is_empty()).then_some(line));
            }
            let part = buffer.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
            let length = part.len();
            let ending = buffer.get(part.len()).copied();
            line.extend_from_slice(part);
            if line.len() > MAX_LINE_BYTES {
                return Err(BillError::Line { number: self.number, why: BadLine::TooLong });
            }
            self.text.consume(length + usize::from(ending.is_some()));
            if ending == Some(b'\r') && self.text.fill_buf()?.starts_with(b"\n") {
                self.text.consume(1);
            }
            if ending.is_some() {
                return Ok(Some(line));
            }
        }
    }
}
