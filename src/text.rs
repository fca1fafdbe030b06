//! Users' text files, in whichever encoding and with whichever line endings they were saved.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

/// No configuration, schedule or list of results is nearly this large.
const MAX_FILE_BYTES: u64 = 1 << 30;
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
/// How much of a file is looked at to tell its encoding.
const HEAD_BYTES: usize = 256;

/// Reads a whole text file as [`decode`] does. The error names the file.
pub fn read(path: &Path) -> Result<String> {
    let read = || {
        let file = std::fs::File::open(path)?;
        ensure!(
            file.metadata()?.len() <= MAX_FILE_BYTES,
            "it is larger than {MAX_FILE_BYTES} bytes"
        );
        let mut bytes = Vec::new();
        file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
        let text = decode(&bytes)?.into_owned();
        if decode_wide(&bytes).is_none() && str::from_utf8(&bytes).is_err() {
            tracing::warn!(
                "{} is not in UTF-8, and is read as Windows-1252; if a name in it comes out \
                 wrong, save it as UTF-8",
                path.display()
            );
        }
        Ok(text)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Decodes UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252. Every line ends in `\n`.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let mut text = decode_leniently(bytes);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    // DOS ended a file with Ctrl-Z, and some programs pad with zeros.
    let length = text.trim_end_matches(['\x1a', '\0']).len();
    if length < text.len() {
        text.to_mut().truncate(length);
    }
    ensure!(!text.contains('\0'), "it holds binary data, not text");
    Ok(text)
}

/// Decodes anything, even a fragment or binary data, and leaves line endings as they are.
pub fn decode_leniently(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(text) = decode_wide(bytes) {
        return text.trim_start_matches('\u{feff}').to_owned().into();
    }
    let bytes = bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes);
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    // Piece by piece, so that one stray byte does not spoil the rest of a file in UTF-8.
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let pieces = bytes.utf8_chunks();
    let pieces = pieces.flat_map(|piece| [piece.valid().into(), legacy(piece.invalid())]);
    pieces.collect::<String>().into()
}

/// Streams text that may be too large to hold, with one byte for each ASCII character.
pub fn stream<'a>(mut source: impl Read + 'a) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut head = Vec::new();
    (&mut source)
        .take(HEAD_BYTES as u64)
        .read_to_end(&mut head)?;
    if decode_wide(&head).is_some() {
        source.read_to_end(&mut head)?;
        return Ok(Box::new(Cursor::new(decode_leniently(&head).into_owned())));
    }
    let head = head.strip_prefix(UTF8_MARK).unwrap_or(&head).to_vec();
    let whole = Cursor::new(head).chain(source);
    Ok(Box::new(BufReader::with_capacity(1 << 16, whole)))
}

/// UTF-16 or UTF-32, known by its mark or else by the zeros in its ASCII characters.
fn decode_wide(bytes: &[u8]) -> Option<Cow<'_, str>> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let is_mostly_ascii = |low: usize| {
        let is_ascii = |unit: &&[u8]| unit[low] != 0 && unit[1 - low] == 0;
        head.chunks_exact(2).filter(is_ascii).count() * 4 > head.len()
    };
    let utf32 = |number: fn([u8; 4]) -> u32| {
        let character = |&unit| char::from_u32(number(unit)).unwrap_or('\u{fffd}');
        bytes.as_chunks().0.iter().map(character).collect()
    };
    let encoding = match bytes {
        [0xff, 0xfe, 0, 0, ..] => return Some(utf32(u32::from_le_bytes)),
        [0, 0, 0xfe, 0xff, ..] => return Some(utf32(u32::from_be_bytes)),
        [0xff, 0xfe, ..] => UTF_16LE,
        [0xfe, 0xff, ..] => UTF_16BE,
        _ if is_mostly_ascii(0) => UTF_16LE,
        _ if is_mostly_ascii(1) => UTF_16BE,
        _ => return None,
    };
    Some(encoding.decode_without_bom_handling(bytes).0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "name = \"Hüfte\"\nsize = 2\n";

    fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes_of).collect()
    }

    #[test]
    fn every_ordinary_way_of_saving_gives_the_same_text() {
        let marked = format!("\u{feff}{TEXT}");
        let forms = [
            marked.clone().into_bytes(),
            TEXT.replace('\n', "\r\n").into_bytes(),
            TEXT.replace('\n', "\r").into_bytes(),
            format!("{TEXT}\x1a").into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(TEXT, u16::to_le_bytes),
            utf16(TEXT, u16::to_be_bytes),
            marked
                .chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect(),
            WINDOWS_1252.encode(TEXT).0.into_owned(),
        ];
        for form in forms {
            assert_eq!(decode(&form).unwrap(), TEXT, "{form:?}");
        }
    }

    #[test]
    fn a_stream_is_narrowed_and_loses_its_mark() {
        let long = TEXT.repeat(50);
        let marked = format!("\u{feff}{long}");
        for form in [utf16(&marked, u16::to_be_bytes), marked.into_bytes()] {
            let text = io::read_to_string(stream(&form[..]).unwrap()).unwrap();
            assert_eq!(text, long);
        }
    }

    #[test]
    fn a_stray_byte_leaves_the_rest_as_it_was() {
        let bytes = [TEXT.as_bytes(), b"# 20 \xb5m"].concat();
        assert_eq!(decode(&bytes).unwrap(), format!("{TEXT}# 20 µm"));
    }

    #[test]
    fn binary_data_is_refused() {
        assert!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").is_err());
    }
}
