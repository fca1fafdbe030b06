//! One layer as designed and as seen, and the questions that every measure asks of it.

use std::collections::{BTreeMap, BTreeSet};

use super::{Baseline, LayerSpan, Limits};
use crate::imaging::detectors::Changes;
use crate::imaging::{Expected, Observed};
use crate::raster::{Bitmap, Region, Run, Span};
use crate::reference::{PartId, ReferenceLayer};

/// A wall is thin if it is under this many tolerances wide: most of it is then in the band.
const THIN_TOLERANCES: f64 = 4.0;
/// Growing back this much further than it shrank returns a thick part's corners to it.
const REGROWTH: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub limits: &'a Limits,
    pub span: LayerSpan,
    pub design: &'a ReferenceLayer,
    pub expected: &'a Expected,
    /// What was solid in the last few layers, and may show through the powder.
    pub recent: &'a Bitmap,
    pub observed: &'a Observed,
    /// What the difference detector found, if it is on.
    pub changes: Option<&'a Changes>,
    pub baseline: &'a Baseline,
    /// The parts that the operator has stopped judging.
    pub scrapped: &'a BTreeSet<String>,
}

impl Layer<'_> {
    /// Whether a part, or with `None` the powder, counts for the layer's verdict.
    pub(super) fn counts(&self, part: Option<PartId>) -> bool {
        part.is_none_or(|part| !self.scrapped.contains(self.limits.name(part)))
    }

    /// The area of each part's section.
    pub(super) fn nominal_px(&self) -> Vec<usize> {
        let mut areas = vec![0; self.limits.part_count()];
        (self.design.iter()).for_each(|(_, run)| areas[usize::from(run.label)] += run.length_px());
        areas
    }

    /// How many of some pixels lie in each part.
    pub(super) fn px_by_part(&self, pixels: &Bitmap) -> Vec<usize> {
        let mut areas = vec![0; self.limits.part_count()];
        if !pixels.clone().and(&self.expected.anything).is_empty() {
            for (row, run) in self.design.iter() {
                areas[usize::from(run.label)] += pixels.count_in(row, run.columns());
            }
        }
        areas
    }

    /// The design's runs, cut to a region.
    pub(super) fn runs_in(&self, region: &Region) -> impl Iterator<Item = (usize, Run<PartId>)> {
        region.spans().iter().flat_map(|Span { row, columns }| {
            self.design.overlapping(*row, columns).iter().map(|run| {
                let (start, end) = (
                    run.start.max(columns.start as u16),
                    run.end.min(columns.end as u16),
                );
                (*row, Run { start, end, ..*run })
            })
        })
    }

    pub(super) fn split_by_part(
        &self,
        runs: impl Iterator<Item = (usize, Run<PartId>)>,
    ) -> BTreeMap<PartId, Region> {
        let mut spans: BTreeMap<PartId, Vec<Span>> = BTreeMap::new();
        for (row, run) in runs {
            let columns = run.columns();
            spans
                .entry(run.label)
                .or_default()
                .push(Span { row, columns });
        }
        (spans.into_iter())
            .filter_map(|(part, spans)| Some((part, Region::of_spans(spans)?)))
            .collect()
    }

    /// What is not thin of `bodies`, with a little of its surroundings.
    pub(super) fn thick(&self, bodies: &Bitmap, tolerance_mm: f64) -> Bitmap {
        let (grid, half_width_mm) = (&self.limits.grid, THIN_TOLERANCES / 2.0 * tolerance_mm);
        bodies.roughly_opened(
            grid.radii_px(half_width_mm),
            grid.radii_px(REGROWTH * half_width_mm),
        )
    }
}
