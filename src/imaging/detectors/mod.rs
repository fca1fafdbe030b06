//! Wang's two detectors: the difference from the previous layer, and an adaptive texture filter.
//!
//! Both end as the paper's do, with smoothing, a threshold, a dilation and an erosion.

mod difference;
mod texture;
mod training;

pub use difference::{Changes, changes};
pub use texture::TextureFilter;

use crate::config::DetectorsConfig;
use crate::raster::{Bitmap, Grid, Mask};

/// Dilates and then erodes, which joins the fragments of one region.
pub fn close(mask: &Mask, config: &DetectorsConfig, grid: &Grid) -> Mask {
    let radii_px = grid.radii_px(config.closing_mm);
    Bitmap::of_mask(mask)
        .dilated(radii_px)
        .eroded(radii_px)
        .to_mask()
}
