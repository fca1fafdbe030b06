//! The papers' chain as FIJI runs it: median, equalise, threshold.

use image::GrayImage;
use imageproc::map::map_subpixels;

use super::{Expected, Observed, equalise, median::median, threshold};
use crate::config::{Equalise, ImagingConfig, Threshold};
use crate::raster::{Bitmap, Frame, Gray16};

/// The image after each step of the chain.
pub struct Chain {
    pub median: Gray16,
    pub equalised: Gray16,
    /// The highest equalised value that is powder.
    pub level: u16,
    pub binary: GrayImage,
}

impl Chain {
    /// `max` is 255 for an 8-bit image, and 65,535 for a deeper one.
    pub fn run(
        image: &Gray16,
        max: u16,
        radius_px: f64,
        equalise: Equalise,
        threshold: Threshold,
    ) -> Self {
        let median = median(image, radius_px);
        let table = equalise::table(&equalise::histogram(median.iter().copied(), max), equalise);
        let equalised = map_subpixels(&median, |value| table[usize::from(value)]);
        let level = unguided_level(
            &equalise::histogram(equalised.iter().copied(), max),
            threshold,
        );
        let binary = map_subpixels(&equalised, |value| if value > level { 255 } else { 0 });
        Self {
            median,
            equalised,
            level,
            binary,
        }
    }
}

/// A frame by the chain alone, with no registration and no levelling.
pub fn observe(frame: &Frame, expected: &Expected, config: &ImagingConfig) -> Observed {
    let max = if frame.full_scale <= 255 {
        255
    } else {
        u16::MAX
    };
    let samples = map_subpixels(&frame.samples, |value| {
        config.polarity.as_bright(value, frame.full_scale)
    });
    let chain = Chain::run(
        &samples,
        max,
        config.median_radius_px,
        config.equalise,
        config.threshold,
    );
    let seen = Bitmap::of_mask(&frame.received).without(&expected.ignored);
    Observed {
        levelled: map_subpixels(&chain.equalised, |value| (value / (max / 255)) as u8),
        solid: Bitmap::above(&chain.binary, 0).and(&seen),
        seen,
        usable_share: frame.coverage(),
        ..Observed::blind(&config.grid())
    }
}

/// The highest value that is powder, chosen with no reference to guide the choice.
pub fn unguided_level(histogram: &[u64], threshold: Threshold) -> u16 {
    match threshold {
        Threshold::Guided | Threshold::Default => threshold::isodata(histogram),
        Threshold::Otsu => threshold::otsu(histogram),
        Threshold::Level(level) => level,
    }
}
