//! Errors in a user's input, and the help that goes with them.

use std::fmt;
use std::path::{Path, PathBuf};

/// A fault in the input: what is wrong, where, and how to mend it.
#[derive(Debug)]
pub(crate) struct InputError {
    place: Option<Place>,
    message: String,
}

#[derive(Debug)]
struct Place {
    file: PathBuf,
    /// The line's number, from 1, and its text.
    line: Option<(usize, String)>,
}

pub(crate) type Result<T> = std::result::Result<T, InputError>;

impl InputError {
    /// An error whose message says where it is.
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self { place: None, message: message.to_string() }
    }

    /// An error in a file as a whole.
    pub(crate) fn in_file(file: &Path, message: impl fmt::Display) -> Self {
        Self { place: Some(Place { file: file.into(), line: None }), message: message.to_string() }
    }

    /// An error on the line with this number, counted from 1, and this text.
    pub(crate) fn on_line(file: &Path, number: usize, text: &str, message: impl fmt::Display) -> Self {
        let line = Some((number, shortened(text.trim())));
        Self { place: Some(Place { file: file.into(), line }), message: message.to_string() }
    }

    /// The place and the message on one line, for a doubt that stops nothing.
    pub(super) fn into_warning(self) -> String {
        self.to_string().lines().next().unwrap_or_default().into()
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = &self.message;
        match &self.place {
            None => f.write_str(message),
            Some(Place { file, line: None }) => write!(f, "{}: {message}", file.display()),
            Some(Place { file, line: Some((number, text)) }) => {
                write!(f, "{}:{number}: {message}\n{number:>5} | {text}", file.display())
            }
        }
    }
}

impl std::error::Error for InputError {}

/// The start of a line, safe to show on a terminal whatever file it came from.
fn shortened(text: &str) -> String {
    const MOST: usize = 110;
    let start: String = text.chars().take(MOST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(MOST).is_some() { start + "..." } else { start }
}
