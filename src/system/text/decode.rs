//! Text as editors save it.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::error::{Error, Result};

/// Decodes UTF-8 or UTF-16 and drops the byte-order mark. Other encodings are refused, since
/// nothing in a file says which code page it is in.
pub fn decode(bytes: &[u8]) -> Result<String> {
    // Without a mark, UTF-16 shows itself by the zero byte in its first character.
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, _) => UTF_8,
    };
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or_default());
    let (result, _) = decoder.decode_to_string_without_replacement(bytes, &mut text, true);
    let good = text.split('\0').next().unwrap_or_default();
    if result != DecoderResult::InputEmpty || good.len() < text.len() {
        let line = good.split('\n').count();
        return Err(Error::usage(format!("line {line} is not {} text", encoding.name()))
            .hint("save the file as UTF-8"));
    }
    // A tool that does not know the mark adds a second one.
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        for text in ["a: é🙂\n", "\u{feff}a: é🙂\n", "\u{feff}\u{feff}a: é🙂\n"] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), "a: é🙂\n");
            }
        }
        assert_eq!(decode(b"").unwrap(), "");
    }

    #[test]
    fn anything_else_is_refused_by_line() {
        assert_eq!(decode(b"a\nb\xe9\n").unwrap_err().message, "line 2 is not UTF-8 text");
        assert_eq!(decode(b"a\n\nb\0").unwrap_err().message, "line 3 is not UTF-8 text");
        assert_eq!(decode(b"\xff\xfea\0b").unwrap_err().message, "line 1 is not UTF-16LE text");
    }
}
