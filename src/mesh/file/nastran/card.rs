//! Nastran's cards, in small, large and free field.

use crate::mesh::text;

/// The width of a card's name, and of a small field.
const NAME: usize = 8;

/// A card with its continuation lines.
#[derive(Default)]
pub(super) struct Card<'a> {
    /// In capitals, without the star of the large field.
    pub name: String,
    pub line: usize,
    fields: Vec<&'a str>,
}

/// The separator of a line in free field. A comma after the first field of a fixed line is a decimal comma.
fn separator(line: &str) -> Option<char> {
    let (head, rest) = line.split_at(line.find([',', ';'])?);
    let is_fixed = head.trim().contains([' ', '\t']) || (head.len() > NAME && head.starts_with([' ', '+', '*']));
    rest.chars().next().filter(|_| !is_fixed)
}

/// Splits off a fixed field, which a tab may end early.
fn column(line: &str, width: usize) -> (&str, &str) {
    let (field, rest) = line.split_at(line.floor_char_boundary(width));
    field.find('\t').map_or((field, rest), |tab| (&field[..tab], &line[tab + 1..]))
}

/// Splits off a large field, which spans two tab stops.
fn double_column(line: &str) -> (&str, &str) {
    let rest = column(column(line, NAME).1, NAME).1;
    (&line[..line.len() - rest.len()], rest)
}

/// The first `count` fields of a line, trimmed.
fn fixed(mut line: &str, count: usize, split: fn(&str) -> (&str, &str)) -> impl Iterator<Item = &str> {
    (0..count).map(move |_| {
        let (field, rest) = split(line);
        line = rest;
        field.trim()
    })
}

/// A line's first field, and the rest.
pub(super) fn head(line: &str) -> (&str, &str) {
    let (head, rest) = separator(line).and_then(|mark| line.split_once(mark)).unwrap_or_else(|| column(line, NAME));
    (head.trim(), rest)
}

impl<'a> Card<'a> {
    /// Starts the next card.
    pub fn restart(&mut self, name: &str, line: usize) {
        self.name.clear();
        self.name.push_str(name.trim_end_matches(['*', ' ']));
        self.name.make_ascii_uppercase();
        self.line = line;
        self.fields.clear();
    }

    /// Adds the fields of the card's first or next line.
    pub fn extend(&mut self, line: &'a str) {
        let (head, rest) = head(line);
        let is_large = head.contains('*');
        let full = self.fields.len() + if is_large { 4 } else { 8 };
        if let Some(mark) = separator(line) {
            self.fields.extend(rest.split(mark).map(str::trim));
            // One field more marks the continuation, unless it is a number.
            if self.fields.len() == full + 1 && !self.fields[full].starts_with(|c: char| c.is_ascii_digit()) {
                self.fields.pop();
            }
            self.fields.resize(self.fields.len().max(full), "");
        } else if !is_large {
            self.fields.extend(fixed(rest, 8, |line| column(line, NAME)));
        } else if fixed(rest, 4, double_column).any(|field| field.contains('\t')) {
            // Two values in a field show that the writer took one tab to end it.
            self.fields.extend(fixed(rest, 4, |line| column(line, 2 * NAME)));
        } else {
            self.fields.extend(fixed(rest, 4, double_column));
        }
    }

    fn field<T>(&self, index: usize, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>, String> {
        let Some(field) = self.fields.get(index).filter(|field| !field.is_empty()) else { return Ok(None) };
        parse(field).map(Some).ok_or_else(|| {
            let shown: String = field.chars().take(40).collect();
            format!("{} has {shown:?} for {what}; correct it, and keep fixed fields in their columns", self.name)
        })
    }

    /// An identification number, if the field is not blank.
    pub fn optional_id(&self, index: usize, what: &str) -> Result<Option<u64>, String> {
        self.field(index, what, |field| field.parse().ok())
    }

    pub fn id(&self, index: usize, what: &str) -> Result<u64, String> {
        let missing = || format!("{} lacks {what}; complete it, or export the mesh again", self.name);
        self.optional_id(index, what)?.ok_or_else(missing)
    }

    /// Checks that a field holds no real number, as it does when those before it have slipped.
    pub fn check_integer(&self, index: usize, what: &str) -> Result<(), String> {
        self.field(index, what, |field| field.parse::<i64>().ok()).map(drop)
    }

    /// Three coordinates. A blank is zero, but a missing continuation line is a fault.
    pub fn triple(&self, first: usize) -> Result<[f64; 3], String> {
        if self.fields.len() < first + 3 {
            return Err(format!("{} lacks its continuation line; complete it, or export the mesh again", self.name));
        }
        let coordinate = |index| self.field(index, "a finite coordinate", real).map(Option::unwrap_or_default);
        Ok([coordinate(first)?, coordinate(first + 1)?, coordinate(first + 2)?])
    }
}

/// A real number, whose exponent may go without its letter: `1.5-3`.
fn real(field: &str) -> Option<f64> {
    text::number(field).or_else(|| {
        let field = field.replace(',', ".");
        text::number(&field).or_else(|| {
            let (mantissa, exponent) = field.split_at(field.rfind(['+', '-'])?);
            text::number(&format!("{mantissa}e{exponent}"))
        })
    })
}
