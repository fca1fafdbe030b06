//! TIFF and BigTIFF files: which of their directories are images, and what their samples mean.
//!
//! The `tiff` crate reads the directories. It decodes neither palettes nor packed depths such as
//! 12 bits, and only some inverted images, so [`samples`] unpacks the pixels.

mod pages;
mod samples;

use std::fs::File;
use std::io::BufReader;

use anyhow::{Result, anyhow, bail};
use image::metadata::Orientation;
use tiff::decoder::Decoder;
use tiff::tags::{IfdPointer, Tag};
use tiff::{Directory, TiffError};

pub(super) use pages::list;

use super::picture::{Channels, Depth, Inversion, Picture, is_inverting_table, luminance};
use samples::Layout;

type Tiff = Decoder<BufReader<File>>;

// The values of the tag `PhotometricInterpretation`.
const WHITE_IS_ZERO: u32 = 0;
const BLACK_IS_ZERO: u32 = 1;
const RGB: u32 = 2;
const PALETTE: u32 = 3;
const CMYK: u32 = 5;
const Y_CB_CR: u32 = 6;

/// The stored images that make one page: one, or one for each channel of a hyperstack.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Planes {
    planes: Vec<Plane>,
    is_from_imagej: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Plane {
    /// The directory's place in the file's chain, and in the file.
    index: usize,
    pointer: IfdPointer,
    /// How far its samples lie beyond those that the directory describes.
    shift_bytes: u64,
}

/// The tags of one directory.
struct Tags<'a> {
    tiff: &'a mut Tiff,
    directory: Directory,
}

pub(super) fn is_tiff(head: &[u8]) -> bool {
    matches!(
        head,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..]
    )
}

impl Planes {
    /// Channels, such as those of several detectors, are averaged.
    pub fn read(&self, file: BufReader<File>) -> Result<Picture> {
        let mut tiff = Decoder::new(file).map_err(explain)?;
        let mut mean = self.read_plane(&mut tiff, self.planes[0])?;
        for (&plane, count) in self.planes[1..].iter().zip(2u16..) {
            let next = self.read_plane(&mut tiff, plane)?;
            if next.size_px() != mean.size_px() {
                bail!("its channels differ in size");
            }
            for (mean, next) in mean.values.iter_mut().zip(next.values.iter()) {
                *mean += (next - *mean) / f32::from(count);
            }
        }
        Ok(mean)
    }

    fn read_plane(&self, tiff: &mut Tiff, plane: Plane) -> Result<Picture> {
        let mut tags = Tags::at(tiff, plane.pointer)?;
        let layout = Layout::read(&mut tags)?;
        let photometric = tags.number(Tag::PhotometricInterpretation, BLACK_IS_ZERO)?;
        let channels = channels(&mut tags, photometric, &layout)?;
        let orientation = tags.number(Tag::Orientation, 1)?;
        let orientation = (orientation.try_into().ok()).and_then(Orientation::from_exif);
        let colour_map = match photometric {
            PALETTE => tags.numbers(Tag::ColorMap)?,
            _ => Vec::new(),
        };

        let mut samples = layout.read_samples(tiff, plane, photometric == WHITE_IS_ZERO)?;
        if photometric == CMYK {
            inks_to_light(&mut samples, channels, layout.depth().white());
        }
        let mut picture = Picture::new(layout.size_px, &samples, channels, layout.depth());
        picture.is_lossy = layout.is_lossy();
        match photometric {
            WHITE_IS_ZERO if self.is_from_imagej => picture.inversion = Inversion::OfDisplay,
            WHITE_IS_ZERO => picture.inversion = Inversion::Unexplained,
            PALETTE => self.apply_palette(&mut picture, &colour_map)?,
            _ => {}
        }
        Ok(picture.upright(orientation.unwrap_or(Orientation::NoTransforms)))
    }

    /// `colour_map` has all the reds, then the greens, then the blues.
    fn apply_palette(&self, picture: &mut Picture, colour_map: &[u64]) -> Result<()> {
        let count = colour_map.len() / 3;
        // The entries should have 16 bits, and some writers give them 8.
        let shift = 8 * u32::from(colour_map.iter().any(|&entry| entry > 255));
        let entry = |index| [0, 1, 2].map(|channel| colour_map[channel * count + index]);
        let colour = |index| entry(index).map(|entry| (entry >> shift) as u8);
        let palette: Vec<_> = (0..count).map(colour).collect();
        if is_inverting_table(&palette) {
            picture.inversion = Inversion::OfDisplay;
            return Ok(());
        }
        // ImageJ's tables, and any with more entries than a screen has greys, only colour a measurement.
        if self.is_from_imagej || count > 256 {
            return Ok(());
        }
        let grey = |colour: &[u8; 3]| luminance(colour.map(f32::from));
        let greys: Vec<_> = palette.iter().map(grey).collect();
        for value in picture.values.iter_mut().filter(|value| !value.is_nan()) {
            let grey = greys.get(*value as usize);
            *value = *grey.ok_or_else(|| anyhow!("its palette has no colour {value}"))?;
        }
        picture.depth = Depth::Unsigned(8);
        Ok(())
    }
}

fn channels(tags: &mut Tags, photometric: u32, layout: &Layout) -> Result<Channels> {
    const UNSPECIFIED: u64 = 0;
    let count = layout.samples_per_pixel;
    let colours = match photometric {
        WHITE_IS_ZERO | BLACK_IS_ZERO | PALETTE => 1,
        RGB if count >= 3 => 3,
        CMYK if count >= 4 => 4,
        Y_CB_CR if count >= 3 && (layout.is_lossy() || !is_subsampled(tags)?) => 3,
        _ => bail!("its colour space ({photometric}) is not read; save it as grey or RGB"),
    };
    // Where no tag says what the extra samples are, a single one is alpha.
    let extras = tags.numbers(Tag::ExtraSamples)?;
    let alpha = match extras.iter().position(|&kind| kind != UNSPECIFIED) {
        Some(position) => Some(colours + position),
        None => (extras.is_empty() && count == colours + 1).then_some(colours),
    };
    Ok(Channels {
        count,
        is_colour: [RGB, CMYK].contains(&photometric),
        alpha: alpha.filter(|&alpha| alpha < count),
    })
}

/// Turns cyan, magenta and yellow into red, green and blue, darkened by the black.
fn inks_to_light(samples: &mut [f32], channels: Channels, white: f32) {
    for pixel in samples.chunks_exact_mut(channels.count) {
        let unblackened = 1.0 - pixel[3] / white;
        (pixel[..3].iter_mut()).for_each(|ink| *ink = (white - *ink) * unblackened);
    }
}

fn is_subsampled(tags: &mut Tags) -> Result<bool> {
    Ok(tags.numbers(Tag::ChromaSubsampling)? != [1, 1])
}

impl<'a> Tags<'a> {
    fn at(tiff: &'a mut Tiff, pointer: IfdPointer) -> Result<Self> {
        let directory = tiff.read_directory(pointer).map_err(explain)?;
        Ok(Self { tiff, directory })
    }

    /// Empty if the tag is absent.
    fn numbers(&mut self, tag: Tag) -> Result<Vec<u64>> {
        let mut tags = self.tiff.read_directory_tags(&self.directory);
        let numbers = tags.find_tag_unsigned_vec(tag).map_err(explain)?;
        Ok(numbers.unwrap_or_default())
    }

    /// The tag's first value.
    fn number(&mut self, tag: Tag, default: u32) -> Result<u32> {
        let first = self.numbers(tag)?.first().map(|&first| first.try_into());
        Ok(first.transpose()?.unwrap_or(default))
    }

    fn size_px(&mut self) -> Result<(u32, u32)> {
        let width = self.number(Tag::ImageWidth, 0)?;
        Ok((width, self.number(Tag::ImageLength, 0)?))
    }

    /// Empty if it is absent or is not text.
    fn description(&mut self) -> String {
        let mut tags = self.tiff.read_directory_tags(&self.directory);
        (tags.get_tag_ascii_string(Tag::ImageDescription)).unwrap_or_default()
    }
}

fn explain(error: TiffError) -> anyhow::Error {
    match error {
        TiffError::IoError(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
            anyhow!("it is cut short")
        }
        other => anyhow!("{other}"),
    }
}
