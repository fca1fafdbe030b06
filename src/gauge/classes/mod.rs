//! Gives each defect its likely cause, and joins the fragments of one cause.

mod displaced;
mod fragments;
mod short_feed;

use super::compare::Comparison;
use super::defects::Defect;
use super::{FindingClass, FindingKind, Layer};
use crate::raster::{Region, regions};

/// A compact missing region is a pore up to this area: a disc 0.8 mm across.
const LARGEST_PORE_MM2: f64 = 0.5;
/// A frame with more defects is past explaining, and the rest keep their plain classes.
const MOST_EXPLAINED: usize = 2000;

impl Layer<'_> {
    /// Takes the defects largest first, and returns them so.
    pub(super) fn classify(
        &self,
        mut defects: Vec<Defect>,
        comparison: &Comparison,
    ) -> Vec<Defect> {
        let mut may_share_a_cause = false;
        for defect in &mut defects {
            if defect.kind == FindingKind::Missing
                && defect.region.share_in(&comparison.absent) >= 0.5
            {
                defect.class = FindingClass::LostFeature;
            } else if defect.kind == FindingKind::Missing
                && self.limits.area_mm2(defect.joined_px) < LARGEST_PORE_MM2
                && is_compact(&defect.region)
            {
                defect.class = FindingClass::Pore;
            }
            may_share_a_cause |= defect.class != FindingClass::Pore;
        }
        if !may_share_a_cause {
            return defects;
        }
        let islands = regions(&self.expected.parts.to_mask());
        let explained = defects.len().min(MOST_EXPLAINED);
        self.mark_displaced(&mut defects[..explained], &islands);
        self.mark_short_feed(&mut defects[..explained], &islands);
        self.group_lost_features(&mut defects[..explained]);
        self.join_fragments(defects)
    }
}

/// Whether a region is more a spot than a sliver. A disc fills 79% of its square.
fn is_compact(region: &Region) -> bool {
    let side_px = region
        .bounds()
        .columns
        .len()
        .max(region.bounds().rows.len());
    5 * region.area_px() >= side_px * side_px
}
