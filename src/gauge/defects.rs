//! Deviating pixels, gathered into regions, each with the parts that it counts against.

use std::collections::BTreeMap;

use super::compare::Comparison;
use super::{FindingClass, FindingKind, Layer};
use crate::raster::{Bitmap, Region, regions};
use crate::reference::PartId;

/// A finding, while it is still pixels.
#[derive(Clone, Debug)]
pub struct Defect {
    pub kind: FindingKind,
    pub class: FindingClass,
    /// The part that it is in, or each that it touches; first the one that it counts against most.
    pub parts: Vec<PartId>,
    pub region: Region,
    /// Its area, with that of what it is joined to in a part that touches its own.
    pub joined_px: usize,
    /// Defects that share a cause share this number.
    pub cause: usize,
}

impl Defect {
    pub fn new(kind: FindingKind, class: FindingClass, parts: Vec<PartId>, region: Region) -> Self {
        Self {
            kind,
            class,
            parts,
            joined_px: region.area_px(),
            region,
            cause: 0,
        }
    }

    pub fn part(&self) -> Option<PartId> {
        self.parts.first().copied()
    }

    /// Each of its parts, or else `None` for the powder.
    pub fn owners(&self) -> impl Iterator<Item = Option<PartId>> {
        let in_powder = self.parts.is_empty().then_some(None);
        self.parts.iter().copied().map(Some).chain(in_powder)
    }

    pub fn absorb(&mut self, other: Self) {
        self.region.absorb(other.region);
        self.joined_px += other.joined_px;
    }
}

impl Layer<'_> {
    /// The regions that are large enough to list, each as its own cause, largest first.
    pub(super) fn defects(&self, comparison: &Comparison) -> Vec<Defect> {
        let mut defects = Vec::new();
        for whole in self.regions_across_holes(&comparison.missing) {
            let shares = self.split_by_part(self.runs_in(&whole)).into_iter();
            defects.extend(shares.map(|(part, region)| Defect {
                joined_px: whole.area_px(),
                ..Defect::new(
                    FindingKind::Missing,
                    FindingClass::UnfusedArea,
                    vec![part],
                    region,
                )
            }));
        }
        for region in self.regions_across_holes(&comparison.excess) {
            let (class, parts) = (
                FindingClass::FallenMetallisation,
                self.parts_touched(&region),
            );
            defects.push(Defect::new(FindingKind::Excess, class, parts, region));
        }
        defects.retain(|defect| {
            defect
                .owners()
                .any(|part| self.limits.lists(part, defect.joined_px))
        });
        defects.sort_by_key(|defect| std::cmp::Reverse(defect.region.area_px()));
        defects
            .iter_mut()
            .enumerate()
            .for_each(|(index, defect)| defect.cause = index);
        defects
    }

    /// A lost packet must not cut one no-go into two findings that pass.
    fn regions_across_holes(&self, pixels: &Bitmap) -> Vec<Region> {
        const BRIDGE_MM: f64 = 0.5;
        let least_px = self.limits.least_finding_px();
        if pixels.area_px() < least_px.max(1) {
            return Vec::new();
        }
        let holes = self.observed.in_scan.clone().without(&self.observed.seen);
        let mut found = if holes.is_empty() {
            regions(&pixels.to_mask())
        } else {
            let bridges =
                holes.and(&pixels.dilated([0.0, self.limits.grid.radii_px(BRIDGE_MM)[1].max(2.0)]));
            let bridged = regions(&bridges.or(pixels).to_mask());
            bridged
                .iter()
                .filter_map(|region| region.filtered(|column, row| pixels.get(column, row)))
                .collect()
        };
        found.retain(|region| region.area_px() >= least_px);
        found
    }

    /// The parts whose tolerance band a region of excess touches: those that count, most touched first.
    fn parts_touched(&self, region: &Region) -> Vec<PartId> {
        let grid = &self.limits.grid;
        let mut touches: BTreeMap<PartId, usize> = BTreeMap::new();
        for tolerance_mm in self.limits.tolerances_mm() {
            let [across, down] = grid.radii_px(tolerance_mm).map(|px| px + 2.0);
            // Nine rows of the disc round each span are enough to find an outline that it touches.
            for height in (-4..=4).map(|quarter| f64::from(quarter) / 4.0) {
                let reach = (across * (1.0 - height * height).sqrt()).ceil() as usize;
                for span in region.spans() {
                    let row = span
                        .row
                        .saturating_add_signed((down * height).round() as isize)
                        .min(grid.height - 1);
                    let runs = self.design.overlapping(
                        row,
                        &(span.columns.start.saturating_sub(reach)..span.columns.end + reach),
                    );
                    let is_candidate = |part: PartId| {
                        !self.limits.is_support(part)
                            && self.limits.of(Some(part)).edge_tolerance_mm == tolerance_mm
                    };
                    runs.iter()
                        .filter(|run| is_candidate(run.label))
                        .for_each(|run| *touches.entry(run.label).or_default() += 1);
                }
            }
        }
        let mut parts: Vec<PartId> = touches.keys().copied().collect();
        parts.sort_by_key(|part| std::cmp::Reverse((self.counts(Some(*part)), touches[part])));
        parts
    }
}
