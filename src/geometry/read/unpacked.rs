//! Tells the format of a file that is no ZIP archive, and reads it.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Result, bail, ensure};

use super::{cli, stl};
use crate::geometry::builder::ModelBuilder;
use crate::text;

/// Enough to get past a comment or a long name.
const HEAD_BYTES: u64 = 1 << 16;

pub fn head_and_size(file: &mut (impl Read + Seek)) -> Result<(Vec<u8>, u64)> {
    let size = file.seek(SeekFrom::End(0))?;
    ensure!(size > 0, "the file is empty");
    let mut head = Vec::new();
    file.rewind()?;
    file.take(HEAD_BYTES).read_to_end(&mut head)?;
    file.rewind()?;
    Ok((head, size))
}

pub fn read(mut file: impl Read + Seek, model: &mut ModelBuilder) -> Result<()> {
    let (head, size) = head_and_size(&mut file)?;
    if stl::binary::has_stated_size(&head, size) {
        return stl::read_binary(file, &head, size, model);
    }
    if let Some(kind) = archive_kind(&head) {
        bail!("it is a {kind} archive; unpack it first");
    }
    let words = text::decode_leniently(&head).to_ascii_lowercase();
    let is_binary = |c: char| c.is_ascii_control() && !c.is_whitespace() && c != '\x1a';
    if words.contains("$$headerstart") {
        cli::read(file, size, model)
    } else if words.matches("vertex").count() >= 3 || !words.contains(is_binary) {
        stl::read_ascii(file, model)
    } else {
        stl::read_binary(file, &head, size, model)
    }
}

/// The kind of archive that a file is, if it is one that is not read.
fn archive_kind(head: &[u8]) -> Option<&'static str> {
    let marks: [(usize, &[u8], _); 7] = [
        (0, b"\x1f\x8b\x08", "gzip"),
        (0, b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (0, b"Rar!\x1a\x07", "RAR"),
        (0, b"\xfd7zXZ\0", "xz"),
        (4, b"1AY&SY", "bzip2"),
        (0, b"\x28\xb5\x2f\xfd", "Zstandard"),
        (257, b"ustar", "tar"),
    ];
    let is_there = |&(at, mark, _): &(usize, &[u8], _)| head.get(at..at + mark.len()) == Some(mark);
    marks.into_iter().find(is_there).map(|(.., kind)| kind)
}
