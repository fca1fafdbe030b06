//! The halo: powder round the parts that the second preheat has sintered, and so brightened.

use image::GrayImage;

use super::{Profile, distances_px, share_beyond, trusted_median, without_mark};
use crate::imaging::Expected;

use crate::raster::Bitmap;

/// Nearer the outline than this, the edge's blur hides the halo, which is taken to be the same.
const BLURRED_MM: f32 = 0.6;
const WIDEST_MM: f32 = 5.0;
/// A fainter halo does no harm, and anything brighter is not powder.
const SHARES: std::ops::Range<f32> = 0.05..0.5;
/// This much of a part's rim is levelled with the halo, as an undersize feature leaves powder there.
const RIM_MM: f64 = 0.25;

/// Levels the powder round the parts afresh, from the halo to the melt.
pub fn remove(levelled: &mut GrayImage, expected: &Expected, seen: &Bitmap, pixel_mm: f32) {
    let blurred_px = BLURRED_MM / pixel_mm;
    let open_edges = expected
        .outline
        .iter()
        .step_by(3)
        .filter(|edge| expected.is_open_beyond(edge, blurred_px));
    let beside: Vec<f32> = open_edges
        .filter_map(|edge| share_beyond(levelled, seen, edge, blurred_px))
        .collect();
    if !trusted_median(beside).is_some_and(|share| SHARES.contains(&share)) {
        return;
    }

    let width = seen.width();
    let distances = distances_px(&expected.anything);
    let seen_pixels = seen.to_mask();
    let pixels = (seen_pixels.iter())
        .flat_map(|(row, run)| run.columns().map(move |column| row * width + column));
    let readings = pixels.map(|index| (distances[index], levelled.as_raw()[index]));
    let medians = Profile::new((WIDEST_MM / pixel_mm) as usize, readings).medians();
    let halo_at = |distance_px: u8| {
        let halo = (*medians.get(usize::from(distance_px).max(blurred_px as usize))?)?;
        (0.0..SHARES.end).contains(&halo).then_some(halo)
    };
    let rim_px = [RIM_MM / f64::from(pixel_mm); 2];
    let outside = expected.anything.eroded(rim_px).inverted();
    for (row, run) in outside.to_mask().iter() {
        let values = &mut <[u8]>::split_at_mut(levelled, row * width).1[run.columns()];
        for (value, &distance_px) in values
            .iter_mut()
            .zip(&distances[row * width..][run.columns()])
        {
            if let Some(halo) = halo_at(distance_px) {
                *value = without_mark(*value, halo);
            }
        }
    }
}
