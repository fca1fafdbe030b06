//! What imaging hands to the gauge.

use image::GrayImage;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::fringe::FringePixel;
use super::unfiltered::Unfiltered;
use crate::raster::{Bitmap, Bounds, Grid, Inset};

/// The value of powder in a levelled image.
pub const POWDER: u8 = 64;
/// The value of melt in a levelled image.
pub const MELT: u8 = 192;

/// How far a levelled value is from powder (0) to melt (1).
pub fn melt_share(value: u8) -> f32 {
    (f32::from(value) - f32::from(POWDER)) / f32::from(MELT - POWDER)
}

/// The levelled value that is `share` of the way from powder to melt.
pub fn levelled_value(share: f32) -> u8 {
    (f32::from(POWDER) + share * f32::from(MELT - POWDER)).round() as u8
}

/// A frame on the reference's grid.
pub struct Observed {
    /// The filtered frame without its shading, from [`POWDER`] to [`MELT`].
    pub levelled: GrayImage,
    /// The pixels above the threshold.
    pub solid: Bitmap,
    /// The pixels that can be judged. None can in the frame of a dead sensor.
    pub seen: Bitmap,
    /// The pixels that the scan reaches, given where it lies on the bed.
    pub in_scan: Bitmap,
    /// The share of the frame that arrived and in which the sensor was not stuck.
    pub usable_share: f64,
    /// Why the layer cannot be a go, whatever the gauge finds.
    pub signal_fault: Option<String>,
    /// `None` where the method knows no levels, and `levelled` is merely equalised.
    pub grey: Option<Grey>,
    pub transform: Option<Transform>,
    /// Whether this frame or an earlier one has shown where the design lies in the scan.
    pub is_aligned: bool,
    pub signal: Option<Signal>,
    /// What the operator should know of the frame.
    pub notes: Vec<String>,
    /// Of one field among several: what its scan shows besides `in_scan`.
    pub fringe: Vec<FringePixel>,
    /// Of a plate of several fields: each of them.
    pub fields: Vec<ObservedField>,
}

pub struct ObservedField {
    pub result: FieldResult,
    /// On the plate.
    pub bounds: Bounds,
    /// Whether nothing in it can be judged.
    pub is_blind: bool,
}

/// One of a layer's several scans.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct FieldResult {
    pub fov_mm: [f64; 4],
    /// The share of the scan that arrived, from 0 to 1.
    pub coverage: f64,
    pub transform: Option<Transform>,
    pub signal: Option<Signal>,
    /// Why the scan cannot vouch for its parts.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unseen: Option<String>,
}

impl Observed {
    /// A frame in which nothing can be judged.
    pub fn blind(grid: &Grid) -> Self {
        let nothing = Bitmap::empty(grid.width, grid.height);
        Self {
            levelled: GrayImage::new(grid.width as u32, grid.height as u32),
            solid: nothing.clone(),
            in_scan: nothing.clone().inverted(),
            seen: nothing,
            usable_share: 0.0,
            signal_fault: None,
            grey: None,
            transform: None,
            is_aligned: false,
            signal: None,
            notes: Vec::new(),
            fringe: Vec::new(),
            fields: Vec::new(),
        }
    }
}

/// The evidence that a threshold throws away.
pub struct Grey {
    /// Each field before the median, which erases the thinnest walls.
    pub unfiltered: Vec<(Inset, Unfiltered)>,
    /// The standard deviation of the levelled powder, as a share of the contrast.
    pub noise: f32,
    pub sensor: SensorNoise,
    /// Whether the contrast is that of wide melt. Blur takes from that of thin features.
    pub has_wide_melt: bool,
    /// False where the image is of texture, which is mottled in sound melt too.
    pub shows_pores: bool,
}

impl Grey {
    /// How far a pixel was from powder (0) to melt (1) before the median.
    pub fn unfiltered_share(&self, column: usize, row: usize) -> f32 {
        let places = self.unfiltered.iter().map(|(inset, field)| {
            let [column, row] = inset.in_field(column, row);
            (glam::Vec2::new(column as f32, row as f32), field)
        });
        let reaching = places.clone().find(|(at, field)| field.reaches(*at));
        (reaching.or(places.clone().next())).map_or(0.0, |(at, field)| field.melt_share(at))
    }

    /// As from a perfect sensor whose frame was `levelled` itself.
    #[cfg(test)]
    pub fn without_noise(levelled: &GrayImage, grid: &Grid) -> Self {
        let samples = imageproc::map::map_subpixels(levelled, u16::from);
        Self {
            unfiltered: vec![(
                Inset::whole(grid),
                Unfiltered {
                    frame: crate::raster::Frame::whole(samples, 255).into(),
                    polarity: Default::default(),
                    to_scan: Default::default(),
                    shading: super::levels::Shading::even(
                        grid,
                        POWDER.into(),
                        (MELT - POWDER).into(),
                    ),
                },
            )],
            noise: 0.0,
            sensor: SensorNoise {
                white: 0.0,
                quantum: 0.0,
                median_radius_px: 0.0,
            },
            has_wide_melt: true,
            shows_pores: true,
        }
    }
}

/// What the sensor adds to any surface, as shares of the contrast.
#[derive(Clone, Copy, Debug)]
pub struct SensorNoise {
    /// The standard deviation of one sample.
    pub white: f32,
    /// The smallest step between values.
    pub quantum: f32,
    pub median_radius_px: f32,
}

impl SensorNoise {
    /// The standard deviation that is left of it in the levelled image, after a Gaussian blur.
    pub fn after_blur(&self, sigma_px: f32) -> f32 {
        /// A median is this much noisier than a mean of the same samples.
        const MEDIAN_LOSS: f32 = 1.25;
        /// Where no noise dithers it, rounding leaves terraces that no blur removes.
        const ROUNDING: f32 = 0.25;
        let width_px = sigma_px.hypot(self.median_radius_px / 2.0);
        let samples = (4.0 * std::f32::consts::PI * width_px * width_px).max(1.0);
        (MEDIAN_LOSS * self.white / samples.sqrt()).hypot(ROUNDING * self.quantum)
    }
}

/// Where the design appears in the frame: scaled and turned about the middle, then shifted.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Transform {
    pub shift_mm: [f64; 2],
    /// Anticlockwise.
    pub rotation_deg: f64,
    pub scale: f64,
    /// The scale along X over that along Y.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aspect: Option<f64>,
    /// How far the parts moved in the frame since the last layer that was registered.
    pub jump_mm: f64,
    /// How far they have crept since the first frame, or since the last jump that was over the limit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub drift_mm: Option<f64>,
    /// How far the odd rows of a serpentine scan lay to the right of the even rows.
    pub row_shift_px: f64,
}

/// The levels in a frame, in the sensor's units.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Signal {
    pub powder_level: f64,
    /// Melt less powder; negative for a detector that shows melt dark.
    pub contrast: f64,
    /// The contrast beside that of the build's first layers; absent where the frame shows no edge.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contrast_percent: Option<f64>,
    /// The standard deviation of the powder after filtering.
    pub noise: f64,
}
