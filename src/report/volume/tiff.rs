//! The volume as an ImageJ stack, for Fiji.
//!
//! Written by hand because the tiff crate must seek, and so cannot write to a pipe.

use std::io::Write;

use anyhow::Context;

use super::slices::{RowOrder, Slices};
use crate::gauge::Deviation;

const ASCII: u16 = 2;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;

/// Where the values that every page refers to lie in the file.
const X_RESOLUTION_AT: u32 = 8;
const Y_RESOLUTION_AT: u32 = 16;
const COLOUR_MAP_AT: u32 = 24;
const COLOUR_MAP_VALUES: u32 = 3 * 256;
const DESCRIPTION_AT: u32 = COLOUR_MAP_AT + 2 * COLOUR_MAP_VALUES;

/// Writes one compressed palette page for each slice, with ImageJ's spacing and origin.
pub fn write_tiff(slices: &Slices, out: &mut dyn Write) -> anyhow::Result<()> {
    let description = description(slices);
    let preamble = preamble(slices, &description);
    out.write_all(&preamble)?;
    let (mut written, mut pages) = (preamble.len(), 0);
    slices.for_each_compressed(RowOrder::TopFirst, |strip| {
        let description_bytes = (pages == 0).then_some(description.len() as u32);
        let directory = |strip_at, next_at| {
            directory(
                slices,
                description_bytes,
                [strip_at, strip.len() as u32],
                next_at,
            )
        };
        let strip_at = written + directory(0, 0).len();
        // Directories start at even offsets.
        let padding = vec![0; strip.len() % 2];
        written = strip_at + strip.len() + padding.len();
        pages += 1;
        let end = u32::try_from(written).ok().context(
            "the stack is larger than the 4 GB that TIFF allows; export fewer layers, or a .vti",
        )?;
        let next_at = if pages < slices.count { end } else { 0 };
        Ok(out.write_all(&[&directory(strip_at as u32, next_at), strip, &padding].concat())?)
    })
}

/// ImageJ's origins are in pixels. With `inverty`, its Y runs up the image as the machine's does.
fn description(slices: &Slices) -> String {
    let [column, row] = slices.volume.grid.px_of([0.0, 0.0]).map(|px| px + 0.5);
    let slice = -slices.middle_mm(0) / slices.step_mm;
    let (count, step_mm) = (slices.count, slices.step_mm);
    format!(
        "ImageJ=1.53t\nimages={count}\nslices={count}\nunit=mm\nspacing={step_mm}\nloop=false\n\
         xorigin={column}\nyorigin={row}\nzorigin={slice}\ninverty=true\n\0"
    )
}

fn preamble(slices: &Slices, description: &str) -> Vec<u8> {
    let first_page_at = (DESCRIPTION_AT + description.len() as u32).next_multiple_of(2);
    let mut bytes = b"II*\0".to_vec();
    bytes.extend(first_page_at.to_le_bytes());
    for pixel_mm in slices.volume.grid.pixel_mm() {
        // Pixels for each millimetre, as a fraction that makes the most of 32 bits.
        let numerator = 4e9 / pixel_mm.max(1.0);
        for term in [numerator, numerator * pixel_mm] {
            bytes.extend((term.round() as u32).to_le_bytes());
        }
    }
    for channel in 0..3 {
        for index in 0..256 {
            bytes.extend([Deviation::PALETTE.get(index).map_or(0, |rgb| rgb[channel]); 2]);
        }
    }
    bytes.extend(description.bytes());
    bytes.resize(first_page_at as usize, 0);
    bytes
}

fn directory(
    slices: &Slices,
    description_bytes: Option<u32>,
    [strip_at, strip_bytes]: [u32; 2],
    next_at: u32,
) -> Vec<u8> {
    let grid = slices.volume.grid;
    let mut entries = vec![
        (256_u16, LONG, 1, grid.width as u32), // ImageWidth
        (257, LONG, 1, grid.height as u32),    // ImageLength
        (258, SHORT, 1, 8),                    // BitsPerSample
        (259, SHORT, 1, 8),                    // Compression: Deflate
        (262, SHORT, 1, 3),                    // PhotometricInterpretation: palette
        (273, LONG, 1, strip_at),              // StripOffsets
        (277, SHORT, 1, 1),                    // SamplesPerPixel
        (278, LONG, 1, grid.height as u32),    // RowsPerStrip
        (279, LONG, 1, strip_bytes),           // StripByteCounts
        (282, RATIONAL, 1, X_RESOLUTION_AT),
        (283, RATIONAL, 1, Y_RESOLUTION_AT),
        (296, SHORT, 1, 1), // ResolutionUnit: the description gives it
        (320, SHORT, COLOUR_MAP_VALUES, COLOUR_MAP_AT),
    ];
    entries.extend(description_bytes.map(|count| (270, ASCII, count, DESCRIPTION_AT)));
    entries.sort_unstable();
    let mut bytes = (entries.len() as u16).to_le_bytes().to_vec();
    for (tag, kind, count, value) in entries {
        bytes.extend([tag, kind].map(u16::to_le_bytes).as_flattened());
        bytes.extend([count, value].map(u32::to_le_bytes).as_flattened());
    }
    bytes.extend(next_at.to_le_bytes());
    bytes
}
