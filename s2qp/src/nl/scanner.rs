//! The words of a file: letters, counts and numbers, in text or in binary.

use std::fmt;

use crate::memory::OutOfMemory;

/// What is wrong with a file, and where.
#[derive(Debug)]
pub(super) enum ReadError {
    Malformed(Box<str>),
    TooLarge,
}

impl From<OutOfMemory> for ReadError {
    fn from(_: OutOfMemory) -> Self {
        Self::TooLarge
    }
}

pub(super) type Result<T> = std::result::Result<T, ReadError>;

/// The form of the part after the header, which is always text.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// A count with no more digits than this cannot overflow.
const MOST_DIGITS: usize = usize::MAX.ilog10() as usize;

/// The most characters of a bad word that a message shows.
const SHOWN_CHARACTERS: usize = 30;

pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the latest word began.
    word: usize,
    pub(super) encoding: Encoding,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes: bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes),
            position: 0,
            word: 0,
            encoding: Encoding::Text,
        }
    }

    /// The number of bytes not yet read.
    pub(super) fn remaining(&self) -> usize {
        self.bytes.len() - self.position
    }

    /// An error at the latest word.
    #[cold]
    pub(super) fn error(&self, message: impl fmt::Display) -> ReadError {
        if self.encoding != Encoding::Text {
            return ReadError::Malformed(format!("byte {}: {message}", self.word).into());
        }
        // The end of the file belongs to its last line.
        let before = &self.bytes[..self.word.min(self.bytes.len().saturating_sub(1))];
        let ends = before.iter().filter(|&&byte| ends_line(byte)).count();
        let line = 1 + ends - before.windows(2).filter(|pair| pair == b"\r\n").count();
        ReadError::Malformed(format!("line {line}: {message}").into())
    }

    /// An error for a latest word that is not what the format has here.
    #[cold]
    pub(super) fn expected(&self, what: &str) -> ReadError {
        let rest = &self.bytes[self.word..];
        let found = match rest.first() {
            None => return self.cut_short(what),
            Some(byte) if self.encoding != Encoding::Text => format!("the byte {byte:#04x}"),
            Some(b'\n' | b'\r' | b'#') => "the end of the line".into(),
            Some(_) => {
                let length = rest.iter().take_while(|&&byte| !ends_word(byte)).count();
                let word = String::from_utf8_lossy(&rest[..length]);
                let shown: String = word.chars().take(SHOWN_CHARACTERS).collect();
                format!("`{}`", shown.escape_debug())
            }
        };
        self.error(format_args!("expected {what}, but found {found}"))
    }

    /// An error for a file that ends before something that it must hold.
    #[cold]
    pub(super) fn cut_short(&self, what: impl fmt::Display) -> ReadError {
        self.error(format_args!(
            "the file ends before {what}; it was cut short"
        ))
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.bytes.get(self.position).copied()
    }

    #[inline]
    fn skip_while(&mut self, skips: impl Fn(u8) -> bool) {
        let rest = &self.bytes[self.position..];
        self.position += rest.iter().take_while(|&&byte| skips(byte)).count();
    }

    /// Goes to the next word.
    #[inline(always)]
    fn skip_blanks(&mut self) {
        while self.peek().is_some_and(is_blank) {
            self.position += 1;
        }
        self.word = self.position;
    }

    /// Whether the text line has no more words.
    #[inline]
    pub(super) fn at_line_end(&mut self) -> bool {
        self.skip_blanks();
        matches!(self.peek(), None | Some(b'\n' | b'\r' | b'#'))
    }

    /// Passes whatever is left of a text line.
    #[inline]
    pub(super) fn skip_line(&mut self) {
        self.skip_while(|byte| !ends_line(byte));
        self.position += match self.bytes[self.position..] {
            [] => 0,
            [b'\r', b'\n', ..] => 2,
            _ => 1,
        };
    }

    /// Passes blank lines and comments.
    #[inline]
    pub(super) fn skip_empty_lines(&mut self) {
        while self.encoding == Encoding::Text && self.at_line_end() && self.remaining() > 0 {
            self.skip_line();
        }
    }

    /// Ends a line, which must have no more words.
    #[inline(always)]
    pub(super) fn end_line(&mut self) -> Result<()> {
        match self.bytes[self.position..] {
            _ if self.encoding != Encoding::Text => {}
            // Nearly every line ends so.
            [b'\n', next, ..] if !ends_word(next) => self.position += 1,
            _ => return self.end_padded_line(),
        }
        Ok(())
    }

    fn end_padded_line(&mut self) -> Result<()> {
        let word = self.word;
        if !self.at_line_end() {
            return Err(self.expected("the end of the line"));
        }
        self.skip_empty_lines();
        self.word = word;
        Ok(())
    }

    /// The letter or digit that opens a line.
    #[inline]
    pub(super) fn key(&mut self) -> Option<u8> {
        self.word = self.position;
        let key = self.peek()?;
        self.position += 1;
        Some(key)
    }

    /// The next bytes of a binary file, least significant first.
    #[inline]
    fn binary_word<const N: usize>(&mut self, what: &str) -> Result<[u8; N]> {
        self.word = self.position;
        let rest = &self.bytes[self.position..];
        let mut word = *rest.first_chunk().ok_or_else(|| self.cut_short(what))?;
        self.position += N;
        if self.encoding == Encoding::BigEndian {
            word.reverse();
        }
        Ok(word)
    }

    /// A whole number that is not negative.
    #[inline(always)]
    pub(super) fn count(&mut self, what: &str) -> Result<usize> {
        if self.encoding != Encoding::Text {
            return self.binary_count(what);
        }
        self.skip_blanks();
        let (mut count, mut end) = (0usize, self.word);
        while let Some(digit @ b'0'..=b'9') = self.bytes.get(end) {
            count = count
                .wrapping_mul(10)
                .wrapping_add(usize::from(digit - b'0'));
            end += 1;
        }
        self.position = end;
        if !(1..=MOST_DIGITS).contains(&(end - self.word)) || !self.peek().is_none_or(ends_word) {
            return Err(self.expected(what));
        }
        Ok(count)
    }

    fn binary_count(&mut self, what: &str) -> Result<usize> {
        let count = i32::from_le_bytes(self.binary_word(what)?);
        usize::try_from(count)
            .map_err(|_| self.error(format_args!("expected {what}, but found {count}")))
    }

    /// The number of some items that follow, each of which takes at least a byte.
    pub(super) fn length(&mut self, items: &str) -> Result<usize> {
        let count = self.count("a count")?;
        self.check_room(count, items).map(|()| count)
    }

    pub(super) fn check_room(&self, count: usize, items: &str) -> Result<()> {
        if count > self.remaining() {
            return Err(self.error(format_args!(
                "{count} {items} cannot fit in the {} bytes that follow; \
                 the count is wrong, or the file was cut short",
                self.remaining()
            )));
        }
        Ok(())
    }

    /// The position of one of `count` things of a kind.
    #[inline]
    pub(super) fn index(&mut self, kind: &str, count: usize) -> Result<usize> {
        let index = self.count("an index")?;
        if index >= count {
            let message = format!("{kind} {index} is out of range: the header declares {count}");
            return Err(self.error(message));
        }
        Ok(index)
    }

    /// A real number, which may be infinite but not NaN.
    #[inline]
    pub(super) fn number(&mut self) -> Result<f64> {
        let number = if self.encoding == Encoding::Text {
            self.skip_blanks();
            let parsed = fast_float2::parse_partial(&self.bytes[self.word..]).ok();
            self.position += parsed.map_or(0, |(_, length)| length);
            let whole = parsed.filter(|_| self.peek().is_none_or(ends_word));
            whole.ok_or_else(|| self.expected("a number"))?.0
        } else {
            f64::from_le_bytes(self.binary_word("a number")?)
        };
        if number.is_nan() {
            return Err(self.error("expected a number, but found NaN"));
        }
        Ok(number)
    }

    #[inline]
    pub(super) fn finite_number(&mut self) -> Result<f64> {
        let number = self.number()?;
        if number.is_infinite() {
            return Err(self.error(format_args!("expected a finite number, but found {number}")));
        }
        Ok(number)
    }

    /// A number that a binary file stores as an integer of 32 bits.
    pub(super) fn long_number(&mut self) -> Result<f64> {
        match self.encoding {
            Encoding::Text => self.finite_number(),
            _ => Ok(i32::from_le_bytes(self.binary_word("a number")?).into()),
        }
    }

    /// The same of 16 bits.
    pub(super) fn short_number(&mut self) -> Result<f64> {
        match self.encoding {
            Encoding::Text => self.finite_number(),
            _ => Ok(i16::from_le_bytes(self.binary_word("a number")?).into()),
        }
    }

    /// The name of a suffix or of a function.
    pub(super) fn name(&mut self) -> Result<&'a [u8]> {
        if self.encoding == Encoding::Text {
            self.skip_blanks();
            self.skip_while(|byte| !ends_word(byte));
            let word = &self.bytes[self.word..self.position];
            return if word.is_empty() {
                Err(self.expected("a name"))
            } else {
                Ok(word)
            };
        }
        let length = self.length("characters of a name")?;
        self.position += length;
        Ok(&self.bytes[self.position - length..self.position])
    }
}

#[inline]
fn is_blank(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t')
}

#[inline]
fn ends_line(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

#[inline]
fn ends_word(byte: u8) -> bool {
    is_blank(byte) || ends_line(byte) || byte == b'#'
}
