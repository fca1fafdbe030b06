//! What imaging hands to the gauge.

use image::GrayImage;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::level::Unfiltered;
use crate::raster::{Bitmap, Grid};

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
pub struct View {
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
    pub doubt: Option<String>,
    /// `None` where the method knows no levels, and `levelled` is merely equalised.
    pub grey: Option<Grey>,
    pub transform: Option<Transform>,
    pub signal: Option<Signal>,
}

impl View {
    /// A view in which nothing can be judged.
    pub fn blind(grid: &Grid) -> Self {
        let nothing = Bitmap::empty(grid.width, grid.height);
        Self {
            levelled: GrayImage::new(grid.width as u32, grid.height as u32),
            solid: nothing.clone(),
            in_scan: nothing.clone().inverted(),
            seen: nothing,
            usable_share: 0.0,
            doubt: None,
            grey: None,
            transform: None,
            signal: None,
        }
    }
}

/// The evidence that a threshold throws away.
pub struct Grey {
    /// The frame before the median, which erases the thinnest walls.
    pub unfiltered: Unfiltered,
    /// The standard deviation of the levelled image, as a share of the contrast.
    pub noise: f32,
    /// False where the image is of texture, which is mottled in sound melt too.
    pub shows_pores: bool,
}

/// Where the design appears in the frame: scaled and turned about the middle, then shifted.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Transform {
    pub shift_mm: [f64; 2],
    /// Anticlockwise.
    pub rotation_deg: f64,
    pub scale: f64,
    /// How far the parts moved in the frame since the last layer that was registered.
    pub jump_mm: f64,
    /// How far the odd rows of a serpentine scan lay to the right of the even rows.
    pub row_shift_px: f64,
}

/// The levels in a frame, in the sensor's units.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Signal {
    pub powder_level: f64,
    /// Melt less powder; negative for a detector that shows melt dark.
    pub contrast: f64,
    /// The standard deviation of the powder after filtering.
    pub noise: f64,
}
