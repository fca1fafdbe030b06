//! Takes out of a levelled image what the process leaves in every layer: the rake's lines and
//! their stripes, the halo of sintered powder round each outline, and the contour's groove or shine.
//!
//! Each is measured as a median profile: along each row, or at each distance from the design's
//! outline. A fault is local, so it hardly moves a median, and a mark that is as strong as a fault is
//! left alone. Profiles cost more than the rest of a layer, so a sample first shows whether there is a mark.

mod contour;
mod halo;
mod rake;
mod stripes;

use glam::Affine2;
use image::GrayImage;
use imageproc::distance_transform::euclidean_squared_distance_transform;

use super::stats::median;
use super::{Expected, levelled_value, melt_share};
use crate::raster::{Bitmap, EdgePoint, Grid};

pub fn remove(
    levelled: &mut GrayImage,
    expected: &Expected,
    seen: &Bitmap,
    grid: &Grid,
    to_scan: &Affine2,
    has_levelled_rows: bool,
) {
    let _stage = tracing::trace_span!("marks").entered();
    let pixel_mm = grid.mean_pixel_mm() as f32;
    let had_lines = rake::remove(levelled, expected, seen, pixel_mm);
    halo::remove(levelled, expected, seen, pixel_mm);
    if had_lines || has_levelled_rows {
        stripes::remove(levelled, expected, seen, to_scan, pixel_mm);
    }
    contour::remove(levelled, expected, seen, pixel_mm);
}

/// `None` if there are too few readings to trust.
fn trusted_median(shares: Vec<f32>) -> Option<f32> {
    const FEWEST_READINGS: usize = 12;
    (shares.len() >= FEWEST_READINGS).then(|| median(shares))?
}

/// A value without the `mark` that brightens powder. Melt stays as it is.
fn without_mark(value: u8, mark: f32) -> u8 {
    levelled_value((melt_share(value) - mark) / (1.0 - mark))
}

/// The share of melt at a distance outside an edge, if that was seen.
fn share_beyond(
    levelled: &GrayImage,
    seen: &Bitmap,
    edge: &EdgePoint,
    distance_px: f32,
) -> Option<f32> {
    let place = edge.beyond(distance_px);
    (seen.nearest(place)?).then(|| melt_share(levelled[(place + 0.5).as_uvec2().into()][0]))
}

/// Each pixel's distance from a set, in whole pixels, row after row.
fn distances_px(from: &Bitmap) -> Vec<u8> {
    let squares = euclidean_squared_distance_transform(&from.to_image());
    squares
        .iter()
        .map(|square| square.sqrt().round() as u8)
        .collect()
}

/// The levelled values at each distance from an outline.
struct Profile(Vec<[u32; 256]>);

impl Profile {
    /// Values further than `reach_px` are left out.
    fn new(reach_px: usize, readings: impl Iterator<Item = (u8, u8)>) -> Self {
        let mut counts = vec![[0; 256]; reach_px.min(254) + 1];
        for (distance_px, value) in readings {
            if let Some(counts) = counts.get_mut(usize::from(distance_px)) {
                counts[usize::from(value)] += 1;
            }
        }
        Self(counts)
    }

    /// The median share of melt at each distance that has enough pixels.
    fn medians(&self) -> Vec<Option<f32>> {
        // A ring of pixels round the smallest part that is worth a profile.
        const FEWEST_PX: u32 = 60;
        let median = |counts: &[u32; 256]| {
            let total = Some(counts.iter().sum::<u32>()).filter(|&total| total >= FEWEST_PX)?;
            let mut below = 0;
            let value = counts.iter().position(|count| {
                below += count;
                2 * below >= total
            })?;
            Some(melt_share(value as u8))
        };
        self.0.iter().map(median).collect()
    }
}
