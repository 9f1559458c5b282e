//! Reads the numbers of a mesh file, as words or as bytes, and knows where it is.

use super::{Flaw, Parsed};
use crate::Vec3;
use crate::mesh::{Place, text};
use std::borrow::Cow;

/// How a file stores its numbers.
#[derive(Clone, Copy)]
pub(super) enum Encoding {
    Text,
    Binary { big_endian: bool, size_bytes: usize },
}

/// A position in a file. In text a record is one line, so that a missing number is blamed on its own line.
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    next: usize,
    /// Where the latest item began.
    latest: usize,
    pub encoding: Encoding,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, next: 0, latest: 0, encoding: Encoding::Text }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.encoding, Encoding::Text)
    }

    /// A flaw at the latest item.
    pub fn flaw(&self, problem: impl Into<String>) -> Flaw {
        let before = &self.bytes[..self.latest.min(self.bytes.len().saturating_sub(1))];
        let place = match self.encoding {
            Encoding::Text => Place::Line(1 + before.iter().filter(|&&byte| byte == b'\n').count()),
            Encoding::Binary { .. } => Place::Byte(self.latest),
        };
        Flaw { place, problem: problem.into() }
    }

    /// A flaw for finding `found` in place of `what`. Nothing is found at the end of a line.
    pub fn unexpected(&self, what: &str, found: &[u8]) -> Flaw {
        let shown = String::from_utf8_lossy(&found[..found.len().min(40)]).replace(char::is_control, "?");
        self.flaw(if found.is_empty() && self.next == self.bytes.len() {
            format!("the file ends where {what} should be; it was cut short, so export or copy it again")
        } else if found.is_empty() {
            format!("the line ends where {what} should be; complete it, or export the mesh again")
        } else if found.starts_with(b"$") {
            format!("expected {what}, found {shown}; correct the count that opens the section, or export again")
        } else if shown.contains(',') && text::number(&shown.replace(',', ".")).is_some() {
            format!("expected {what}, found \"{shown}\"; write numbers with a decimal point and no commas")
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
        self.take_while(|byte| !is_blank(byte))
    }

    /// The next word on any line, which is empty at the end of the file.
    pub fn keyword(&mut self) -> &'a [u8] {
        self.take_while(is_blank);
        self.word()
    }

    /// What is left of this line, trimmed. The cursor moves to the start of the next.
    pub fn rest_of_line(&mut self) -> Cow<'a, str> {
        let line = self.take_while(|byte| byte != b'\n');
        self.next = self.bytes.len().min(self.next + 1);
        text::decode(line.trim_ascii())
    }

    /// Moves past the next occurrence of `marker`, if there is one.
    pub fn skip_past(&mut self, marker: &[u8]) -> bool {
        let found = self.bytes[self.next..].windows(marker.len()).position(|window| window == marker);
        found.inspect(|offset| self.next += offset + marker.len()).is_some()
    }

    /// Moves to the start of a record.
    pub fn begin(&mut self) -> &mut Self {
        if self.is_text() {
            self.take_while(is_blank);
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

    /// Passes over a `double` whose value does not matter.
    pub fn skip_float(&mut self, what: &str) -> Parsed<()> {
        match self.encoding {
            Encoding::Text => self.parse(what, |word| (!word.is_empty()).then_some(())),
            Encoding::Binary { big_endian, .. } => self.bits(8, big_endian, what).map(drop),
        }
    }

    /// Three finite `double`s.
    pub fn point(&mut self) -> Parsed<Vec3> {
        const WHAT: &str = "a finite coordinate";
        let mut coordinate = || match self.encoding {
            Encoding::Text => self.parse(WHAT, text::number),
            Encoding::Binary { big_endian, .. } => match f64::from_bits(self.bits(8, big_endian, WHAT)?) {
                x if x.is_finite() => Ok(x),
                x => Err(self.unexpected(WHAT, x.to_string().as_bytes())),
            },
        };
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

/// White space, and the NUL and Ctrl-Z that old tools pad text with.
fn is_blank(byte: u8) -> bool {
    byte <= b' '
}
