//! Reads the numbers of a mesh file, as words or as bytes, and knows where it is.

use super::{ParseError, Parsed};
use crate::Vec3;
use crate::mesh::{Place, text};
use std::borrow::Cow;

/// Stands for a line break within a record: it counts as a line, and reads as a blank.
pub(super) const SOFT_BREAK: char = '\x0b';

/// How a file stores its numbers.
#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Text,
    Binary { big_endian: bool, size_bytes: usize },
}

/// A position in a file. In text a record is one line, so that a missing number is blamed on its own line.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    next: usize,
    /// Where the latest item began.
    latest: usize,
    pub encoding: Encoding,
    /// Whether `#` ends a line.
    pub has_comments: bool,
    /// The decimal mark of the numbers so far.
    decimal_mark: Option<u8>,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next: 0, latest: 0, encoding: Encoding::Text, has_comments: false, decimal_mark: None }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.encoding, Encoding::Text)
    }

    /// The line of the latest item, from 1.
    pub fn line(&self) -> usize {
        let before = &self.bytes[..self.latest.min(self.bytes.len().saturating_sub(1))];
        1 + before.iter().filter(|&&byte| byte == b'\n' || char::from(byte) == SOFT_BREAK).count()
    }

    /// An error at the latest item.
    pub fn error(&self, problem: impl Into<String>) -> ParseError {
        let place = match self.encoding {
            Encoding::Text => Place::Line(self.line()),
            Encoding::Binary { .. } => Place::Byte(self.latest),
        };
        ParseError { place, problem: problem.into() }
    }

    /// An error for finding `found` in place of `what`. Nothing is found at the end of a line.
    pub fn unexpected(&self, what: &str, found: &[u8]) -> ParseError {
        let shown = String::from_utf8_lossy(&found[..found.len().min(40)]).replace(char::is_control, "?");
        self.error(if found.is_empty() && self.next == self.bytes.len() {
            format!("the file ends where {what} should be; it was cut short, so export or copy it again")
        } else if found.is_empty() {
            format!("the line ends where {what} should be; complete it, or export the mesh again")
        } else if found.starts_with(b"$") {
            format!("expected {what}, found {shown}; correct the count that opens the section, or export again")
        } else if shown.contains(',') {
            format!("expected {what}, found \"{shown}\"; put blanks between numbers, and no commas between thousands")
        } else {
            format!("expected {what}, found \"{shown}\"; correct it, or export the mesh again")
        })
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.next..];
        let length = rest.iter().position(|&byte| !test(byte)).unwrap_or(rest.len());
        (self.latest, self.next) = (self.next, self.next + length);
        &rest[..length]
    }

    /// The next word of this line, which is empty at its end.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte != b'\n' && is_blank(byte));
        if self.has_comments && self.bytes.get(self.next) == Some(&b'#') {
            self.take_while(|byte| byte != b'\n');
        }
        let comment = if self.has_comments { b'#' } else { b' ' };
        self.take_while(|byte| !is_blank(byte) && byte != comment)
    }

    /// The next word on any line, which is empty at the end of the file.
    pub fn keyword(&mut self) -> &'a [u8] {
        self.skip_blanks();
        self.word()
    }

    fn skip_blanks(&mut self) {
        self.take_while(is_blank);
        while self.has_comments && self.bytes.get(self.next) == Some(&b'#') {
            self.skip_line();
            self.take_while(is_blank);
        }
    }

    pub fn advance(&mut self, bytes: usize) {
        self.next = self.bytes.len().min(self.next + bytes);
    }

    /// Moves to the start of the next line.
    pub fn skip_line(&mut self) {
        self.take_while(|byte| byte != b'\n');
        self.advance(1);
    }

    /// What is left of this line, trimmed. The cursor moves to the start of the next.
    pub fn rest_of_line(&mut self) -> Cow<'a, str> {
        let line = self.take_while(|byte| byte != b'\n');
        self.advance(1);
        text::decode(line.trim_ascii())
    }

    /// Moves past the next occurrence of `marker`, in any letter case, if there is one.
    pub fn skip_past(&mut self, marker: &[u8]) -> bool {
        let found =
            self.bytes[self.next..].windows(marker.len()).position(|window| window.eq_ignore_ascii_case(marker));
        found.inspect(|offset| self.next += offset + marker.len()).is_some()
    }

    /// Moves to the start of a record.
    pub fn begin(&mut self) -> &mut Self {
        if self.is_text() {
            self.skip_blanks();
        }
        self
    }

    /// Checks that a record has nothing more.
    pub fn end(&mut self) -> Parsed<()> {
        match if self.is_text() { self.word() } else { &[] } {
            [] => Ok(()),
            word => Err(self.unexpected("the end of the line", word)),
        }
    }

    /// Checks that the counts in a header have left nothing unread.
    pub fn check_finished(&mut self) -> Parsed<()> {
        match self.keyword() {
            [] => Ok(()),
            _ => Err(self.error("the file holds more than its header counts; correct the counts, or export it again")),
        }
    }

    /// Refuses a count of items that the rest of the file could not hold.
    pub fn check_room(&self, count: u64, items: &str) -> Parsed<()> {
        match self.bytes.len() - self.next {
            left if count <= left as u64 => Ok(()),
            left => Err(self.error(format!(
                "this counts {count} {items}, but only {left} bytes follow; correct the count or, if the file was cut \
                 short, export or copy it again"
            ))),
        }
    }

    /// Checks the index of a vertex, counted from 0.
    pub fn vertex_among(&self, index: f64, count: u64) -> Parsed<usize> {
        if (index as u64) < count && index as u64 as f64 == index {
            return Ok(index as usize);
        }
        Err(self
            .error(format!("the face uses vertex {index}, but the file has {count}, counted from 0; export it again")))
    }

    /// An unsigned number of up to eight bytes.
    pub fn bits(&mut self, count: usize, big_endian: bool, what: &str) -> Parsed<u64> {
        let field = self.bytes.get(self.next..self.next + count);
        (self.latest, self.next) = (self.next, self.bytes.len().min(self.next + count));
        let field = field.ok_or_else(|| self.unexpected(what, &[]))?.iter();
        let push = |value: u64, &byte: &u8| (value << 8) | u64::from(byte);
        Ok(if big_endian { field.fold(0, push) } else { field.rev().fold(0, push) })
    }

    fn parse<T>(&mut self, what: &str, parse: impl Fn(&str) -> Option<T>) -> Parsed<T> {
        let word = self.word();
        str::from_utf8(word).ok().and_then(parse).ok_or_else(|| self.unexpected(what, word))
    }

    /// A C `int`.
    pub fn int(&mut self, what: &str) -> Parsed<i64> {
        match self.encoding {
            Encoding::Text => self.parse(what, |word| word.parse().ok()),
            Encoding::Binary { big_endian, .. } => Ok((self.bits(4, big_endian, what)? as i32).into()),
        }
    }

    /// A count or a tag. A file may lie, so no caller allocates by it.
    pub fn size(&mut self, what: &str) -> Parsed<u64> {
        match self.encoding {
            Encoding::Text => self.parse(what, |word| word.parse().ok()),
            Encoding::Binary { big_endian, size_bytes } => self.bits(size_bytes, big_endian, what),
        }
    }

    /// Passes over a number whose value does not matter, and which in binary has so many bytes.
    pub fn skip_value(&mut self, bytes: usize, what: &str) -> Parsed<()> {
        match self.encoding {
            Encoding::Text => self.parse(what, |word| (!word.is_empty()).then_some(())),
            Encoding::Binary { big_endian, .. } => self.bits(bytes, big_endian, what).map(drop),
        }
    }

    /// A finite `double`. Text may have decimal commas, as programs write them in many countries.
    pub fn float(&mut self, what: &str) -> Parsed<f64> {
        if let Encoding::Binary { big_endian, .. } = self.encoding {
            return match f64::from_bits(self.bits(8, big_endian, what)?) {
                x if x.is_finite() => Ok(x),
                x => Err(self.unexpected(what, x.to_string().as_bytes())),
            };
        }
        let word = self.word();
        let mark = word.iter().position(|byte| matches!(byte, b'.' | b','));
        let value = str::from_utf8(word).ok().and_then(|word| match mark {
            // A comma at the end stands between two numbers.
            Some(at) if word[at..].starts_with(',') && at + 1 < word.len() => text::number(&word.replace(',', ".")),
            _ => text::number(word),
        });
        let value = value.ok_or_else(|| self.unexpected(what, word))?;
        match mark.map(|at| word[at]) {
            Some(mark) if *self.decimal_mark.get_or_insert(mark) != mark => Err(self.error(format!(
                "\"{}\" is ambiguous, since the file has both points and commas in numbers; use a decimal point in all",
                String::from_utf8_lossy(word)
            ))),
            _ => Ok(value),
        }
    }

    /// Three finite `double`s.
    pub fn point(&mut self) -> Parsed<Vec3> {
        let mut coordinate = || self.float("a finite coordinate");
        Ok(Vec3([coordinate()?, coordinate()?, coordinate()?]))
    }

    /// Reads with `read` a line that is text even in a binary file, and moves past it.
    pub fn text_line<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let encoding = std::mem::replace(&mut self.encoding, Encoding::Text);
        let value = read(self.begin())?;
        self.rest_of_line();
        self.encoding = encoding;
        Ok(value)
    }
}

/// White space, a spreadsheet's semicolon, and the NUL and Ctrl-Z that old tools pad text with.
fn is_blank(byte: u8) -> bool {
    byte <= b' ' || byte == b';'
}
