//! Decodes a source file: detects the text encoding and normalises line endings.

use crate::base::text::{decode_text, is_unicode};

/// The text with every line ending as `\n`, or `None` if the bytes are not text.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let text = decode_text(bytes);
    let text = text.trim_start_matches('\u{feff}');
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The number of the first line with a string literal that is not UTF-8, so that `decode` had to
/// guess its encoding.
pub(crate) fn first_non_utf8_string_line(bytes: &[u8]) -> Option<usize> {
    let has_guess = |line: &[u8]| {
        let mut strings = line.split(|&byte| byte == b'"').skip(1).step_by(2);
        strings.any(|string| str::from_utf8(string).is_err())
    };
    let index = bytes.split(|&byte| byte == b'\n').position(has_guess);
    Some(index.filter(|_| !is_unicode(bytes))? + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "// Hêtre, 5 €\nAxiom ==> F;\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{}", TEXT.replace('\n', "\r\n"));
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), TEXT);
            }
        }
        let windows = b"// H\xeatre, 5 \x80\rAxiom ==> F;\r";
        assert_eq!(decode(windows).unwrap(), TEXT);
    }

    #[test]
    fn an_invalid_byte_is_decoded_alone_and_reported_only_in_a_string() {
        assert_eq!(decode(b"\xc3\xa9 // \xe9").unwrap(), "é // é");
        assert_eq!(
            first_non_utf8_string_line(b"\"\xc3\xa9\" // \xe9\nf(\"\xe9\")"),
            Some(2)
        );
    }

    #[test]
    fn an_image_is_not_text() {
        assert_eq!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), None);
    }
}
