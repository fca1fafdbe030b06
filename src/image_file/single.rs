//! PNG, JPEG and BMP files, which hold one image each.

use std::io::{Cursor, Read};

use anyhow::{Result, ensure};
use image::codecs::bmp::BmpDecoder;
use image::codecs::jpeg::JpegDecoder;
use image::codecs::png::PngDecoder;
use image::{DynamicImage, ImageDecoder, ImageFormat, Limits};

use super::picture::{Channels, Depth, Inversion, Picture, is_inverting_table};
use crate::raster::Grid;

/// The largest image, with four channels of 16 bits.
const MAX_BYTES: u64 = 8 * (Grid::MAX_SIDE_PX as u64).pow(2);

pub(super) fn read(file: impl Read, format: ImageFormat) -> Result<Picture> {
    let mut bytes = Vec::new();
    file.take(MAX_BYTES).read_to_end(&mut bytes)?;
    let is_lossy = format == ImageFormat::Jpeg;
    ensure!(!is_lossy || is_whole_jpeg(&bytes), "it is cut short");

    let mut decoder = decoder(&bytes, format)?;
    let (size, colour) = (decoder.dimensions(), decoder.color_type());
    super::require_size(size.0, size.1)?;
    let orientation = decoder.orientation()?;
    let image = DynamicImage::from_decoder(decoder)?;

    let count = usize::from(colour.channel_count());
    let channels = Channels {
        count,
        is_colour: colour.has_color(),
        alpha: colour.has_alpha().then_some(count - 1),
    };
    let mut picture = match image.as_flat_samples_u16() {
        Some(deep) => Picture::new(size, deep.samples, channels, Depth::Unsigned(16)),
        None => Picture::new(size, image.as_bytes(), channels, Depth::Unsigned(8)),
    };
    picture.is_lossy = is_lossy;
    if is_inverting_table(&palette(&bytes, format)?) {
        // The decoder has applied the table.
        picture.invert();
        picture.inversion = Inversion::OfDisplay;
    }
    Ok(picture.upright(orientation))
}

/// A PNG file that ebmon wrote, with its colours.
pub fn decode_png(bytes: &[u8]) -> Result<DynamicImage> {
    Ok(DynamicImage::from_decoder(decoder(
        bytes,
        ImageFormat::Png,
    )?)?)
}

fn decoder(bytes: &[u8], format: ImageFormat) -> Result<Box<dyn ImageDecoder + '_>> {
    let (file, mut limits) = (Cursor::new(bytes), Limits::default());
    limits.max_alloc = Some(MAX_BYTES);
    let mut decoder: Box<dyn ImageDecoder> = match format {
        ImageFormat::Png => Box::new(PngDecoder::with_limits(file, limits.clone())?),
        ImageFormat::Jpeg => Box::new(JpegDecoder::new(file)?),
        _ => Box::new(BmpDecoder::new(file)?),
    };
    decoder.set_limits(limits)?;
    Ok(decoder)
}

/// Empty if there is none. An animation is refused, since only its first frame would be judged.
fn palette(bytes: &[u8], format: ImageFormat) -> Result<Vec<[u8; 3]>> {
    Ok(match format {
        ImageFormat::Png => {
            let reader = png::Decoder::new(Cursor::new(bytes)).read_info()?;
            let info = reader.info();
            let frames = info.animation_control.map_or(1, |it| it.num_frames);
            ensure!(frames == 1, "it is an animation; save it as a TIFF stack");
            let palette = info.palette.as_deref().unwrap_or_default();
            palette.as_chunks().0.to_vec()
        }
        ImageFormat::Bmp => {
            let decoder = BmpDecoder::new(Cursor::new(bytes))?;
            decoder.get_palette().unwrap_or_default().to_vec()
        }
        _ => Vec::new(),
    })
}

/// Whether the end marker follows the image data. The decoder would fill what is lacking with grey.
fn is_whole_jpeg(bytes: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    const END_OF_IMAGE: [u8; 2] = [0xff, 0xd9];
    // The segments are stepped over, as a thumbnail within one has an end marker of its own.
    let mut rest = bytes.get(2..).unwrap_or_default();
    while let &[0xff, marker, high, low, ..] = rest {
        let length = match marker {
            START_OF_SCAN => break,
            0xff => 1,
            _ => 2 + usize::from(u16::from_be_bytes([high, low])),
        };
        rest = rest.get(length..).unwrap_or_default();
    }
    memchr::memmem::find(rest, &END_OF_IMAGE).is_some()
}
