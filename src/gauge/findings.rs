//! Lists defects as findings, follows them through the layers, and holds each to its limits.

use super::cause::Objection;
use super::defects::Defect;
use super::wording::square_mm;
use super::{Cause, CauseKind, Finding, Layer, Track, Tracker};
use crate::format::rounded;
use crate::raster::Bounds;
use crate::reference::PartId;

/// A frame of pure noise must not make a result of megabytes.
pub const MOST_FINDINGS: usize = 500;

pub struct Listing {
    /// Largest first.
    pub findings: Vec<Finding>,
    pub tracks: Vec<Track>,
    pub objections: Vec<Objection>,
}

impl Layer<'_> {
    pub(super) fn list(&self, defects: &[Defect], tracker: &mut Tracker) -> Listing {
        let mut listed: Vec<&Defect> = defects.iter().collect();
        // Those that are listed must include every one that can decide the verdict.
        listed.sort_by_key(|defect| {
            !(defect
                .owners()
                .any(|part| self.counts(part) && self.is_too_large_for(part, defect)))
        });
        listed.truncate(MOST_FINDINGS);
        let mut findings: Vec<Finding> = listed.iter().map(|defect| self.finding(defect)).collect();
        let mut objections: Vec<Vec<Objection>> = listed.iter().map(|_| Vec::new()).collect();
        let causes: Vec<usize> = listed.iter().map(|defect| defect.cause).collect();
        let decide = |index: usize, finding: &mut Finding, layers: u32| {
            let defect = listed[index];
            let objection = |part| Some(self.fault(part, defect, finding, layers)?.against(part));
            objections[index] = defect.owners().filter_map(objection).collect();
            finding.no_go = objections[index]
                .iter()
                .any(|objection| self.counts(objection.part));
        };
        let tracks = tracker.follow(self.span, &mut findings, &causes, decide, |bbox_mm| {
            self.shows(bbox_mm)
        });
        findings.sort_by(|a, b| b.area_mm2.total_cmp(&a.area_mm2));
        Listing {
            findings,
            tracks,
            objections: objections.into_iter().flatten().collect(),
        }
    }

    /// Whether a defect is over the limit of any part that it is in or touches.
    pub(super) fn is_too_large(&self, defect: &Defect) -> bool {
        defect
            .owners()
            .any(|part| self.is_too_large_for(part, defect))
    }

    fn is_too_large_for(&self, part: Option<PartId>, defect: &Defect) -> bool {
        defect.joined_px >= self.limits.area_px(self.limits.of(part).no_go_area_mm2)
    }

    /// Why a finding that has lasted for some layers is a no-go for a part, if it is one.
    fn fault(
        &self,
        part: Option<PartId>,
        defect: &Defect,
        finding: &Finding,
        layers: u32,
    ) -> Option<Cause> {
        let limits = self.limits.of(part);
        let what = finding.in_words(part.map(|part| self.limits.name(part)));
        let cause = if self.is_too_large_for(part, defect) {
            let joined = match defect.joined_px > defect.region.area_px() {
                true => ", joined to more in the next part",
                false => "",
            };
            Cause {
                value: Some(finding.area_mm2),
                limit: Some(limits.no_go_area_mm2),
                ..Cause::new(
                    CauseKind::Finding,
                    format!(
                        "{what}{joined}; the limit is {}",
                        square_mm(limits.no_go_area_mm2)
                    ),
                )
            }
        } else {
            let most = limits
                .no_go_persistent_layers
                .filter(|&most| layers >= most)?;
            let what = format!("{what} has stayed for {layers} layers");
            Cause::past_limit(
                CauseKind::PersistentFinding,
                &what,
                [layers, most].map(f64::from),
                "",
            )
        };
        Some(Cause {
            track: Some(finding.track),
            ..cause.at(finding.bbox_mm)
        })
    }

    fn finding(&self, defect: &Defect) -> Finding {
        let mut names = defect
            .parts
            .iter()
            .map(|&part| self.limits.name(part).to_owned());
        let centre_mm = self.limits.grid.mm_of(defect.region.centre_px());
        Finding {
            kind: defect.kind,
            area_mm2: self.total_mm2([defect]),
            centre_mm: centre_mm.map(|mm| rounded(mm, 3)),
            bbox_mm: self.bbox_mm(defect.region.bounds()),
            part: names.next(),
            also: names.collect(),
            class: defect.class,
            no_go: false,
            track: 0,
        }
    }

    pub(super) fn bbox_mm(&self, Bounds { columns, rows }: &Bounds) -> [f64; 4] {
        let corner = |column: usize, row: usize| {
            self.limits
                .grid
                .mm_of([column as f64 - 0.5, row as f64 - 0.5])
        };
        let ([left, bottom], [right, top]) = (
            corner(columns.start, rows.end),
            corner(columns.end, rows.start),
        );
        [left, bottom, right, top].map(|mm| rounded(mm, 3))
    }

    pub(super) fn total_mm2<'a>(&self, defects: impl IntoIterator<Item = &'a Defect>) -> f64 {
        let areas_px = defects.into_iter().map(|defect| defect.region.area_px());
        rounded(self.limits.area_mm2(areas_px.sum()), 4)
    }

    /// Whether the middle of a box was seen.
    fn shows(&self, &[left, bottom, right, top]: &[f64; 4]) -> bool {
        let middle = self
            .limits
            .grid
            .px_of([left.midpoint(right), bottom.midpoint(top)]);
        self.observed
            .seen
            .nearest(glam::DVec2::from(middle).as_vec2())
            == Some(true)
    }
}
