//! Frames from image files.

use std::path::Path;

use anyhow::{Context, Result, bail};
use image::{DynamicImage, ImageDecoder, ImageReader, Limits};

use crate::raster::{Frame, Gray16, Grid};

/// Reads a PNG, TIFF, JPEG or BMP file, told apart by content. Colour becomes its luminance.
///
/// Values are kept as they are: the full scale is 255 or 65,535, by the file's depth.
pub fn read_frame(path: &Path) -> Result<Frame> {
    decode(path).with_context(|| format!("cannot read the image {}", path.display()))
}

fn decode(path: &Path) -> Result<Frame> {
    let mut reader = ImageReader::new(std::io::BufReader::new(std::fs::File::open(path)?))
        .with_guessed_format()?;
    if reader.format().is_none() {
        bail!("it is not a PNG, TIFF, JPEG or BMP file");
    }
    let mut limits = Limits::default();
    limits.max_alloc = Some(8 * (Grid::MAX_SIDE_PX as u64).pow(2));
    reader.limits(limits);
    let mut decoder = reader.into_decoder()?;
    let (width, height) = decoder.dimensions();
    Grid::new([0.0, 0.0, 1.0, 1.0], [width as usize, height as usize])?;
    let orientation = decoder.orientation()?;
    let mut image = DynamicImage::from_decoder(decoder)?;
    image.apply_orientation(orientation);
    if image.color().bytes_per_pixel() > image.color().channel_count() {
        return Ok(Frame::whole(image.into_luma16(), u16::MAX));
    }
    let samples: Gray16 = imageproc::map::map_subpixels(&image.into_luma8(), u16::from);
    Ok(Frame::whole(samples, u8::MAX.into()))
}
