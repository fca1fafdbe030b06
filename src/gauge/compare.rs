//! The pixel-by-pixel comparison: which pixels deviate beyond the tolerance band.

use super::absent::absent_features;
use super::pores::darkened;
use super::{FindingKind, Limits};
use crate::imaging::detectors::Changes;
use crate::imaging::{Expected, View};
use crate::raster::{Bitmap, Grid};
use crate::reference::ReferenceLayer;

/// One layer as designed and as seen.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub limits: &'a Limits,
    pub design: &'a ReferenceLayer,
    pub expected: &'a Expected,
    pub view: &'a View,
    /// What the difference detector found, if it is on.
    pub changes: Option<&'a Changes>,
}

/// The pixels that deviate beyond tolerance, in regions of any size.
pub struct Comparison {
    pub missing: Bitmap,
    /// The part of `missing` that belongs to features which are absent altogether.
    pub absent: Bitmap,
    pub excess: Bitmap,
}

impl Layer<'_> {
    /// `ramp_px` is how far blur darkens the melt inside an edge.
    pub(super) fn compare(&self, ramp_px: f64) -> Comparison {
        let (view, parts) = (self.view, &self.expected.parts);
        let unmelted = parts.clone().and(&view.seen).without(&view.solid);
        let nothing = Bitmap::empty(parts.width(), parts.height());
        let (mut core, mut allowed, mut absent) = (nothing.clone(), nothing.clone(), nothing);
        for tolerance_mm in self.limits.tolerances_mm() {
            let bodies = Bitmap::of_runs(self.design, |part| {
                self.limits.of(Some(part)).edge_tolerance_mm == tolerance_mm
            });
            if bodies.is_empty() {
                continue;
            }
            let radii_px = self.limits.grid.radii_px(tolerance_mm);
            let ((eroded, dilated), lost) = rayon::join(
                // Where two parts touch there is no outline, so all parts shrink as one.
                || (parts.eroded(radii_px), bodies.dilated(radii_px)),
                || absent_features(self, &unmelted.clone().and(&bodies), tolerance_mm),
            );
            core = core.or(&eroded.and(&bodies));
            allowed = allowed.or(&dilated);
            absent = absent.or(&lost);
        }
        let core = core.and(&view.seen);
        let powder = view.seen.clone().without(&allowed);
        let mut missing = self.without_specks(unmelted.and(&core), FindingKind::Missing);
        let mut excess = self.without_specks(view.solid.clone().and(&powder), FindingKind::Excess);
        if let Some(changes) = self.changes {
            missing = missing.or(&Bitmap::of_mask(&changes.darker).and(&core));
            excess = excess.or(&Bitmap::of_mask(&changes.brighter).and(&powder));
        }
        Comparison {
            missing: missing.or(&darkened(self, &core, ramp_px)).or(&absent),
            absent,
            excess,
        }
    }
}

/// The pixels of either set that are further than a tolerance from the other.
pub fn stray_px(view: &View, expected: &Expected, grid: &Grid, tolerance_mm: f64) -> usize {
    let radii_px = grid.radii_px(tolerance_mm);
    let missing = expected
        .parts
        .clone()
        .without(&view.solid.dilated(radii_px));
    let excess = view
        .solid
        .clone()
        .without(&expected.anything.dilated(radii_px));
    missing.or(&excess).and(&view.seen).area_px()
}
