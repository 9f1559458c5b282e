//! TOML values that remember where they were written, so that every error can name its line.

use super::error::{InputError, Result};
use super::text_file::{Places, TextFile, require_file};
use super::units::{Dimension, Units};
use crate::Vec3;
use crate::spelling::{nearest, suggest};
use std::cell::RefCell;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use toml::de::{DeTable, DeValue};

/// A case file.
pub(super) struct Document<'a> {
    pub file: &'a TextFile,
    /// Says where a key belongs, for one that is found in the wrong table.
    pub home_of: fn(&str) -> Option<&'static str>,
    /// What was left out of the files that it names, or may be misread in them.
    pub warnings: RefCell<Vec<String>>,
}

impl<'a> Document<'a> {
    pub fn parse(&self) -> Result<DeValue<'a>> {
        DeTable::parse(&self.file.text).map(|root| DeValue::Table(root.into_inner())).map_err(|cause| {
            let offset = cause.span().map_or(0, |span| span.start);
            let problem = cause.message().trim_end();
            let line = self.file.line_at(offset).1;
            self.file.error_at(offset, format!("{problem}{}", syntax_cure(problem, line)))
        })
    }
}

/// Advice for the usual ways in which a line fails to be TOML.
fn syntax_cure(problem: &str, line: &str) -> &'static str {
    let value = line.split('#').next().and_then(|code| code.split_once('=')).map_or("", |(_, value)| value.trim());
    if problem.contains("duplicate") {
        "; remove one (several regions, surfaces or sources each take [[double brackets]])"
    } else if line.contains('\u{a0}') {
        "; the line holds a no-break space, so retype its spaces"
    } else if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes (\")"
    } else if value.contains('\\') && !value.is_ascii() {
        "; save the file as UTF-8, and write a path with forward slashes"
    } else if value.contains('\\') {
        "; write a path with forward slashes, or in single quotes"
    } else if !value.contains(['"', '\'', '{']) && value.contains(char::is_alphabetic) {
        "; a word, or a number with a unit, goes in quotes, as in \"3 GHz\""
    } else if !value.contains(['"', '\'', '{', '[']) && value.contains(',') {
        "; a number takes a decimal point, and a list goes in [brackets]"
    } else {
        ""
    }
}

/// Keys and choices are the same in any letter case, in British spelling, and with `-`, `_` or a space between words.
fn same_word(a: &str, b: &str) -> bool {
    let plain = |word: &str| match word.trim().to_lowercase().replace(['-', ' '], "_").as_str() {
        "normalised" => "normalized".into(),
        "polarisation" => "polarization".into(),
        "centre" => "center".into(),
        other => other.to_string(),
    };
    plain(a) == plain(b)
}

/// A value, with the key and the place at which it stands.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    document: &'a Document<'a>,
    units: Units,
    key: &'a str,
    /// None for the file as a whole.
    offset: Option<usize>,
    toml: &'a DeValue<'a>,
}

impl<'a> Value<'a> {
    pub fn root(document: &'a Document<'a>, toml: &'a DeValue<'a>, units: Units) -> Self {
        Self { document, units, key: "", offset: None, toml }
    }

    pub fn units(self) -> Units {
        self.units
    }

    /// Where these values of the same file stand.
    pub fn places(self, values: &[Self]) -> Places {
        Places { file: self.document.file.clone(), offsets: values.iter().filter_map(|value| value.offset).collect() }
    }

    /// An error at this value's line.
    pub fn error(self, message: impl Display) -> InputError {
        match self.offset {
            Some(offset) => self.document.file.error_at(offset, message),
            None => self.document.file.error(message),
        }
    }

    /// Adds warnings to those of the case.
    pub fn warn(self, warnings: impl IntoIterator<Item = String>) {
        self.document.warnings.borrow_mut().extend(warnings);
    }

    /// An error that goes on from the key's name: "`steps` must be ...".
    pub fn invalid(self, predicate: impl Display) -> InputError {
        self.error(format!("`{}` {predicate}", self.key))
    }

    pub fn is_table(self) -> bool {
        self.toml.is_table()
    }

    pub fn is_list(self) -> bool {
        self.toml.is_array()
    }

    pub fn as_text(self) -> Option<&'a str> {
        self.toml.as_str()
    }

    pub fn text(self) -> Result<&'a str> {
        self.as_text().ok_or_else(|| self.invalid("must be text in quotes"))
    }

    pub fn flag(self) -> Result<bool> {
        self.toml.as_bool().ok_or_else(|| self.invalid("must be true or false, without quotes"))
    }

    /// The meaning of the word written here.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let words: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let word = self.as_text().ok_or_else(|| self.invalid(format!("must be one of: {}", words.join(", "))))?;
        let found = choices.iter().find(|choice| same_word(choice.0, word));
        found
            .map(|choice| choice.1)
            .ok_or_else(|| self.invalid(format!("cannot be `{word}`; {}", suggest(word, &words))))
    }

    /// The size of the unit named here, in the case's units.
    pub fn unit(self, dimension: Dimension) -> Result<f64> {
        self.units.unit(self.text()?, dimension).map_err(|why| self.error(why))
    }

    /// A finite quantity in the case's units.
    pub fn written(self, dimension: Dimension) -> Result<f64> {
        let number = match self.toml {
            DeValue::String(text) => {
                return self
                    .units
                    .parse(text, dimension)
                    .map_err(|why| self.error(format!("in `{}`, {why}", self.key)));
            }
            DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n as f64),
            DeValue::Float(float) => float.as_str().parse().ok(),
            other => {
                return Err(self.invalid(format!("must be {}, not a TOML {}", dimension.name(), other.type_str())));
            }
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| self.invalid("must be a finite number"))
    }

    /// A finite quantity in the solver's units.
    pub fn quantity(self, dimension: Dimension) -> Result<f64> {
        let value = self.units.to_solver(self.written(dimension)?, dimension);
        if value.is_finite() { Ok(value) } else { Err(self.invalid("is too large")) }
    }

    pub fn positive(self, dimension: Dimension) -> Result<f64> {
        let value = self.quantity(dimension)?;
        if value > 0.0 { Ok(value) } else { Err(self.invalid("must be greater than zero")) }
    }

    pub fn not_negative(self, dimension: Dimension) -> Result<f64> {
        let value = self.quantity(dimension)?;
        if value >= 0.0 { Ok(value) } else { Err(self.invalid("must not be negative")) }
    }

    /// A whole number from `least` to `most`.
    pub fn count(self, least: usize, most: usize) -> Result<usize> {
        match self.written(Dimension::Pure) {
            Ok(n) if n.fract() == 0.0 && (least as f64..=most as f64).contains(&n) => Ok(n as usize),
            _ => Err(self.invalid(format!("must be a whole number from {least} to {most}"))),
        }
    }

    /// Three components in the solver's units.
    pub fn vector(self, dimension: Dimension) -> Result<Vec3> {
        match self.items()[..] {
            [x, y, z] => Ok(Vec3::new(x.quantity(dimension)?, y.quantity(dimension)?, z.quantity(dimension)?)),
            _ => Err(self.invalid("needs three components, as in [0, 0, 1]")),
        }
    }

    /// The items of a list. Any other value is a list of one.
    pub fn items(self) -> Vec<Self> {
        match self.toml {
            DeValue::Array(items) => items
                .iter()
                .map(|item| Self { offset: Some(item.span().start), toml: item.get_ref(), ..self })
                .collect(),
            _ => vec![self],
        }
    }

    /// The value of a key, if this is a table that has it.
    pub fn entry(self, key: &str) -> Option<Self> {
        let (name, value) = self.toml.as_table()?.iter().find(|(name, _)| same_word(name.get_ref(), key))?;
        Some(Self { key: name.get_ref(), offset: Some(name.span().start), toml: value.get_ref(), ..self })
    }

    /// An existing file, named relative to the case file.
    pub fn file(self) -> Result<PathBuf> {
        let name = self.text()?;
        if name.contains(char::is_control) {
            return Err(self.invalid("holds a backslash escape; write the path with forward slashes"));
        }
        let folder = self.document.file.path.parent().unwrap_or(Path::new(""));
        let path = folder.join(name.replace('\\', "/"));
        require_file(&path).map_err(|why| self.error(format!("{why} (paths start at the case file's folder)")))?;
        Ok(path)
    }

    /// This value as a table that may hold the given keys and no others. Errors call it `name`.
    pub fn table(self, name: &'static str, keys: &[&str]) -> Result<Table<'a>> {
        let DeValue::Table(toml) = self.toml else {
            return Err(match self.is_list() && self.items().iter().any(|item| item.is_table()) {
                true => self.error(format!("there is only one {name}; write it with single brackets")),
                false => self.invalid(format!("must be a table with keys among: {}", keys.join(", "))),
            });
        };
        let entry = |(key, value): (&'a toml::Spanned<toml::de::DeString<'a>>, &'a toml::Spanned<DeValue<'a>>)| Self {
            key: key.get_ref(),
            offset: Some(key.span().start),
            toml: value.get_ref(),
            ..self
        };
        let mut entries: Vec<Self> = toml.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.offset);
        for (index, entry) in entries.iter().enumerate() {
            if !keys.iter().any(|key| same_word(key, entry.key)) {
                let cure = match (self.document.home_of)(entry.key) {
                    Some(home) if nearest(entry.key, keys.iter().copied()).is_none() => format!("it belongs {home}"),
                    Some(home) => format!("it belongs {home}. Or {}", suggest(entry.key, keys)),
                    None => suggest(entry.key, keys),
                };
                return Err(entry.error(format!("{name} has no key `{}`; {cure}", entry.key)));
            }
            if entries[..index].iter().any(|earlier| same_word(earlier.key, entry.key)) {
                return Err(entry.invalid("is given twice; remove one"));
            }
        }
        Ok(Table { value: self, name, entries })
    }
}

/// A table whose keys are all known.
pub(super) struct Table<'a> {
    pub value: Value<'a>,
    name: &'static str,
    entries: Vec<Value<'a>>,
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.entries.iter().copied().find(|entry| same_word(entry.key, key))
    }

    pub fn require(&self, key: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| self.value.error(format!("{} needs `{key}`; add it", self.name)))
    }

    /// The value of `key` as `read` takes it, or the default.
    pub fn or<T>(&self, key: &str, default: T, read: impl FnOnce(Value<'a>) -> Result<T>) -> Result<T> {
        self.get(key).map_or(Ok(default), read)
    }

    /// The items of the list at `key`: none if it is absent.
    pub fn list(&self, key: &str) -> Vec<Value<'a>> {
        self.get(key).map_or(Vec::new(), Value::items)
    }

    /// The table less the entries that pass a test.
    pub fn without(&self, test: impl Fn(&str, Value) -> bool) -> Self {
        let entries = self.entries.iter().copied().filter(|&entry| !test(&entry.key.to_lowercase(), entry)).collect();
        Self { entries, ..*self }
    }

    /// The one of these keys that is present, and its value.
    pub fn one_of(&self, keys: &[&'static str]) -> Result<(&'static str, Value<'a>)> {
        let present: Vec<_> = keys.iter().filter_map(|&key| Some((key, self.get(key)?))).collect();
        match present[..] {
            [one] => Ok(one),
            [] => Err(self.value.error(format!("{} needs one of: {}", self.name, keys.join(", ")))),
            [(first, _), (second, value), ..] => {
                Err(value.error(format!("{} has both `{first}` and `{second}`; keep one", self.name)))
            }
        }
    }

    /// Refuses any key but these, which are all that apply to `variant` of this table.
    pub fn only(&self, variant: &str, keys: &[&str]) -> Result<()> {
        match self.entries.iter().find(|entry| !keys.iter().any(|key| same_word(key, entry.key))) {
            Some(stray) => {
                Err(stray.invalid(format!("does not apply to {variant}, which takes: {}; remove it", keys.join(", "))))
            }
            None => Ok(()),
        }
    }
}
