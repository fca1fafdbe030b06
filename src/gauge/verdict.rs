//! Holds each finding and each part to its limits, and gives the layer's verdict with its reasons.

use std::collections::BTreeSet;

use super::defects::Defect;
use super::unseen::Gap;
use super::wording::{figure, rounded, square_mm};
use super::{
    DeviationMap, EdgeDeviation, Finding, FindingClass, FindingKind, Height, Layer, LayerResult,
    PartResult, Track, Tracker, Verdict,
};
use crate::config::GaugeConfig;
use crate::imaging::{Signal, Transform};
use crate::reference::PartId;

/// A frame of pure noise must not make a result of megabytes.
const MOST_FINDINGS: usize = 500;
const MOST_REASONS: usize = 8;

pub struct Judgement {
    pub result: LayerResult,
    /// The tracks that this layer began, changed or healed.
    pub tracks: Vec<Track>,
    pub deviation: DeviationMap,
}

/// Something that keeps a part, or with `None` the whole layer, from being a go.
struct Objection {
    part: Option<PartId>,
    verdict: Verdict,
    reason: String,
    /// Whether it holds for every part, where it names none.
    is_general: bool,
}

/// Judges a layer of which `coverage` arrived. Parts named in `scrapped` do not count for it.
pub fn judge(
    layer: &Layer,
    height: Height,
    coverage: f64,
    tracker: &mut Tracker,
    scrapped: &BTreeSet<String>,
) -> Judgement {
    let _stage = tracing::trace_span!("gauge").entered();
    let limits = layer.limits;
    let counts =
        |part: Option<PartId>| part.is_none_or(|part| !scrapped.contains(limits.name(part)));
    let edges = layer.measure_edges();
    let comparison = layer.compare(edges.ramp_px);
    let mut defects = layer.classify(layer.defects(&comparison), &comparison);
    // Those that are listed must include every one that can decide the verdict.
    defects.sort_by_key(|defect| !(counts(defect.part) && layer.is_too_large(defect)));
    let mut notes = Vec::new();
    if defects.len() > MOST_FINDINGS {
        notes.push(format!(
            "{} smaller findings are not listed",
            defects.len() - MOST_FINDINGS
        ));
    }

    let listed = &defects[..defects.len().min(MOST_FINDINGS)];
    let mut findings: Vec<Finding> = listed.iter().map(|defect| layer.finding(defect)).collect();
    let mut faults = vec![None; findings.len()];
    let causes: Vec<usize> = listed.iter().map(|defect| defect.cause).collect();
    let decide = |index: usize, finding: &mut Finding, layers: u32| {
        faults[index] = layer.fault(&listed[index], finding, layers);
        finding.no_go = faults[index].is_some() && counts(listed[index].part);
    };
    let tracks = tracker.follow(height, &mut findings, &causes, decide, |bbox_mm| {
        layer.shows(bbox_mm)
    });

    let no_go = |part, reason| Objection {
        part,
        verdict: Verdict::NoGo,
        reason,
        is_general: false,
    };
    let mut objections: Vec<Objection> = layer
        .jump()
        .map(|reason| Objection {
            is_general: true,
            ..no_go(None, reason)
        })
        .into_iter()
        .collect();
    objections.extend(
        listed
            .iter()
            .zip(faults)
            .filter_map(|(defect, fault)| Some(no_go(defect.part, fault?))),
    );
    let mut parts = layer.part_results(&defects, &edges.deviations);
    for (part, result) in &parts {
        objections.extend(
            exceeded_limits(result, limits.of(Some(*part)))
                .map(|reason| no_go(Some(*part), reason)),
        );
    }
    let unknown = |Gap { part, reason }| Objection {
        part,
        verdict: Verdict::Unknown,
        reason,
        is_general: part.is_none(),
    };
    objections.extend(layer.gaps(coverage, &mut notes).into_iter().map(unknown));

    for (part, result) in &mut parts {
        let its_own = objections
            .iter()
            .filter(|objection| objection.is_general || objection.part == Some(*part));
        result.verdict = its_own
            .map(|objection| objection.verdict)
            .max()
            .unwrap_or(Verdict::Go);
        result.judged = counts(Some(*part));
    }
    objections.retain(|objection| counts(objection.part));
    findings.sort_by(|a, b| b.area_mm2.total_cmp(&a.area_mm2));
    let result = LayerResult {
        layer: height.layer,
        z_mm: rounded(height.top_mm, 6),
        verdict: objections
            .iter()
            .map(|objection| objection.verdict)
            .max()
            .unwrap_or(Verdict::Go),
        reasons: reasons(objections),
        coverage: (coverage * 1e6).floor() / 1e6,
        missing_mm2: layer.total_mm2(
            defects
                .iter()
                .filter(|defect| defect.kind == FindingKind::Missing),
        ),
        excess_mm2: layer.total_mm2(
            defects
                .iter()
                .filter(|defect| defect.kind == FindingKind::Excess),
        ),
        findings,
        notes,
        parts: parts.into_iter().map(|(_, result)| result).collect(),
        transform: layer.view.transform.map(rounded_transform),
        signal: layer.view.signal.map(rounded_signal),
    };
    Judgement {
        result,
        tracks,
        deviation: DeviationMap::new(layer, &defects),
    }
}

impl Layer<'_> {
    fn is_too_large(&self, defect: &Defect) -> bool {
        defect.joined_px
            >= self
                .limits
                .area_px(self.limits.of(defect.part).no_go_area_mm2)
    }

    /// Why a finding that has lasted for some layers is a no-go, if it is one.
    fn fault(&self, defect: &Defect, finding: &Finding, layers: u32) -> Option<String> {
        let limits = self.limits.of(defect.part);
        if self.is_too_large(defect) {
            let joined = if defect.joined_px > defect.region.area_px() {
                ", joined to more in the next part"
            } else {
                ""
            };
            return Some(format!(
                "{finding}{joined}; the limit is {}",
                square_mm(limits.no_go_area_mm2)
            ));
        }
        let most = limits
            .no_go_persistent_layers
            .filter(|&most| layers >= most)?;
        Some(format!(
            "{finding} has stayed for {layers} layers; the limit is {most}"
        ))
    }

    fn jump(&self) -> Option<String> {
        let (jump_mm, most_mm) = (
            self.view.transform?.jump_mm,
            self.limits.general.max_jump_mm,
        );
        (jump_mm > most_mm).then(|| format!("the whole frame has jumped by {} mm since the last layer; the limit is {most_mm} mm", figure(jump_mm)))
    }

    fn finding(&self, defect: &Defect) -> Finding {
        let (grid, bounds) = (&self.limits.grid, defect.region.bounds());
        let corner =
            |column: usize, row: usize| grid.mm_of([column as f64 - 0.5, row as f64 - 0.5]);
        let ([left, bottom], [right, top]) = (
            corner(bounds.columns.start, bounds.rows.end),
            corner(bounds.columns.end, bounds.rows.start),
        );
        Finding {
            kind: defect.kind,
            area_mm2: self.total_mm2([defect]),
            centre_mm: grid
                .mm_of(defect.region.centre_px())
                .map(|mm| rounded(mm, 3)),
            bbox_mm: [left, bottom, right, top].map(|mm| rounded(mm, 3)),
            part: defect.part.map(|part| self.limits.name(part).into()),
            class: defect.class,
            no_go: false,
            track: 0,
        }
    }

    fn total_mm2<'a>(&self, defects: impl IntoIterator<Item = &'a Defect>) -> f64 {
        rounded(
            self.limits.area_mm2(
                defects
                    .into_iter()
                    .map(|defect| defect.region.area_px())
                    .sum(),
            ),
            4,
        )
    }

    /// Whether the middle of a box was seen.
    fn shows(&self, &[left, bottom, right, top]: &[f64; 4]) -> bool {
        let middle = self
            .limits
            .grid
            .px_of([left.midpoint(right), bottom.midpoint(top)]);
        self.view.seen.nearest(glam::DVec2::from(middle).as_vec2()) == Some(true)
    }

    /// Each part that has a section or a finding, as a go.
    fn part_results(
        &self,
        defects: &[Defect],
        edges: &[Option<EdgeDeviation>],
    ) -> Vec<(PartId, PartResult)> {
        let result_for = |(part, nominal_px): (PartId, usize)| {
            let its_own = defects.iter().filter(|defect| defect.part == Some(part));
            let nominal_mm2 = self.limits.area_mm2(nominal_px);
            let pores_mm2 = self.total_mm2(
                its_own
                    .clone()
                    .filter(|defect| defect.class == FindingClass::Pore),
            );
            let result = PartResult {
                name: self.limits.name(part).into(),
                verdict: Verdict::Go,
                judged: true,
                nominal_mm2: rounded(nominal_mm2, 4),
                missing_mm2: self.total_mm2(
                    its_own
                        .clone()
                        .filter(|defect| defect.kind == FindingKind::Missing),
                ),
                excess_mm2: self
                    .total_mm2(its_own.filter(|defect| defect.kind == FindingKind::Excess)),
                porosity_percent: rounded(100.0 * pores_mm2 / nominal_mm2, 4),
                edge: edges[usize::from(part)].map(|edge| EdgeDeviation {
                    mean_mm: rounded(edge.mean_mm, 4),
                    worst_mm: rounded(edge.worst_mm, 4),
                    signed_mm: rounded(edge.signed_mm, 4),
                }),
            };
            (part, result)
        };
        (0..)
            .zip(self.nominal_px())
            .filter(|&(part, nominal_px)| nominal_px > 0 && !self.limits.is_support(part))
            .map(result_for)
            .collect()
    }
}

/// A reason for each of the optional limits that a part is over.
fn exceeded_limits<'a>(
    part: &'a PartResult,
    limits: &GaugeConfig,
) -> impl Iterator<Item = String> + 'a {
    let measures = [
        (
            "porosity",
            Some(part.porosity_percent),
            limits.max_porosity_percent,
            "%",
        ),
        (
            "mean edge deviation",
            part.edge.map(|edge| edge.mean_mm),
            limits.max_mean_edge_deviation_mm,
            " mm",
        ),
        (
            "worst edge deviation",
            part.edge.map(|edge| edge.worst_mm),
            limits.max_edge_deviation_mm,
            " mm",
        ),
    ];
    measures
        .into_iter()
        .filter_map(|(measure, value, most, unit)| {
            let (value, most) = (value?, most?);
            (value > most).then(|| {
                format!(
                    "the {measure} of {} is {}{unit}; the limit is {most}{unit}",
                    part.name,
                    figure(value)
                )
            })
        })
}

/// Gravest first. However many findings there are, what was not seen is always said.
fn reasons(objections: Vec<Objection>) -> Vec<String> {
    let (mut no_go, unknown): (Vec<_>, Vec<_>) = objections
        .into_iter()
        .partition(|objection| objection.verdict == Verdict::NoGo);
    let left_out = no_go.split_off(no_go.len().min(MOST_REASONS)).len();
    let summary = (left_out > 0).then(|| format!("{left_out} more findings are over their limits"));
    let text =
        |objections: Vec<Objection>| objections.into_iter().map(|objection| objection.reason);
    text(no_go).chain(summary).chain(text(unknown)).collect()
}

fn rounded_transform(transform: Transform) -> Transform {
    Transform {
        shift_mm: transform.shift_mm.map(|mm| rounded(mm, 4)),
        rotation_deg: rounded(transform.rotation_deg, 4),
        scale: rounded(transform.scale, 6),
        jump_mm: rounded(transform.jump_mm, 4),
        row_shift_px: rounded(transform.row_shift_px, 2),
    }
}

fn rounded_signal(signal: Signal) -> Signal {
    Signal {
        powder_level: rounded(signal.powder_level, 2),
        contrast: rounded(signal.contrast, 2),
        noise: rounded(signal.noise, 2),
    }
}
