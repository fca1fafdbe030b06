//! The contour: a rim that is melted with other settings than the hatch, and a groove where they meet.

use std::collections::BTreeMap;

use image::GrayImage;

use super::{Profile, distances_px, share_beyond, trusted_median};
use crate::imaging::stats::median;
use crate::imaging::{Expected, levelled_value, melt_share};
use crate::raster::{Bitmap, EdgePoint};
use crate::reference::PartId;

/// The contours lie this near the outline. What is a little deeper shows the hatch's level.
const DEEPEST_MM: f32 = 1.4;
const HATCH_MM: f32 = 0.3;
/// An edge's blur has ended at this share of the hatch's level, or where the level stops rising.
const RAMP_TOP: f32 = 0.95;
/// A fainter mark does no harm. A stronger one is a fault, such as a contour that did not join.
const SHARES: std::ops::Range<f32> = 0.07..0.45;
/// The points of each part's outline that are tried.
const MOST_EDGES: usize = 100;

/// Brings each part's rim to the level of its hatch. A mark that is clear on one part is on the
/// others too, if fainter.
pub fn remove(levelled: &mut GrayImage, expected: &Expected, seen: &Bitmap, pixel_mm: f32) {
    let reach_px = ((DEEPEST_MM + HATCH_MM) / pixel_mm) as usize;
    if !shows_a_mark(levelled, expected, seen, reach_px, pixel_mm) {
        return;
    }
    let width = seen.width();
    let depths = distances_px(&expected.parts.clone().inverted());
    let mut pixels: BTreeMap<PartId, Vec<std::ops::Range<usize>>> = BTreeMap::new();
    for (row, run) in expected.design.within(&seen.to_mask()).iter() {
        let (start, columns) = (row * width, run.columns());
        (pixels.entry(run.label).or_default()).push(start + columns.start..start + columns.end);
    }
    let values: &mut [u8] = levelled;
    for runs in pixels.into_values() {
        let pixels = || runs.iter().cloned().flatten();
        let readings = pixels().map(|index| (depths[index], values[index]));
        let marks = marks(&Profile::new(reach_px, readings).medians(), pixel_mm);
        for index in pixels() {
            if let Some(mark) = marks.get(usize::from(depths[index])) {
                values[index] = levelled_value(melt_share(values[index]) - mark);
            }
        }
    }
}

fn shows_a_mark(
    levelled: &GrayImage,
    expected: &Expected,
    seen: &Bitmap,
    reach_px: usize,
    pixel_mm: f32,
) -> bool {
    let mut edges: BTreeMap<PartId, Vec<&EdgePoint>> = BTreeMap::new();
    for edge in &expected.outline {
        if let Some(part) = expected.design.at(edge.inner_px[0], edge.inner_px[1]) {
            edges.entry(part).or_default().push(edge);
        }
    }
    let has_mark = |edges: &[&EdgePoint]| {
        let mut by_depth = vec![Vec::new(); reach_px + 1];
        for edge in edges.iter().step_by(edges.len().div_ceil(MOST_EDGES)) {
            // Past the middle of a wall, the other side is nearer.
            let is_nearest = |depth_px: &usize| {
                expected
                    .parts
                    .nearest(edge.beyond(1.0 - 2.0 * *depth_px as f32))
                    == Some(true)
            };
            for depth_px in (1..=reach_px).take_while(is_nearest) {
                by_depth[depth_px].extend(share_beyond(
                    levelled,
                    seen,
                    edge,
                    0.5 - depth_px as f32,
                ));
            }
        }

        let medians: Vec<_> = by_depth.into_iter().map(trusted_median).collect();
        marks(&medians, pixel_mm)
            .iter()
            .any(|mark| mark.abs() >= SHARES.start)
    };
    edges.values().any(|edges| has_mark(edges))
}

/// How far the median at each depth lies from the hatch's level; none if it is too far for a mark.
fn marks(medians: &[Option<f32>], pixel_mm: f32) -> Vec<f32> {
    let deepest = medians
        .iter()
        .rev()
        .flatten()
        .take(1 + (HATCH_MM / pixel_mm) as usize);
    let Some(hatch) = median(deepest.copied()) else {
        return Vec::new();
    };
    let is_on_ramp = |[share, next]: &[Option<f32>; 2]| {
        share.is_none_or(|share| share < RAMP_TOP * hatch && *next > Some(share))
    };
    let ramp_px = medians
        .array_windows()
        .take_while(|pair| is_on_ramp(pair))
        .count();
    let mark_at = |(depth_px, share): (usize, &Option<f32>)| {
        share
            .filter(|_| depth_px >= ramp_px)
            .map_or(0.0, |share| share - hatch)
    };
    let marks: Vec<f32> = medians.iter().enumerate().map(mark_at).collect();
    match marks.iter().all(|mark| mark.abs() < SHARES.end) {
        true => marks,
        false => Vec::new(),
    }
}
