//! Pairs an island that is missing with a stray solid nearby, by nearest-neighbour matching among those
//! of its size and shape.

use std::collections::BTreeMap;

use glam::DVec2;

use super::MOST_EXPLAINED;
use crate::gauge::defects::Defect;
use crate::gauge::{FindingClass, FindingKind, Layer};
use crate::raster::{Bitmap, Region, regions};

/// An island is looked for between these distances from its place.
const DISPLACEMENTS_MM: std::ops::RangeInclusive<f64> = 0.1..=5.0;
/// An island with this share of it solid is in its place.
const IN_PLACE_SHARE: f64 = 0.99;
/// Melt comes out a little over or under size: in each side of its box, and as a factor of its area.
const SIZE_SLACK_MM: f64 = 0.25;
const AREA_FACTORS: std::ops::Range<f64> = 0.6..1.6;

impl Layer<'_> {
    /// An island is displaced if a solid of its size and shape lies nearby, and not on it.
    pub(super) fn mark_displaced(&self, defects: &mut [Defect], islands: &[Region]) {
        let mut excess = Bitmap::empty(self.limits.grid.width, self.limits.grid.height);
        defects
            .iter()
            .filter(|defect| defect.kind == FindingKind::Excess)
            .for_each(|defect| defect.region.paint(&mut excess));
        if excess.is_empty() {
            return;
        }
        let mut strays = regions(&self.observed.solid.to_mask());
        strays.retain(|solid| solid.overlap_px(&excess) > 0);
        let mut cause_in_part = BTreeMap::new();
        for island in islands
            .iter()
            .filter(|island| island.share_in(&self.observed.solid) < IN_PLACE_SHARE)
            .take(MOST_EXPLAINED)
        {
            let distances = strays
                .iter()
                .filter_map(|stray| Some((self.displacement_mm(island, stray)?, stray)));
            let Some((_, stray)) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) else {
                continue;
            };
            let part = island
                .pixels()
                .next()
                .and_then(|(column, row)| self.design.at(column, row));
            for defect in defects
                .iter_mut()
                .filter(|defect| defect.class != FindingClass::Pore)
            {
                let body = if defect.kind == FindingKind::Missing {
                    island
                } else {
                    stray
                };
                if body.contains(&defect.region) {
                    let cause = *cause_in_part.entry(part).or_insert(defect.cause);
                    (defect.class, defect.cause) = (FindingClass::DisplacedPart, cause);
                    defect.parts.retain(|&other| Some(other) != part);
                    defect.parts.splice(..0, part);
                }
            }
        }
    }

    /// How far an island has moved, if `solid` can be that island.
    fn displacement_mm(&self, island: &Region, solid: &Region) -> Option<f64> {
        let pixel_mm = DVec2::from(self.limits.grid.pixel_mm());
        let size_mm = |region: &Region| {
            DVec2::from(region.bounds().axes().map(|range| range.len() as f64)) * pixel_mm
        };
        let is_alike = size_mm(island)
            .abs_diff_eq(size_mm(solid), SIZE_SLACK_MM + 2.0 * pixel_mm.max_element())
            && AREA_FACTORS.contains(&(solid.area_px() as f64 / island.area_px() as f64));
        let distance_mm = is_alike.then(|| {
            ((DVec2::from(solid.centre_px()) - DVec2::from(island.centre_px())) * pixel_mm).length()
        })?;
        DISPLACEMENTS_MM
            .contains(&distance_mm)
            .then_some(distance_mm)
    }
}
