//! Text decoding (UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252), and the
//! plain forms in which lines and words are compared.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Decodes text and strips its byte-order mark. Bytes that are not valid UTF-8 or UTF-16 are read
/// as Windows-1252.
pub(crate) fn decode_text(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(encoding) = utf_16(bytes) {
        return encoding.decode(bytes).0;
    }
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    // Decode chunk by chunk, since a file that has been through two editors may mix both encodings.
    let mut text = String::new();
    for piece in bytes.utf8_chunks() {
        text += piece.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(piece.invalid()).0;
    }
    text.into()
}

/// Whether the bytes are UTF-8 or UTF-16, so that [`decode_text`] need not guess.
pub(crate) fn is_unicode(bytes: &[u8]) -> bool {
    utf_16(bytes).is_some() || str::from_utf8(bytes).is_ok()
}

/// As [`decode_text`], without a copy if the text is plain UTF-8.
pub(crate) fn into_string(bytes: Vec<u8>) -> String {
    match decode_text(&bytes) {
        Cow::Borrowed(text) if text.len() == bytes.len() => {
            String::from_utf8(bytes).unwrap_or_default()
        }
        text => text.into_owned(),
    }
}

/// Detects UTF-16 by its byte-order mark, or by the zero bytes of leading ASCII characters.
fn utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, _, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The text with every line ending as `\n`.
pub(crate) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return text.into();
    }
    // A file that was converted twice has two returns before each feed.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    text.replace('\r', "\n").into()
}

pub(crate) fn without_accents(text: &str) -> String {
    text.nfd()
        .filter(|&letter| !is_combining_mark(letter))
        .collect()
}

/// The text's runs of letters, in lower case and without accents, with one space between them.
pub(crate) fn plain_words(text: &str) -> String {
    let plain = without_accents(text).to_lowercase();
    let words = plain.split(|c: char| !c.is_alphabetic());
    words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}
