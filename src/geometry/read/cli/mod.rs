//! Common Layer Interface files: parts that are already sliced.

mod ascii;
mod binary;
mod layers;
#[cfg(test)]
pub mod tests;

use std::io::Read;

use anyhow::{Context, Result, ensure};
use glam::{DAffine3, DVec3};

use crate::geometry::builder::ModelBuilder;
use crate::geometry::{Unit, limits, memory};
use crate::text;
use ascii::Contents;

/// The memory that reading takes, as a multiple of the file's size: two bytes of a binary file become eight.
const READING_MULTIPLE: u64 = 5;

pub fn read(mut file: impl Read, size: u64, model: &mut ModelBuilder) -> Result<()> {
    limits::require_at_most(size, limits::FILE_BYTES, "bytes")?;
    memory::require(READING_MULTIPLE * size)?;
    let mut bytes = Vec::with_capacity(size as usize);
    file.read_to_end(&mut bytes)?;
    let contents = parse(&bytes)?;
    let unit_mm = contents.unit_mm.context("the header has no $$UNITS")?;
    let transform =
        model.placement.transform(Unit::Mm) * DAffine3::from_scale(DVec3::splat(unit_mm));
    contents.layers.add_to(model, transform)
}

fn parse(bytes: &[u8]) -> Result<Contents> {
    let header_bytes = header_length(bytes);
    let mut contents = Contents::default();
    ascii::parse(
        &text::decode_leniently(&bytes[..header_bytes]),
        &mut contents,
    )?;
    if contents.is_binary {
        ensure!(!contents.is_aligned, "$$ALIGN is not supported");
        binary::parse(bytes, header_bytes, &mut contents.layers)?;
    } else {
        contents = Contents::default();
        ascii::parse(&text::decode_leniently(bytes), &mut contents)?;
    }
    // Writers disagree on whether the empty layer at the bottom counts.
    let (found, stated) = (contents.layers.count(), contents.stated_layers);
    let stated = stated.filter(|_| !contents.has_end_mark).unwrap_or(0.0);
    ensure!(
        found as f64 + 1.0 >= stated,
        "it is cut short: the header counts {stated} layers, and it holds {found}"
    );
    Ok(contents)
}

/// Zero if there is no end to the header in single bytes, as in UTF-16.
fn header_length(bytes: &[u8]) -> usize {
    const END: &[u8] = b"$$HEADEREND";
    let is_end = |&at: &usize| {
        let command = bytes.get(at..at + END.len());
        command.is_some_and(|command| command.eq_ignore_ascii_case(END))
    };
    let end = memchr::memchr_iter(b'$', bytes).find(is_end);
    end.map_or(0, |at| at + END.len())
}
