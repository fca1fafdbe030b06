//! The one writer of PNG files.
//!
//! It uses the `png` crate directly, because `image` cannot write a palette.

use std::borrow::Cow;
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use image::{DynamicImage, RgbaImage};
use png::{BitDepth, ColorType, Compression, Filter};

const CHUNK_BYTES: usize = 1 << 20;

/// How an image is compressed. None of them changes a pixel.
#[derive(Clone, Copy)]
pub enum Packing {
    /// Quick, for frames and drawings.
    Noisy,
    /// Quickest, for masks and maps, whose rows are mostly like the row above.
    Flat,
    /// Slow, for pictures that are embedded in a document.
    Small,
}

/// Pixels in the layout of a PNG file, row by row from the top.
pub struct Png<'a> {
    size_px: [usize; 2],
    colour: ColorType,
    palette: Option<&'a [[u8; 3]]>,
    values: Values<'a>,
}

enum Values<'a> {
    Bytes(Cow<'a, [u8]>),
    Deep(Cow<'a, [u16]>),
}

impl<'a> Png<'a> {
    pub fn grey(size_px: [usize; 2], values: impl Into<Cow<'a, [u8]>>) -> Self {
        Self {
            size_px,
            colour: ColorType::Grayscale,
            palette: None,
            values: Values::Bytes(values.into()),
        }
    }

    pub fn grey16(size_px: [usize; 2], values: impl Into<Cow<'a, [u16]>>) -> Self {
        Self {
            size_px,
            colour: ColorType::Grayscale,
            palette: None,
            values: Values::Deep(values.into()),
        }
    }

    /// Unscaled samples, in 8 bits if their range fits.
    pub fn samples(
        size_px: [usize; 2],
        values: impl Into<Cow<'a, [u16]>>,
        full_scale: u16,
    ) -> Self {
        if full_scale > u8::MAX.into() {
            return Self::grey16(size_px, values);
        }
        let bytes = Vec::from_iter(values.into().iter().map(|&value| value as u8));
        Self::grey(size_px, bytes)
    }

    pub fn indexed(
        size_px: [usize; 2],
        indices: impl Into<Cow<'a, [u8]>>,
        palette: &'a [[u8; 3]],
    ) -> Self {
        Self {
            colour: ColorType::Indexed,
            palette: Some(palette),
            ..Self::grey(size_px, indices)
        }
    }

    pub fn rgba(image: &'a RgbaImage) -> Self {
        let size_px = [image.width() as usize, image.height() as usize];
        Self {
            colour: ColorType::Rgba,
            ..Self::grey(size_px, image.as_raw())
        }
    }

    /// An image with more than 8 bits a channel is reduced to 8.
    pub fn of(image: &'a DynamicImage) -> Self {
        let (colour, bytes) = match image {
            DynamicImage::ImageLuma8(_) => (ColorType::Grayscale, image.as_bytes().into()),
            DynamicImage::ImageLumaA8(_) => (ColorType::GrayscaleAlpha, image.as_bytes().into()),
            DynamicImage::ImageRgb8(_) => (ColorType::Rgb, image.as_bytes().into()),
            _ => (ColorType::Rgba, Cow::from(image.to_rgba8().into_raw())),
        };
        Self {
            colour,
            ..Self::grey([image.width() as usize, image.height() as usize], bytes)
        }
    }

    /// Panics if there are no pixels, or not as many as the size says.
    pub fn encode(&self, packing: Packing) -> Vec<u8> {
        let [width, height] = self.size_px.map(|side| side as u32);
        let (compression, filter) = match packing {
            Packing::Noisy => (Compression::Fast, Filter::Adaptive),
            Packing::Flat => (Compression::Fast, Filter::Up),
            Packing::Small => (Compression::Balanced, Filter::Adaptive),
        };
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width, height);
        encoder.set_color(self.colour);
        encoder.set_depth(match self.values {
            Values::Bytes(_) => BitDepth::Eight,
            Values::Deep(_) => BitDepth::Sixteen,
        });
        encoder.set_compression(compression);
        encoder.set_filter(filter);
        if let Some(colours) = self.palette {
            encoder.set_palette(colours.as_flattened());
        }
        let written = encoder.write_header().and_then(|mut writer| {
            // Streaming spares copies of what may be the whole plate.
            let mut stream = writer.stream_writer_with_size(CHUNK_BYTES)?;
            match &self.values {
                Values::Bytes(bytes) => stream.write_all(bytes)?,
                Values::Deep(values) => values.chunks(self.size_px[0]).try_for_each(|row| {
                    let pairs = Vec::from_iter(row.iter().map(|value| value.to_be_bytes()));
                    stream.write_all(pairs.as_flattened())
                })?,
            }
            stream.finish()?;
            writer.finish()
        });
        written.expect("the bytes fit the size, and memory takes any write");
        file
    }

    /// The file as a `data:` URL, to embed in HTML or SVG.
    pub fn data_url(&self) -> String {
        let file = self.encode(Packing::Small);
        format!("data:image/png;base64,{}", BASE64_STANDARD.encode(file))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_back(png: Png, packing: Packing) -> DynamicImage {
        image::load_from_memory(&png.encode(packing)).unwrap()
    }

    #[test]
    fn samples_keep_their_values_and_take_no_more_bits_than_they_need() {
        let deep = read_back(Png::samples([1, 2], &[1, 4095], 4095), Packing::Noisy);
        assert_eq!(deep.as_luma16().unwrap().as_raw(), &[1, 4095]);
        let shallow = read_back(Png::samples([2, 1], &[1, 255], 255), Packing::Flat);
        assert_eq!(shallow.as_luma8().unwrap().as_raw(), &[1, 255]);
    }

    #[test]
    fn a_palette_and_every_8_bit_colour_type_come_back_as_they_were() {
        let palette = [[1, 2, 3], [4, 5, 6]];
        let colour = read_back(Png::indexed([2, 1], vec![1, 0], &palette), Packing::Flat);
        assert_eq!(colour.as_bytes(), [4, 5, 6, 1, 2, 3]);
        for image in [
            colour.to_luma8().into(),
            colour.to_luma_alpha8().into(),
            colour.to_rgba8().into(),
            colour,
        ] {
            assert_eq!(read_back(Png::of(&image), Packing::Small), image);
        }
    }
}
