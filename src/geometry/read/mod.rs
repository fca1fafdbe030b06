//! The file formats. A file is known by its contents, whatever its name.
//!
//! These are written by hand: the kept STL and 3MF crates refuse the oddities of real files or
//! lack beam lattices, and there is none for the Common Layer Interface.

mod cli;
mod stl;
mod three_mf;

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Result, ensure};

use super::model::ModelBuilder;
use crate::text;

/// Enough to get past a comment or a long name.
const HEAD_BYTES: u64 = 1 << 16;

pub fn any_format(mut file: impl Read + Seek, model: &mut ModelBuilder) -> Result<()> {
    let size = file.seek(SeekFrom::End(0))?;
    ensure!(size > 0, "the file is empty");
    let mut head = Vec::new();
    file.rewind()?;
    (&mut file).take(HEAD_BYTES).read_to_end(&mut head)?;
    file.rewind()?;

    if stl::binary::has_stated_size(&head, size) {
        return stl::read_binary(file, &head, size, model);
    }
    if head.starts_with(b"PK\x03\x04") {
        return three_mf::read(file, model);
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

/// What to say of a file that is in none of the formats.
const NOT_A_MODEL: &str = "it is not an STL, 3MF or Common Layer Interface file";
