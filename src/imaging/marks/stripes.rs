//! The stripes that are left in the melt where the rake's lines and the sensor's own ripple were
//! taken for each other. Each is a scan row's median, less the running median of the rows round it.

use glam::{Affine2, Vec2};
use image::GrayImage;

use super::trusted_median;
use crate::imaging::stats::{median, spread};
use crate::imaging::{Expected, levelled_value, melt_share};
use crate::raster::Bitmap;

/// Nearer the outline than this, melt is not read.
const EDGE_MM: f32 = 0.3;
/// What is as wide as this is no stripe, and may be a dull patch.
const WIDEST_MM: f32 = 1.5;
/// Stripes with a smaller standard deviation, as a share of the contrast, do no harm.
const LEAST_SPREAD: f32 = 0.012;
/// No more than this many standard deviations of a row are a stripe.
const MOST_SIGMAS: f32 = 4.0;

pub fn remove(
    levelled: &mut GrayImage,
    expected: &Expected,
    seen: &Bitmap,
    to_scan: &Affine2,
    pixel_mm: f32,
) {
    let (width, height) = (seen.width(), seen.height());
    let scan_row = |column: usize, row: usize| {
        let place = to_scan.transform_point2(Vec2::new(column as f32, row as f32));
        ((place.y + 0.5) as usize).min(height - 1)
    };
    let interior = (expected.parts.eroded([(EDGE_MM / pixel_mm).into(); 2])).and(seen);
    let mut readings = vec![Vec::new(); height];
    for column in (0..width).step_by(2) {
        let share_at = |&row: &usize| melt_share(levelled.as_raw()[row * width + column]);
        let rows = Vec::from_iter((0..height).filter(|&row| interior.get(column, row)));
        // Each stretch of a column has a level of its own, as parts differ.
        for rows in rows.chunk_by(|above, below| above + 1 == *below) {
            let level = median(rows.iter().map(share_at)).unwrap_or_default();
            for row in rows {
                readings[scan_row(column, *row)].push(share_at(row) - level);
            }
        }
    }

    let levels = Vec::from_iter(readings.into_iter().map(trusted_median));
    let reach_px = (WIDEST_MM / pixel_mm) as usize;
    let stripe_of = |row: usize| {
        let near = &levels[row.saturating_sub(reach_px)..height.min(row + reach_px + 1)];
        Some(levels[row]? - median(near.iter().flatten().copied())?)
    };
    let stripes = Vec::from_iter((0..height).map(stripe_of));
    let spread = spread(stripes.iter().flatten().copied());
    let Some(spread) = spread.filter(|&spread| spread >= LEAST_SPREAD) else {
        return;
    };
    let most = MOST_SIGMAS * spread;
    for (row, values) in levelled.chunks_exact_mut(width).enumerate() {
        for column in expected.parts.runs_in(row, 0..width).flatten() {
            if let Some(stripe) = stripes[scan_row(column, row)] {
                let gain = 1.0 + stripe.clamp(-most, most);
                values[column] = levelled_value(melt_share(values[column]) / gain);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::config::Role;
    use crate::reference::{PartInfo, ReferenceLayer};

    #[test]
    fn stripes_go_but_a_pore_and_a_wide_dull_band_stay() {
        const SIDE_PX: u32 = 200;
        let side = SIDE_PX as usize;
        let part = PartInfo {
            name: "slab".into(),
            role: Role::Part,
        };
        let design = Arc::new(ReferenceLayer::from_fn(side, side, |_, _| Some(0)));
        let expected = Expected::without_outline(design, &[part]);
        let melt = |x: u32, y: u32| match (x, y) {
            (40..50, 40..50) => 0.2,
            (_, 120..170) => 0.7,
            _ => 1.0,
        };
        let mut levelled = GrayImage::from_fn(SIDE_PX, SIDE_PX, |x, y| {
            [levelled_value(melt(x, y) * (1.0 + 0.06 * (y as f32).sin()))].into()
        });
        let seen = Bitmap::empty(side, side).inverted();
        remove(&mut levelled, &expected, &seen, &Affine2::IDENTITY, 0.05);
        for y in (30..90).chain(140..150) {
            let error = melt_share(levelled[(45, y)][0]) - melt(45, y);
            assert!(error.abs() < 0.04, "{error} in row {y}");
        }
    }
}
