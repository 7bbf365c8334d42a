//! The letters and numbers of an `.nl` file, as text or in binary.

use polarcut::{Error, Result};

use super::draft::{any_number, expected};

pub struct Stream<'a> {
    bytes: &'a [u8],
    at: usize,
    /// For the binary form: whether numbers start with their high byte.
    is_big_endian: Option<bool>,
}

impl<'a> Stream<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, is_big_endian: None }
    }

    pub fn turn_binary(&mut self, is_big_endian: bool) {
        self.is_big_endian = Some(is_big_endian);
    }

    /// Where the last item stands.
    pub fn place(&self) -> String {
        match self.is_big_endian {
            Some(_) => format!("byte {}", self.at),
            None => format!(
                "line {}",
                1 + self.bytes[..self.at.saturating_sub(1)].iter().filter(|&&byte| byte == b'\n').count()
            ),
        }
    }

    /// No honest count of items is larger.
    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let taken = self.bytes[self.at..]
            .get(..length)
            .ok_or_else(|| Error::Input("the file ends too early".into()))?;
        self.at += length;
        Ok(taken)
    }

    fn take_while(&mut self, belongs: impl Fn(u8) -> bool) -> &'a [u8] {
        let length = self.bytes[self.at..].iter().take_while(|&&byte| belongs(byte)).count();
        self.take(length).unwrap_or_default()
    }

    /// A line of the header, without its comment.
    pub fn line(&mut self) -> Result<&'a str> {
        let line = self.take_while(|byte| byte != b'\n');
        self.take(1)?;
        std::str::from_utf8(line.split(|&byte| byte == b'#').next().unwrap_or(line))
            .map_err(|_| expected("a header of text", None))
    }

    fn skip_blanks(&mut self) {
        while self.is_big_endian.is_none() {
            self.take_while(|byte| byte.is_ascii_whitespace());
            if self.bytes.get(self.at) != Some(&b'#') {
                break;
            }
            self.take_while(|byte| byte != b'\n');
        }
    }

    fn word(&mut self) -> Option<&'a str> {
        self.skip_blanks();
        std::str::from_utf8(self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'#'))
            .ok()
            .filter(|word| !word.is_empty())
    }

    /// In little-endian order, if the file is binary.
    fn binary<const N: usize>(&mut self) -> Result<Option<[u8; N]>> {
        let Some(is_big_endian) = self.is_big_endian else { return Ok(None) };
        let bytes = self.take(N)?;
        Ok(Some(std::array::from_fn(|k| bytes[if is_big_endian { N - 1 - k } else { k }])))
    }

    /// None at the end of the file.
    pub fn letter(&mut self) -> Option<char> {
        self.skip_blanks();
        self.take(1).ok().map(|letter| letter[0].into())
    }

    pub fn whole(&mut self) -> Result<i64> {
        if let Some(bytes) = self.binary()? {
            return Ok(i32::from_le_bytes(bytes).into());
        }
        let word = self.word();
        word.and_then(|word| word.parse().ok()).ok_or_else(|| expected("a whole number", word))
    }

    pub fn short(&mut self) -> Result<i64> {
        self.binary()?.map_or_else(|| self.whole(), |bytes| Ok(i16::from_le_bytes(bytes).into()))
    }

    /// It may be infinite.
    pub fn number(&mut self) -> Result<f64> {
        match self.binary()?.map(f64::from_le_bytes) {
            Some(value) if value.is_nan() => Err(expected("a number", Some("NaN"))),
            Some(value) => Ok(value),
            None => any_number(self.word()),
        }
    }

    /// A place in a list of `len` things.
    pub fn index(&mut self, what: &str, len: usize) -> Result<usize> {
        let index = self.whole()?;
        let place = usize::try_from(index).ok().filter(|&place| place < len);
        place.ok_or_else(|| expected(&format!("{what} below {len}"), Some(&index.to_string())))
    }

    /// The number of items that follow.
    pub fn count(&mut self) -> Result<usize> {
        self.index("a count of entries that the file can hold,", self.remaining())
    }

    pub fn name(&mut self) -> Result<String> {
        if self.is_big_endian.is_none() {
            return self.word().map(String::from).ok_or_else(|| expected("a name", None));
        }
        let length = self.count()?;
        self.take(length).map(|name| String::from_utf8_lossy(name).into())
    }
}
