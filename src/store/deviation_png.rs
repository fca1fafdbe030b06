//! Reads a stored `deviation.png` back into runs.

use anyhow::{Result, ensure};
use png::{BitDepth, ColorType};

use crate::gauge::{Deviation, DeviationImage};
use crate::image_file::require_size;

pub fn read_deviation_png(png: &[u8]) -> Result<DeviationImage> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(png)).read_info()?;
    ensure!(
        reader.output_color_type() == (ColorType::Indexed, BitDepth::Eight),
        "it is not an 8-bit palette image"
    );
    let (width, height) = reader.info().size();
    require_size(width, height)?;
    let (width, height) = (width as usize, height as usize);
    let mut indices = vec![0; width * height];
    reader.next_frame(&mut indices)?;
    Ok(DeviationImage::from_rows(width, height, |row, out| {
        let mut column = 0;
        for stretch in indices[row * width..][..width].chunk_by(|a, b| a == b) {
            if let Some(state) = Deviation::from_index(stretch[0]) {
                out.push(column..column + stretch.len(), state);
            }
            column += stretch.len();
        }
    }))
}
