//! The pixel-by-pixel comparison: which pixels deviate beyond the tolerance band.
//!
//! The band is the design's morphological gradient: its dilation less its erosion, by a disc of the
//! tolerance. That answers as a distance transform would, 64 pixels at a time.

use super::absent::absent_features;
use super::{FindingKind, Layer};
use crate::imaging::stats::quantile;
use crate::imaging::{Expected, Observed, levelled_value, melt_share};
use crate::raster::{Bitmap, Grid, Span, regions};

/// A finished top shows through the first layers of powder, but never this bright.
pub(super) const BURIED_SHARE: f32 = 0.85;
/// Nor does it pass the threshold by more than this many times its own upper quartile.
const BURIED_QUARTILES: f32 = 2.0;
const UPPER_QUARTILE: f32 = 0.75;
/// An edge just outside the scan, or the end of the last line, may darken it this far inside.
const BORDER_MM: f64 = 0.12;

/// What was seen beyond the tolerance band, on either side of it.
pub struct Bands {
    pub core: Bitmap,
    powder: Bitmap,
    /// The parts and supports that have each tolerance.
    bodies: Vec<(f64, Bitmap)>,
}

/// The pixels that deviate beyond tolerance, in regions of any size.
pub struct Comparison {
    pub missing: Bitmap,
    /// The part of `missing` that belongs to features which are absent altogether.
    pub absent: Bitmap,
    pub excess: Bitmap,
}

impl Layer<'_> {
    pub(super) fn bands(&self) -> Bands {
        let (parts, seen) = (&self.expected.parts, &self.observed.seen);
        let mut bands = Bands {
            core: Bitmap::empty(parts.width(), parts.height()),
            powder: seen.clone(),
            bodies: Vec::new(),
        };
        for tolerance_mm in self.limits.tolerances_mm() {
            let bodies = Bitmap::of_runs(self.design, |part| {
                self.limits.of(Some(part)).edge_tolerance_mm == tolerance_mm
            });
            if !bodies.is_empty() {
                let radii_px = self.limits.grid.radii_px(tolerance_mm);
                // Where two parts touch there is no outline, so all parts shrink as one.
                bands.core = bands
                    .core
                    .or(&parts.eroded(radii_px).and(&bodies).and(seen));
                bands.powder = bands.powder.without(&bodies.dilated(radii_px));
                bands.bodies.push((tolerance_mm, bodies));
            }
        }
        let in_scan = self.observed.in_scan.clone().without_border();
        bands.core = (bands.core).and(&in_scan.eroded(self.limits.grid.radii_px(BORDER_MM)));
        bands
    }

    /// `mottle` is that of the powder over the start plate.
    pub(super) fn compare(&self, bands: &Bands, mottle: f32) -> Comparison {
        let (observed, parts) = (self.observed, &self.expected.parts);
        let unmelted = parts.clone().and(&observed.seen).without(&observed.solid);
        let mut absent = Bitmap::empty(parts.width(), parts.height());
        for (tolerance_mm, bodies) in &bands.bodies {
            absent = absent.or(&absent_features(
                self,
                &unmelted.clone().and(bodies),
                *tolerance_mm,
            ));
        }
        let mut missing = self.without_specks(unmelted.and(&bands.core), FindingKind::Missing, 0.0);
        let excess =
            self.without_buried_tops(observed.solid.clone().and(&bands.powder), &bands.powder);
        let mut excess = self.without_specks(excess, FindingKind::Excess, mottle);
        if let Some(changes) = self.changes {
            missing = missing.or(&Bitmap::of_mask(&changes.darker).and(&bands.core));
            excess = excess.or(&Bitmap::of_mask(&changes.brighter).and(&bands.powder));
        }
        Comparison {
            missing: missing.or(&absent),
            absent,
            excess,
        }
    }

    /// Each top is allowed for by how much it shows, so that a hidden one hides no flake.
    fn without_buried_tops(&self, excess: Bitmap, powder: &Bitmap) -> Bitmap {
        if self.observed.grey.is_none() || excess.clone().and(self.recent).is_empty() {
            return excess;
        }
        let value_at = |column, row| self.observed.levelled.as_raw()[row * excess.width() + column];
        let mut buried = Bitmap::empty(excess.width(), excess.height());
        let tops = regions(&powder.clone().and(self.recent).to_mask());
        for top in tops.iter().filter(|top| top.overlap_px(&excess) > 0) {
            let shares = top.spans().iter().flat_map(|Span { row, columns }| {
                (columns.clone()).map(|column| melt_share(value_at(column, *row)))
            });
            let quartile = quantile(shares, UPPER_QUARTILE).unwrap_or_default();
            let most = levelled_value(BURIED_SHARE.min(0.5 + BURIED_QUARTILES * quartile));
            if let Some(dim) = top.filtered(|column, row| value_at(column, row) <= most) {
                dim.paint(&mut buried);
            }
        }
        excess.without(&buried)
    }
}

/// The pixels of either set that are further than a tolerance from the other.
pub fn stray_px(observed: &Observed, expected: &Expected, grid: &Grid, tolerance_mm: f64) -> usize {
    let radii_px = grid.radii_px(tolerance_mm);
    let missing = expected
        .parts
        .clone()
        .without(&observed.solid.dilated(radii_px));
    let excess = observed
        .solid
        .clone()
        .without(&expected.anything.dilated(radii_px));
    missing.or(&excess).and(&observed.seen).area_px()
}
