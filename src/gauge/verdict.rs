//! Runs the gauge's measures in order, and gives the verdict that their causes add up to.

use super::cause::Objection;
use super::findings::MOST_FINDINGS;
use super::parts::{Assessed, Measures};
use super::wording::{rounded_share, square_mm};
use super::{
    Cause, DeviationMap, FindingKind, Fixtures, Layer, LayerResult, PartResult, SurfaceMap, Track,
    Tracker, Verdict,
};
use crate::format::rounded;
use crate::imaging::{FieldResult, ObservedField, Signal, Transform};

const MOST_REASONS: usize = 8;

pub struct Judgement {
    pub result: LayerResult,
    /// The tracks that this layer began, changed or healed.
    pub tracks: Vec<Track>,
    pub deviation: DeviationMap,
    pub surface: SurfaceMap,
}

/// Judges a layer of which `coverage` arrived.
pub fn judge(
    layer: &Layer,
    coverage: f64,
    tracker: &mut Tracker,
    fixtures: &mut Fixtures,
) -> Judgement {
    let _stage = tracing::trace_span!("gauge").entered();
    let mut notes = [&layer.limits.notes[..], &layer.observed.notes].concat();
    let (edges, bands) = rayon::join(|| layer.measure_edges(), || layer.bands());
    let mottle = layer.start_plate_mottle();
    let (surfaces, (mut comparison, thin_zones)) = rayon::join(
        || layer.surfaces(&bands.core, edges.ramp_px),
        || (layer.compare(&bands, mottle), layer.thin_zones()),
    );
    comparison.missing = comparison.missing.or(&surfaces.pits);
    notes.extend(fixtures.set_aside(layer, &mut comparison.excess));
    let mut defects = layer.classify(layer.defects(&comparison), &comparison);
    let mut sections = layer.sections(thin_zones, &defects, mottle);
    let first_cause = defects
        .iter()
        .map(|defect| defect.cause + 1)
        .max()
        .unwrap_or(0);
    for (cause, mut defect) in (first_cause..).zip(sections.defects.drain(..)) {
        defect.cause = cause;
        defects.push(defect);
    }
    if defects.len() > MOST_FINDINGS {
        notes.push(format!(
            "{} smaller findings are not listed",
            defects.len() - MOST_FINDINGS
        ));
    }
    let patch_mm2 = layer.largest_patch_mm2(mottle);
    if patch_mm2 > 2.0 * layer.limits.general.no_go_area_mm2 {
        notes.push(format!(
            "the powder over the start plate is mottled, so excess under {} may be missed",
            square_mm(patch_mm2)
        ));
    }

    let listing = layer.list(&defects, tracker);
    let mut parts = layer.assess_parts(&Measures {
        comparison: &comparison,
        defects: &defects,
        edges: &edges.deviations,
        surfaces: &surfaces,
        sections: &sections,
    });
    // What holds for the whole plate explains what holds for a part, and that explains its findings.
    let mut objections = Vec::from_iter(layer.plate_causes().map(|cause| cause.against(None)));
    for Assessed { part, causes, .. } in &mut parts {
        objections.extend(causes.drain(..).map(|cause| cause.against(Some(*part))));
    }
    objections.extend(listing.objections);
    objections.extend(layer.unknown_causes(coverage, &mut notes));

    let parts = with_verdicts(layer, parts, &objections);
    let causes = causes(layer, objections);
    let total_mm2 = |kind| layer.total_mm2(defects.iter().filter(|defect| defect.kind == kind));
    let result = LayerResult {
        layer: layer.span.layer,
        z_mm: rounded(layer.span.top_mm, 6),
        verdict: causes.first().map_or(Verdict::Go, |cause| cause.verdict),
        reasons: reasons(&causes),
        causes,
        coverage: rounded_share(coverage),
        missing_mm2: total_mm2(FindingKind::Missing),
        excess_mm2: total_mm2(FindingKind::Excess),
        findings: listing.findings,
        file: None,
        height: None,
        advice: Vec::new(),
        notes,
        parts,
        transform: layer.observed.transform.map(rounded_transform),
        signal: layer.observed.signal.map(rounded_signal),
        fields: layer.observed.fields.iter().map(rounded_field).collect(),
    };
    Judgement {
        result,
        tracks: listing.tracks,
        deviation: DeviationMap::new(layer, &defects),
        surface: SurfaceMap::new(layer, surfaces),
    }
}

impl LayerResult {
    /// Adds a cause that was found apart from the gauge's own, ahead of those as grave.
    pub(super) fn add_cause(&mut self, cause: Cause) {
        let is_its = |part: &&mut PartResult| cause.part.as_ref() == Some(&part.name);
        for part in self.parts.iter_mut().filter(is_its) {
            part.verdict = part.verdict.max(cause.verdict);
        }
        self.verdict = self.verdict.max(cause.verdict);
        let place = (self.causes).partition_point(|other| other.verdict > cause.verdict);
        self.causes.insert(place, cause);
        self.reasons = reasons(&self.causes);
    }
}

/// Gives each part the gravest verdict among the objections to it. One that is wholly unknown is never a go.
fn with_verdicts(layer: &Layer, parts: Vec<Assessed>, objections: &[Objection]) -> Vec<PartResult> {
    let (mut own, mut of_all) = (vec![Verdict::Go; layer.limits.part_count()], Verdict::Go);
    for objection in objections {
        let gravest = match objection.part {
            Some(part) => &mut own[usize::from(part)],
            None if objection.is_of_every_part() => &mut of_all,
            None => continue,
        };
        *gravest = objection.cause.verdict.max(*gravest);
    }
    let with_verdict = |Assessed { part, result, .. }| {
        let is_wholly_unknown = result.unseen_mm2 >= Some(result.nominal_mm2);
        let least = if is_wholly_unknown {
            Verdict::Unknown
        } else {
            Verdict::Go
        };
        PartResult {
            verdict: own[usize::from(part)].max(of_all).max(least),
            ..result
        }
    };
    parts.into_iter().map(with_verdict).collect()
}

/// The causes that count for the layer, gravest first.
fn causes(layer: &Layer, objections: Vec<Objection>) -> Vec<Cause> {
    let counted = objections
        .into_iter()
        .filter(|objection| layer.counts(objection.part));
    let named = counted.map(|Objection { part, cause }| Cause {
        part: part.map(|part| layer.limits.name(part).into()),
        ..cause
    });
    let mut causes: Vec<Cause> = named.collect();
    causes.sort_by_key(|cause| std::cmp::Reverse(cause.verdict));
    causes
}

/// However many no-gos there are, what is unknown is always said too.
fn reasons(causes: &[Cause]) -> Vec<String> {
    let (no_go, unknown) =
        causes.split_at(causes.partition_point(|cause| cause.verdict == Verdict::NoGo));
    let first = |causes: &[Cause], more: &str| {
        let left_out = causes.len().saturating_sub(MOST_REASONS);
        let texts = causes
            .iter()
            .take(MOST_REASONS)
            .map(|cause| cause.text.clone());
        Vec::from_iter(texts.chain((left_out > 0).then(|| format!("{left_out} more {more}"))))
    };
    [
        first(no_go, "findings are over their limits"),
        first(unknown, "parts are unknown"),
    ]
    .concat()
}

fn rounded_field(ObservedField { result, .. }: &ObservedField) -> FieldResult {
    FieldResult {
        coverage: rounded_share(result.coverage),
        transform: result.transform.map(rounded_transform),
        signal: result.signal.map(rounded_signal),
        ..result.clone()
    }
}

fn rounded_transform(transform: Transform) -> Transform {
    Transform {
        shift_mm: transform.shift_mm.map(|mm| rounded(mm, 4)),
        rotation_deg: rounded(transform.rotation_deg, 4),
        scale: rounded(transform.scale, 6),
        aspect: transform.aspect.map(|aspect| rounded(aspect, 6)),
        jump_mm: rounded(transform.jump_mm, 4),
        drift_mm: transform.drift_mm.map(|mm| rounded(mm, 4)),
        row_shift_px: rounded(transform.row_shift_px, 2),
    }
}

fn rounded_signal(signal: Signal) -> Signal {
    Signal {
        powder_level: rounded(signal.powder_level, 2),
        contrast: rounded(signal.contrast, 2),
        contrast_percent: signal.contrast_percent.map(|percent| rounded(percent, 1)),
        noise: rounded(signal.noise, 2),
    }
}
