//! Each part's figures in one layer, and the limits that they are held to.

use super::compare::Comparison;
use super::defects::Defect;
use super::sections::Sections;
use super::surface::{Extent, PartSurface, Surfaces};
use super::wording::{figure, place_of_box, square_mm};
use super::{
    Cause, CauseKind, EdgeDeviation, FindingClass, FindingKind, Layer, PartResult, SurfaceShares,
    Verdict,
};
use crate::config::Limit;
use crate::format::rounded;
use crate::reference::PartId;

/// A smaller area of unsound surface is only a few pores, and passes however small the part.
const LEAST_UNSOUND_MM2: f64 = 4.0;
/// A smaller unmelted area passes too, unless it is in one piece.
const LEAST_UNMELTED_MM2: f64 = 2.0;
/// One unsound region is held to its limit as if its part were no larger than a 15 mm cube, so that
/// a large part does not dilute it.
const LARGEST_SECTION_MM2: f64 = 225.0;

/// What has been measured of a layer.
pub struct Measures<'a> {
    pub comparison: &'a Comparison,
    pub defects: &'a [Defect],
    pub edges: &'a [Option<EdgeDeviation>],
    pub surfaces: &'a Surfaces,
    pub sections: &'a Sections,
}

/// A part's result, as a go, and what keeps it from being one.
pub struct Assessed {
    pub part: PartId,
    pub result: PartResult,
    pub causes: Vec<Cause>,
}

impl Layer<'_> {
    /// Each part that has a section.
    pub(super) fn assess_parts(&self, measures: &Measures) -> Vec<Assessed> {
        let limits = self.limits;
        let unmelted_px = self.px_by_part(&measures.comparison.missing);
        let unknown_px = self.px_by_part(&self.observed.seen.clone().inverted());
        let ignored_px = self.px_by_part(&self.expected.ignored);
        let mut defects = vec![Vec::new(); limits.part_count()];
        for defect in measures.defects {
            (defect.parts.iter()).for_each(|&part| defects[usize::from(part)].push(defect));
        }
        let assess = |(part, nominal_px): (PartId, usize)| {
            let (index, surface) = (usize::from(part), measures.surfaces.of(part));
            let nominal_mm2 = limits.area_mm2(nominal_px);
            let percent =
                |area_mm2: f64| rounded((100.0 * area_mm2 / nominal_mm2).clamp(0.0, 100.0), 4);
            let total_mm2 = |keep: &dyn Fn(&Defect) -> bool| {
                self.total_mm2(defects[index].iter().copied().filter(|defect| keep(defect)))
            };
            let is_unmelted = |defect: &Defect| {
                defect.kind == FindingKind::Missing && defect.class != FindingClass::ThinFeature
            };
            let is_piece = |defect: &Defect| {
                matches!(defect.class, FindingClass::Pore | FindingClass::UnfusedArea)
            };
            let is_grave =
                |defect: &Defect| defect.class != FindingClass::Pore && self.is_too_large(defect);
            let unmelted_mm2 = limits.area_mm2(unmelted_px[index])
                + surface.map_or(0.0, |surface| surface.fine_pores_mm2);
            let scattered_mm2 =
                unmelted_mm2 - total_mm2(&|defect| is_unmelted(defect) && is_grave(defect));
            let pores_mm2 = scattered_mm2
                - total_mm2(&|defect| {
                    is_unmelted(defect) && !is_grave(defect) && !is_piece(defect)
                });
            let share_of = |extent: fn(&PartSurface) -> &Extent| {
                rounded(
                    surface.map_or(0.0, |surface| percent(extent(surface).area_mm2)),
                    1,
                )
            };
            let in_percent = |share: f32| rounded(100.0 * f64::from(share), 2);
            let result = PartResult {
                name: limits.name(part).into(),
                verdict: Verdict::Go,
                height: None,
                judged: self.counts(Some(part)) && ignored_px[index] < nominal_px,
                nominal_mm2: rounded(nominal_mm2, 4),
                missing_mm2: total_mm2(&|defect| defect.kind == FindingKind::Missing),
                excess_mm2: total_mm2(&|defect| defect.kind == FindingKind::Excess),
                porosity_percent: percent(pores_mm2),
                unmelted_percent: Some(percent(unmelted_mm2)),
                unseen_mm2: Some(rounded(limits.area_mm2(unknown_px[index]), 4)),
                surface: Some(SurfaceShares {
                    porous_percent: share_of(|surface| &surface.porous),
                    bulging_percent: share_of(|surface| &surface.bulging),
                    dull_percent: share_of(|surface| &surface.dull),
                }),
                melt_percent: surface.and_then(|surface| surface.level).map(in_percent),
                texture_percent: surface.and_then(|surface| surface.texture).map(in_percent),
                thin_section_percent: measures.sections.shares.get(&part).copied().map(in_percent),
                edge: measures.edges[index].map(|edge| EdgeDeviation {
                    mean_mm: rounded(edge.mean_mm, 4),
                    worst_mm: rounded(edge.worst_mm, 4),
                    signed_mm: rounded(edge.signed_mm, 4),
                }),
            };
            let mut causes =
                surface.map_or_else(Vec::new, |surface| self.surface_causes(surface, &result));
            causes.extend(self.unmelted_cause(part, &result, scattered_mm2));
            causes.extend(self.optional_causes(part, &result));
            Assessed {
                part,
                result,
                causes,
            }
        };
        (0..)
            .zip(self.nominal_px())
            .filter(|&(part, nominal_px)| nominal_px > 0 && !limits.is_support(part))
            .map(assess)
            .collect()
    }

    fn surface_causes(&self, surface: &PartSurface, result: &PartResult) -> Vec<Cause> {
        let (limits, name) = (self.limits.of(Some(surface.part)), &result.name);
        let unsound = |(kind, word, extent, limit): (CauseKind, &str, &Extent, Limit)| {
            let (largest, most) = (extent.largest.as_ref()?, limit.get()?);
            let bbox_mm = self.bbox_mm(&largest.bounds);
            let of_part = (100.0 * extent.area_mm2 / result.nominal_mm2).min(100.0);
            let of_cube = (100.0 * largest.area_mm2 / LARGEST_SECTION_MM2).min(100.0);
            let what = match of_part > most {
                true => format!("{of_part:.0}% of the surface of {name} is {word}, most of it"),
                false => format!(
                    "{of_cube:.0}% of {LARGEST_SECTION_MM2} mm² of the surface of {name} is {word}"
                ),
            };
            let percent = if of_part > most { of_part } else { of_cube };
            let what = format!("{what} at {}", place_of_box(bbox_mm));
            (percent > most && extent.area_mm2 >= LEAST_UNSOUND_MM2)
                .then(|| Cause::past_limit(kind, &what, [percent, most], "%").at(bbox_mm))
        };
        let bright = || {
            let (patch, most_mm2) = (surface.brightest.as_ref()?, limits.max_bright_mm2.get()?);
            let (area_mm2, bbox_mm) = (patch.area_mm2, self.bbox_mm(&patch.bounds));
            let what = format!(
                "{} of {name} at {} is brighter than its melt",
                square_mm(area_mm2),
                place_of_box(bbox_mm)
            );
            (area_mm2 > most_mm2).then(|| {
                Cause::past_limit(CauseKind::BrightPatch, &what, [area_mm2, most_mm2], " mm²")
                    .at(bbox_mm)
            })
        };
        let states = [
            (
                CauseKind::Porous,
                "porous",
                &surface.porous,
                limits.max_porous_percent,
            ),
            (
                CauseKind::Bulging,
                "bulging",
                &surface.bulging,
                limits.max_bulging_percent,
            ),
            (
                CauseKind::Dull,
                "dull",
                &surface.dull,
                limits.max_dull_percent,
            ),
        ];
        let mut causes: Vec<Cause> = states.into_iter().filter_map(unsound).collect();
        causes.sort_by(|a, b| {
            b.value
                .partial_cmp(&a.value)
                .unwrap_or(std::cmp::Ordering::Equal)
        });
        causes.extend(bright());
        causes
    }

    /// `scattered_mm2` leaves out the findings that are causes by themselves.
    fn unmelted_cause(
        &self,
        part: PartId,
        result: &PartResult,
        scattered_mm2: f64,
    ) -> Option<Cause> {
        let limits = self.limits.of(Some(part));
        let (percent, most) = (result.unmelted_percent?, limits.max_unmelted_percent.get()?);
        let least_mm2 = LEAST_UNMELTED_MM2.max(2.0 * limits.no_go_area_mm2);
        let what = format!("{}% of {} is unmelted", figure(percent), result.name);
        (scattered_mm2 >= least_mm2 && 100.0 * scattered_mm2 > most * result.nominal_mm2)
            .then(|| Cause::past_limit(CauseKind::Unmelted, &what, [percent, most], "%"))
    }

    /// The limits that are off unless they are set.
    fn optional_causes(&self, part: PartId, result: &PartResult) -> Vec<Cause> {
        let (limits, edge) = (self.limits.of(Some(part)), result.edge);
        let measures = [
            (
                CauseKind::Porosity,
                Some(result.porosity_percent),
                limits.max_porosity_percent,
                "%",
            ),
            (
                CauseKind::MeanEdge,
                edge.map(|edge| edge.mean_mm),
                limits.max_mean_edge_deviation_mm,
                " mm",
            ),
            (
                CauseKind::WorstEdge,
                edge.map(|edge| edge.worst_mm),
                limits.max_edge_deviation_mm,
                " mm",
            ),
        ];
        let cause = |(kind, value, most, unit): (CauseKind, Option<f64>, Option<f64>, &str)| {
            let (value, most) = (value?, most?);
            let what = format!("the {kind} of {} is {}{unit}", result.name, figure(value));
            (value > most).then(|| Cause::past_limit(kind, &what, [value, most], unit))
        };
        measures.into_iter().filter_map(cause).collect()
    }
}
