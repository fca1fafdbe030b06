//! An image's values, whatever file they came from.

use image::metadata::Orientation;
use image::{ImageBuffer, Luma, imageops};

/// One value for each pixel, top row first.
pub struct Picture {
    /// NaN where the image is transparent, or has no finite value.
    pub(super) values: ImageBuffer<Luma<f32>, Vec<f32>>,
    pub(super) depth: Depth,
    pub(super) inversion: Inversion,
    /// Compression has changed the values.
    pub(super) is_lossy: bool,
}

/// What a file's numbers can be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Depth {
    /// Of so many bits, up to 16.
    Unsigned(u8),
    Signed(u8),
    /// Floating point or wide integers, whose range says nothing of the sensor's.
    Wide,
}

/// Whether the file asks for its highest value to be shown black.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Inversion {
    None,
    /// Only the display is inverted, as in ImageJ, whose masks have their objects at 255.
    OfDisplay,
    /// The writer may have meant either the values or the look.
    Unexplained,
}

/// What a pixel's samples mean.
#[derive(Clone, Copy)]
pub(super) struct Channels {
    pub count: usize,
    /// The first three are red, green and blue. Otherwise the first is grey.
    pub is_colour: bool,
    pub alpha: Option<usize>,
}

impl Picture {
    /// Colour becomes its luminance, and a pixel that is mostly transparent has no value.
    pub(super) fn new<T: Copy + Into<f32>>(
        (width, height): (u32, u32),
        samples: &[T],
        channels: Channels,
        depth: Depth,
    ) -> Self {
        let pixels = || samples.chunks_exact(channels.count);
        let grey = |pixel: &[T]| match channels.is_colour {
            true => luminance([0, 1, 2].map(|channel| pixel[channel].into())),
            false => pixel[0].into(),
        };
        let finite = |value: f32| if value.is_finite() { value } else { f32::NAN };
        let mut values: Vec<f32> = pixels().map(grey).map(finite).collect();
        if let Some(alpha) = channels.alpha {
            let opacities = || pixels().map(|pixel| pixel[alpha].into());
            let opaque = opacities().fold(0.0, f32::max);
            // Some cameras fill a fourth channel with zeros, and mean nothing by it.
            let is_unused = opaque == 0.0 && values.iter().any(|&value| value != values[0]);
            for (value, opacity) in values.iter_mut().zip(opacities()) {
                if opacity <= opaque / 2.0 && !is_unused {
                    *value = f32::NAN;
                }
            }
        }
        Self {
            values: ImageBuffer::from_raw(width, height, values).expect("a value for each pixel"),
            depth,
            inversion: Inversion::None,
            is_lossy: false,
        }
    }

    pub fn size_px(&self) -> [usize; 2] {
        [self.values.width() as usize, self.values.height() as usize]
    }

    /// Turns it the way that the file says it is to be seen.
    pub(super) fn upright(self, orientation: Orientation) -> Self {
        use imageops::{flip_horizontal, flip_vertical, rotate90, rotate180, rotate270};
        let stored = &self.values;
        let values = match orientation {
            Orientation::NoTransforms => return self,
            Orientation::Rotate90 => rotate90(stored),
            Orientation::Rotate180 => rotate180(stored),
            Orientation::Rotate270 => rotate270(stored),
            Orientation::FlipHorizontal => flip_horizontal(stored),
            Orientation::FlipVertical => flip_vertical(stored),
            Orientation::Rotate90FlipH => flip_horizontal(&rotate90(stored)),
            Orientation::Rotate270FlipH => flip_horizontal(&rotate270(stored)),
        };
        Self { values, ..self }
    }

    /// Gives the values as they are shown, with white the highest.
    pub(super) fn shown(mut self) -> Self {
        if self.inversion != Inversion::None {
            self.invert();
            self.inversion = Inversion::None;
        }
        self
    }

    /// Mirrors the values within their range.
    pub(super) fn invert(&mut self) {
        let sum_of_ends = match self.depth {
            Depth::Unsigned(_) => self.depth.white(),
            Depth::Signed(_) => -1.0,
            Depth::Wide => 0.0,
        };
        (self.values.iter_mut()).for_each(|value| *value = sum_of_ends - *value);
    }
}

impl Depth {
    /// The highest value; for floating point, by convention.
    pub fn white(self) -> f32 {
        match self {
            Self::Unsigned(bits) => ((1u32 << bits) - 1) as f32,
            Self::Signed(bits) => ((1u32 << (bits - 1)) - 1) as f32,
            Self::Wide => 1.0,
        }
    }
}

/// By Rec. 709, and arranged so that a grey keeps its value exactly.
pub(super) fn luminance([red, green, blue]: [f32; 3]) -> f32 {
    green + 0.2126 * (red - green) + 0.0722 * (blue - green)
}

/// Whether a palette is ImageJ's inverting table, which runs through every grey from white to black.
pub(super) fn is_inverting_table(palette: &[[u8; 3]]) -> bool {
    let table = (0..=u8::MAX).rev().map(|grey| [grey; 3]);
    palette.iter().copied().eq(table)
}
