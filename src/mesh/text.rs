//! The one place that turns a user's bytes into text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

/// Decodes UTF-8 or UTF-16, with or without a byte order mark, or failing those the Windows Western code page.
/// Every line of the result ends in a plain line feed.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_encoding(bytes), 0));
    let text = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    if !text.contains('\r') {
        return text;
    }
    let mut lines = text.split('\r');
    let mut plain = String::with_capacity(text.len());
    plain.extend(lines.next());
    lines.for_each(|line| plain.extend([if line.starts_with('\n') { "" } else { "\n" }, line]));
    plain.into()
}

fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    // Mostly Latin text in UTF-16 has a zero in every other byte, which no other text has.
    let head = &bytes[..bytes.len().min(256)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if 4 * odd > head.len() && 8 * even < odd => UTF_16LE,
        (even, odd) if 4 * even > head.len() && 8 * odd < even => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Parses a finite number, also with a Fortran exponent (`1.5D-3`).
pub(crate) fn number(word: &str) -> Option<f64> {
    word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse()).ok().filter(|x: &f64| x.is_finite())
}

/// A name as it can stand on one line, between quotes or not.
pub(super) fn printable(name: &str) -> String {
    name.replace(|c: char| c.is_control() || c == '"', "_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let clean = "size = 3 µm\nname = café\n";
        let windows = clean.replace('\n', "\r\n");
        let marked = format!("\u{feff}{windows}");
        let mut files = vec![marked.clone().into_bytes(), WINDOWS_1252.encode(&windows).0.into_owned()];
        files.push(clean.replace('\n', "\r").into_bytes());
        for text in [&windows, &marked] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
        }
        for file in files {
            assert_eq!(decode(&file), clean);
        }
    }

    #[test]
    fn numbers_are_finite() {
        assert_eq!(number("1.5D-3"), Some(1.5e-3));
        assert_eq!(["nan", "inf", "1e999", ""].map(number), [None; 4]);
    }
}
