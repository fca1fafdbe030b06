//! Finds the places that darken the melt without crossing the threshold.

use super::Layer;
use crate::imaging::stats::{median, quantile};
use crate::imaging::{levelled_value, melt_share};
use crate::raster::{Bitmap, Region, regions};

/// A pore's rim is at least this much of the contrast darker than sound melt.
const RIM_DARKNESS: f32 = 0.18;
/// Its darkest quarter is at least this much darker than the melt around it.
const PEAK_DARKNESS: f32 = 0.28;
/// The same two limits in standard deviations of the noise, where that is more.
const RIM_SIGMAS: f32 = 1.8;
const PEAK_SIGMAS: f32 = 3.2;
/// The width of the surroundings that a pore is compared with.
const SURROUNDINGS_PX: usize = 4;

/// The pixels of `core` that are in a pore, out to half of its depth.
pub fn darkened(layer: &Layer, core: &Bitmap, ramp_px: f64) -> Bitmap {
    let view = layer.view;
    let mut pores = Bitmap::empty(core.width(), core.height());
    let Some(grey) = &view.grey else { return pores };
    // Blur darkens the melt along every real edge, wherever in the band that lies.
    let outside = view.solid.clone().or(core).inverted().and(&view.seen);
    let zone = core.clone().without(&outside.dilated([ramp_px; 2]));
    let rim = RIM_DARKNESS.max(RIM_SIGMAS * grey.noise);
    let dark = zone
        .clone()
        .without(&Bitmap::above(&view.levelled, levelled_value(1.0 - rim)));
    let darkness =
        |column: usize, row: usize| 1.0 - melt_share(view.levelled[(column as u32, row as u32)][0]);

    let least_px = layer.limits.least_finding_px();
    let sound = zone.without(&dark);
    for region in regions(&dark.to_mask())
        .into_iter()
        .filter(|region| region.area_px() >= least_px)
    {
        let peak = quantile(
            region.pixels().map(|(column, row)| darkness(column, row)),
            0.85,
        )
        .unwrap_or(0.0);
        // A small part that is dim all over has no melt to be darker than.
        let Some(around) =
            median(surroundings(&region, &sound).map(|(column, row)| darkness(column, row)))
        else {
            continue;
        };
        if peak - around.max(0.0) >= PEAK_DARKNESS.max(PEAK_SIGMAS * grey.noise)
            && let Some(pore) =
                region.filtered(|column, row| darkness(column, row) >= peak.min(1.0) / 2.0)
        {
            pore.paint(&mut pores);
        }
    }
    pores
}

/// The pixels of `sound` in a box a little larger than the region's.
fn surroundings<'a>(
    region: &Region,
    sound: &'a Bitmap,
) -> impl Iterator<Item = (usize, usize)> + 'a {
    let widened = |range: &std::ops::Range<usize>| {
        (range.start.saturating_sub(SURROUNDINGS_PX)..range.end + SURROUNDINGS_PX)
            .step_by(1 + range.len() / 32)
    };
    let (rows, columns) = (
        widened(&region.bounds().rows),
        widened(&region.bounds().columns),
    );
    rows.flat_map(move |row| columns.clone().map(move |column| (column, row)))
        .filter(|&(column, row)| sound.get(column, row))
}
