//! Reads the lines that are added to a file.

use std::io::{self, Read, Seek, SeekFrom};

/// How many of the last bytes read must still be there, for a file to count as the same.
const REMEMBERED_BYTES: usize = 256;
/// No line of a log is nearly this long. The rest of a longer one is passed over.
const MAX_LINE_BYTES: usize = 4096;

#[derive(Default)]
pub struct Tail {
    /// How much has been read.
    offset: u64,
    last_bytes: Vec<u8>,
    /// A line whose end has not been written yet.
    line: Vec<u8>,
}

impl Tail {
    /// Whether `file` is the one that was read before, and not one that was cut short or put in its place.
    pub fn goes_on_in(&self, file: &mut (impl Read + Seek)) -> io::Result<bool> {
        let length = self.last_bytes.len() as u64;
        file.seek(SeekFrom::Start(self.offset - length))?;
        let mut there = Vec::new();
        file.take(length).read_to_end(&mut there)?;
        Ok(self.offset > 0 && there == self.last_bytes)
    }

    /// Gives each line that has been finished since the last call. Returns whether the file grew.
    pub fn read_lines(
        &mut self,
        file: &mut (impl Read + Seek),
        mut take: impl FnMut(&str),
    ) -> io::Result<bool> {
        let before = file.seek(SeekFrom::Start(self.offset))?;
        let mut buffer = vec![0; 1 << 16];
        // An error only ends the loop, so that the caller keeps the lines that it was given. The next
        // call reads on from the same place.
        while let Ok(count @ 1..) = file.read(&mut buffer) {
            for &byte in &buffer[..count] {
                match byte {
                    b'\n' | b'\r' => {
                        take(&String::from_utf8_lossy(&self.line));
                        self.line.clear();
                    }
                    // What matters in a log is ASCII, which is UTF-16 less its zeros.
                    1..0x80 if self.line.len() < MAX_LINE_BYTES => self.line.push(byte),
                    _ => {}
                }
            }
            self.offset += count as u64;
            self.last_bytes.extend(&buffer[..count]);
            (self.last_bytes).drain(..self.last_bytes.len().saturating_sub(REMEMBERED_BYTES));
        }
        Ok(self.offset > before)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn new_lines(tail: &mut Tail, bytes: &[u8]) -> Vec<String> {
        let mut lines = Vec::new();
        let take = |line: &str| lines.extend((!line.is_empty()).then(|| line.to_owned()));
        tail.read_lines(&mut Cursor::new(bytes), take).unwrap();
        lines
    }

    #[test]
    fn a_line_comes_once_and_only_when_it_is_whole_in_any_encoding() {
        let text = "\u{feff}one|1\r\ntwo|25\r\nthree|3";
        let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16] {
            for cut in 0..bytes.len() {
                let mut tail = Tail::default();
                let lines = [&bytes[..cut], bytes].map(|written| new_lines(&mut tail, written));
                assert_eq!(lines.concat(), ["one|1", "two|25"]);
            }
        }
    }

    #[test]
    fn a_file_that_was_cut_short_or_replaced_is_another_file() {
        let mut tail = Tail::default();
        new_lines(&mut tail, b"first\n");
        let goes_on = |text| tail.goes_on_in(&mut Cursor::new(text)).unwrap();
        assert_eq!(
            ["first\nmore", "fir", "other\nand longer"].map(goes_on),
            [true, false, false]
        );
    }
}
