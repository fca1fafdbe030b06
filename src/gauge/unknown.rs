//! What a frame did not show, and whether a go may be given without it.

use std::collections::BTreeMap;

use super::cause::Objection;
use super::wording::{percent, place, rounded_share, square_mm};
use super::{Cause, CauseKind, Layer};
use crate::raster::{Bitmap, Region, regions};
use crate::reference::PartId;

/// With this much noise after the median, as a share of the contrast, only deep pores stand out.
const NOISY_SHARE: f32 = 0.17;
/// Blur carries what is in a lost row this far into those that arrived.
const GLIMPSED_ROWS: f64 = 1.0;

impl Layer<'_> {
    /// What keeps the layer or a part from being a go. `coverage` is the share of the frame that arrived.
    pub(super) fn unknown_causes(&self, coverage: f64, notes: &mut Vec<String>) -> Vec<Objection> {
        let observed = self.observed;
        if observed.signal_fault.is_none()
            && observed
                .grey
                .as_ref()
                .is_some_and(|grey| grey.noise > NOISY_SHARE)
        {
            notes.push(
                "the frame is noisy, so small findings and a fine texture may be missed".into(),
            );
        }
        let shortfall = self.shortfall(coverage);
        let is_short = shortfall.is_some();
        let signal_fault = observed
            .signal_fault
            .clone()
            .map(|reason| Cause::new(CauseKind::Signal, reason));
        let mut causes = self.unknown_fields();
        causes.extend(
            shortfall
                .into_iter()
                .chain(signal_fault)
                .map(|cause| cause.against(None)),
        );
        let mut unknown = self.expected.parts.clone().without(&observed.seen);
        if observed.seen.is_empty() && !causes.is_empty() || unknown.is_empty() {
            return causes;
        }
        for (left_out, place) in [
            (&self.expected.ignored, "in imaging.ignore"),
            (&self.limits.between_fields, "between the fields"),
        ] {
            for (part, area_px) in (0..).zip(self.px_by_part(&unknown.clone().and(left_out))) {
                if area_px > 0 {
                    let area = square_mm(self.limits.area_mm2(area_px));
                    let name = self.limits.name(part);
                    notes.push(format!("{area} of {name} lies {place}, and is not judged"));
                }
            }
            unknown = unknown.without(left_out);
        }
        causes.extend(self.off_scan(&unknown.clone().without(&observed.in_scan), notes));
        causes.extend(self.hidden(&unknown.and(&observed.in_scan), is_short));
        causes
    }

    /// A field that shows nothing is a hole like any other. One with a poor signal makes its parts unknown.
    fn unknown_fields(&self) -> Vec<Objection> {
        let (fields, grid) = (&self.observed.fields, &self.limits.grid);
        let mut causes = Vec::new();
        for (number, field) in (1..).zip(fields) {
            let Some(why) = &field.result.unseen else {
                continue;
            };
            let text = format!("field {number} of {}: {why}", fields.len());
            let cause = |kind| Cause::new(kind, text.clone()).at(field.result.fov_mm);
            if field.is_blind {
                causes.push(cause(CauseKind::Coverage).against(None));
                continue;
            }
            let mut pixels = Bitmap::empty(grid.width, grid.height);
            (field.bounds.rows.clone())
                .for_each(|row| pixels.fill(row, field.bounds.columns.clone()));
            let parts = (0..)
                .zip(self.px_by_part(&pixels))
                .filter(|&(_, area_px)| area_px > 0);
            causes.extend(parts.map(|(part, _)| cause(CauseKind::Signal).against(Some(part))));
        }
        causes
    }

    /// Too little of the frame can be used.
    fn shortfall(&self, coverage: f64) -> Option<Cause> {
        let (usable, least) = (self.observed.usable_share, self.limits.general.min_coverage);
        let (share, text) = if coverage < least || coverage == 0.0 {
            (
                coverage,
                format!(
                    "only {} of the frame arrived; a go needs {}",
                    percent(coverage),
                    percent(least)
                ),
            )
        } else if usable < least || usable == 0.0 {
            (
                usable,
                format!(
                    "the sensor was dead or saturated for {} of the frame",
                    percent(coverage - usable)
                ),
            )
        } else {
            return None;
        };
        Some(Cause {
            value: Some(rounded_share(share)),
            limit: Some(least),
            ..Cause::new(CauseKind::Coverage, text)
        })
    }

    /// The parts that the scan has moved away from.
    fn off_scan(&self, off_scan: &Bitmap, notes: &mut Vec<String>) -> Vec<Objection> {
        let (limits, cut_off) = (self.limits, self.parts_at_border());
        let mut causes = Vec::new();
        for (part, area_px) in (0..).zip(self.px_by_part(off_scan)) {
            let area_mm2 = limits.area_mm2(area_px);
            if area_mm2 >= limits.of(Some(part)).no_go_area_mm2 {
                let text = format!(
                    "{} of {} lies outside the scan, which has moved on the bed",
                    square_mm(area_mm2),
                    limits.name(part)
                );
                // A part that leaves the field of view was never going to be seen whole.
                match cut_off[usize::from(part)] {
                    true => notes.push(text),
                    false => causes.push(Cause::new(CauseKind::OffScan, text).against(Some(part))),
                }
            }
        }
        causes
    }

    fn parts_at_border(&self) -> Vec<bool> {
        let grid = &self.limits.grid;
        let cut_px = self.px_by_part(&self.limits.between_fields);
        let mut at_border = Vec::from_iter(cut_px.into_iter().map(|area_px| area_px > 0));
        for (row, run) in self.design.iter() {
            at_border[usize::from(run.label)] |= row == 0
                || row + 1 == grid.height
                || run.start == 0
                || usize::from(run.end) == grid.width;
        }
        at_border
    }

    /// The parts in which a no-go could lie in the frame's `holes`: in the core of a hole, or as an
    /// island that is mostly in one. In a frame that `is_short`, scattered holes add up too.
    fn hidden(&self, holes: &Bitmap, is_short: bool) -> Vec<Objection> {
        if holes.is_empty() {
            return Vec::new();
        }
        let (observed, limits) = (self.observed, self.limits);
        let cores = (observed.in_scan.clone().without(&observed.seen))
            .eroded([0.0, GLIMPSED_ROWS])
            .and(holes);
        let mut islands = regions(&self.expected.parts.to_mask());
        islands.retain(|island| island.share_in(holes) > 0.5);
        let mut places: BTreeMap<PartId, Region> = BTreeMap::new();
        for region in regions(&cores.to_mask()).iter().chain(&islands) {
            if region.area_px() < limits.least_no_go_px() {
                continue;
            }
            for (part, share) in self.split_by_part(self.runs_in(region)) {
                if region.area_px() >= limits.area_px(limits.of(Some(part)).no_go_area_mm2) {
                    places.entry(part).or_insert(share);
                }
            }
        }
        let parts = (0..).zip(self.px_by_part(holes)).zip(self.nominal_px());
        let objection = |((part, lost_px), nominal_px): ((PartId, usize), usize)| {
            let lost = format!(
                "{} of {} lies in a hole in the frame",
                square_mm(limits.area_mm2(lost_px)),
                limits.name(part)
            );
            let is_much = is_short
                && lost_px as f64 > (1.0 - limits.general.min_coverage) * nominal_px as f64;
            let cause = match places.get(&part) {
                Some(region) => {
                    let text = format!(
                        "{lost}, which could hide a no-go at {}",
                        place(limits.grid.mm_of(region.centre_px()))
                    );
                    Cause::new(CauseKind::Hidden, text).at(self.bbox_mm(region.bounds()))
                }
                None => is_much.then(|| Cause::new(CauseKind::Hidden, lost))?,
            };
            Some(cause.against(Some(part)))
        };
        parts.filter_map(objection).collect()
    }
}
