//! What a frame did not show, and whether a go may be given without it.

use super::Layer;
use super::wording::{percent, square_mm};
use crate::raster::{Bitmap, regions};
use crate::reference::PartId;

/// With this much noise after the median, as a share of the contrast, only deep pores stand out.
const NOISY_SHARE: f32 = 0.17;

/// A reason why a part, or with `None` the whole layer, cannot be a go.
pub struct Gap {
    pub part: Option<PartId>,
    pub reason: String,
}

impl Layer<'_> {
    /// `coverage` is the share of the frame that arrived.
    pub(super) fn gaps(&self, coverage: f64, notes: &mut Vec<String>) -> Vec<Gap> {
        let (view, least) = (self.view, self.limits.general.min_coverage);
        if view
            .grey
            .as_ref()
            .is_some_and(|grey| grey.noise > NOISY_SHARE)
            && view.doubt.is_none()
        {
            notes.push("the frame is noisy, so small findings may be missed".into());
        }
        let mut reasons: Vec<String> = view.doubt.iter().cloned().collect();
        if coverage < least || coverage == 0.0 {
            reasons.insert(
                0,
                format!(
                    "only {} of the frame arrived; a go needs {}",
                    percent(coverage),
                    percent(least)
                ),
            );
        } else if view.usable_share < least || view.usable_share == 0.0 {
            reasons.insert(
                0,
                format!(
                    "the sensor was dead or saturated for {} of the frame",
                    percent(coverage - view.usable_share)
                ),
            );
        }
        if reasons.is_empty() {
            return self.unseen_features(notes);
        }
        reasons
            .into_iter()
            .map(|reason| Gap { part: None, reason })
            .collect()
    }

    /// Enough of the frame arrived, yet a whole feature may lie in a hole or off the scan's edge.
    fn unseen_features(&self, notes: &mut Vec<String>) -> Vec<Gap> {
        let (view, parts, limits) = (self.view, &self.expected.parts, self.limits);
        let mut gaps: Vec<Gap> = Vec::new();
        if parts.clone().without(&view.seen).is_empty() {
            return gaps;
        }
        let off_scan = view.in_scan.clone().inverted().and(parts);
        let holes = view.in_scan.clone().without(&view.seen);
        let cut_off = self.parts_at_border();
        let mut off_scan_px = vec![0; limits.part_count()];
        for (row, run) in self.design.iter() {
            off_scan_px[usize::from(run.label)] += off_scan.count_in(row, run.columns());
        }
        for (part, area_px) in (0..).zip(off_scan_px) {
            let area_mm2 = limits.area_mm2(area_px);
            if area_mm2 >= limits.of(Some(part)).no_go_area_mm2 {
                let reason = format!(
                    "{} of {} lies outside the scan, which has moved on the bed",
                    square_mm(area_mm2),
                    limits.name(part)
                );
                // A part that leaves the field of view was never going to be seen whole.
                if cut_off[usize::from(part)] {
                    notes.push(reason)
                } else {
                    gaps.push(Gap {
                        part: Some(part),
                        reason,
                    })
                }
            }
        }
        gaps.extend(self.islands_in(&holes));
        gaps
    }

    fn parts_at_border(&self) -> Vec<bool> {
        let grid = &self.limits.grid;
        let mut at_border = vec![false; self.limits.part_count()];
        for (row, run) in self.design.iter() {
            at_border[usize::from(run.label)] |= row == 0
                || row + 1 == grid.height
                || run.start == 0
                || usize::from(run.end) == grid.width;
        }
        at_border
    }

    /// One gap for each part with an island that is mostly in a hole, and could be a no-go.
    fn islands_in(&self, holes: &Bitmap) -> Vec<Gap> {
        let mut gaps: Vec<Gap> = Vec::new();
        for island in regions(&self.expected.parts.to_mask()) {
            let Some(part) = island
                .pixels()
                .next()
                .and_then(|(column, row)| self.design.at(column, row))
            else {
                continue;
            };
            let is_large =
                self.limits.area_mm2(island.area_px()) >= self.limits.of(Some(part)).no_go_area_mm2;
            if is_large
                && island.share_in(holes) > 0.5
                && gaps.iter().all(|gap| gap.part != Some(part))
            {
                let place = super::wording::place(self.limits.grid.mm_of(island.centre_px()));
                gaps.push(Gap {
                    part: Some(part),
                    reason: format!(
                        "the feature of {} at {place} lies in a hole in the frame",
                        self.limits.name(part)
                    ),
                });
            }
        }
        gaps
    }
}
