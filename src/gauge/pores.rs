//! Finds the places that darken the melt without crossing the threshold.

use std::ops::Range;

use image::GrayImage;

use super::Layer;
use crate::imaging::stats::{median, spread};
use crate::imaging::{levelled_value, melt_share};
use crate::raster::{Bitmap, Region, regions};

/// A pore's rim is darker than sound melt by this share of the contrast, or this many standard
/// deviations of the noise if that is more.
const RIM_DARKNESS: f32 = 0.12;
const RIM_SIGMAS: f32 = 1.5;
/// Its darkest spot is darker than the melt around it by this share of the contrast, or this many
/// standard deviations of such spots in sound melt if that is more.
const PEAK_DARKNESS: f32 = 0.22;
const PEAK_SIGMAS: f32 = 5.0;
/// The side of a spot, which is about the heart of the smallest pore.
const SPOT_MM: f64 = 0.17;
/// The width of the surroundings that a pore is compared with.
const SURROUNDINGS_PX: usize = 4;

/// The pixels of `core` that are in a pore, out to half of its depth.
pub fn darkened(layer: &Layer, core: &Bitmap, ramp_px: f64) -> Bitmap {
    let view = layer.view;
    let mut pores = Bitmap::empty(core.width(), core.height());
    let Some(grey) = view.grey.as_ref().filter(|grey| grey.shows_pores) else {
        return pores;
    };
    // Blur darkens the melt along every real edge, wherever in the band that lies.
    let outside = view.solid.clone().or(core).inverted().and(&view.seen);
    let zone = core.clone().without(&outside.dilated([ramp_px; 2]));
    let rim = RIM_DARKNESS.max(RIM_SIGMAS * grey.noise);
    let dark = zone
        .clone()
        .without(&Bitmap::above(&view.levelled, levelled_value(1.0 - rim)));
    let mut candidates = regions(&dark.to_mask());
    let least_px = layer.limits.least_finding_px();
    candidates.retain(|region| region.area_px() >= least_px);
    if candidates.is_empty() {
        return pores;
    }

    let melt = Melt {
        levelled: &view.levelled,
        spot_reach_px: (SPOT_MM / 2.0 / layer.limits.grid.mean_pixel_mm()).clamp(1.0, 4.0) as usize,
    };
    let least_peak =
        PEAK_DARKNESS.max(PEAK_SIGMAS * melt.mottling(&zone.clone().and(&view.solid), grey.noise));
    // What only grows darker towards the zone's border is the tail of a ragged edge.
    let margin_px = melt.spot_reach_px + 1;
    let is_well_inside = |&(column, row): &(usize, usize)| {
        let [left, top] = [column, row].map(|at| at.wrapping_sub(margin_px));
        [
            (left, row),
            (column + margin_px, row),
            (column, top),
            (column, row + margin_px),
        ]
        .iter()
        .all(|&(column, row)| zone.get(column, row))
    };
    let sound = zone.clone().without(&dark);
    for region in candidates {
        let spots = region
            .pixels()
            .step_by(1 + region.area_px() / 200)
            .filter(is_well_inside)
            .map(|pixel| melt.spot_darkness(pixel));
        let peak = spots.fold(0.0, f32::max);
        // A small part that is dim all over has no melt to be darker than.
        let around = || median(surroundings(&region, &sound).map(|pixel| melt.darkness(pixel)));
        if peak >= least_peak
            && around().is_some_and(|around| peak - around >= least_peak)
            && let Some(pore) =
                region.filtered(|column, row| melt.darkness((column, row)) >= peak.min(1.0) / 2.0)
        {
            pore.paint(&mut pores);
        }
    }
    pores
}

struct Melt<'a> {
    levelled: &'a GrayImage,
    spot_reach_px: usize,
}

impl Melt<'_> {
    /// From 0 for sound melt to 1 for powder.
    fn darkness(&self, (column, row): (usize, usize)) -> f32 {
        1.0 - melt_share(self.levelled[(column as u32, row as u32)][0])
    }

    fn spot_darkness(&self, (column, row): (usize, usize)) -> f32 {
        let around = |at: usize, size: u32| {
            at.saturating_sub(self.spot_reach_px)..(at + self.spot_reach_px + 1).min(size as usize)
        };
        let (columns, rows) = (
            around(column, self.levelled.width()),
            around(row, self.levelled.height()),
        );
        let count = columns.len() * rows.len();
        let sum: f32 = rows
            .flat_map(|row| {
                columns
                    .clone()
                    .map(move |column| self.darkness((column, row)))
            })
            .sum();
        sum / count as f32
    }

    /// The standard deviation of spots in `zone`. It takes in any texture that melt has, which the
    /// powder's `noise` does not show. Spots are compared in pairs, so a large dark patch adds little.
    fn mottling(&self, zone: &Bitmap, noise: f32) -> f32 {
        const PAIRS: usize = 200;
        let apart_px = 4 * self.spot_reach_px;
        let stride = 1 + zone.area_px() / PAIRS;
        let (mut differences, mut skip) = (Vec::new(), 0);
        for (row, run) in zone.to_mask().iter() {
            let pairs = run
                .columns()
                .skip(skip)
                .step_by(stride)
                .map(|column| [(column, row), (column + apart_px, row + apart_px)]);
            differences.extend(
                pairs
                    .filter(|[_, (column, row)]| zone.get(*column, *row))
                    .map(|[a, b]| self.spot_darkness(a) - self.spot_darkness(b)),
            );
            skip = (skip + stride - run.length_px() % stride) % stride;
        }
        let measured =
            (spread(differences).unwrap_or(0.0) / std::f32::consts::SQRT_2).max(0.6 * noise);
        // In a small zone the pores themselves would be taken for texture.
        if stride < 16 {
            measured.min(noise)
        } else {
            measured
        }
    }
}

/// The pixels of `sound` in a box a little larger than the region's.
fn surroundings<'a>(
    region: &Region,
    sound: &'a Bitmap,
) -> impl Iterator<Item = (usize, usize)> + 'a {
    let widened = |range: &Range<usize>| {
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
