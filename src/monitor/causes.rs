//! The separate causes of a no-go, so that each can be answered by itself.

use crate::config::GaugeConfig;
use crate::gauge::{Finding, FindingKind, LayerResult, PartResult, Verdict};
use crate::store::{Build, Cause};

/// A track that spreads to another part is a new cause, since it costs that part too.
pub(super) fn is_same(one: &Cause, other: &Cause) -> bool {
    (one.track, &one.part) == (other.track, &other.part)
}

/// What makes a layer a no-go. Limits are checked apart from tracks, so that an answered track
/// hides no other fault.
pub(super) fn causes(result: &LayerResult, build: &Build) -> Vec<Cause> {
    if result.verdict != Verdict::NoGo {
        return Vec::new();
    }
    let mut causes = track_causes(result);
    let whole = |part| Cause {
        track: None,
        part,
        area_mm2: 0.0,
    };
    let failed = |part: &&PartResult| part.judged && part.verdict == Verdict::NoGo;
    for part in result.parts.iter().filter(failed) {
        let has_track = (causes.iter()).any(|cause| cause.part.as_ref() == Some(&part.name));
        let design = build.parts.iter().find(|design| design.name == part.name);
        if !has_track || design.is_some_and(|design| is_past_limits(part, &design.gauge)) {
            causes.push(whole(Some(part.name.clone())));
        }
    }
    let jump_mm = result.transform.map_or(0.0, |transform| transform.jump_mm);
    if causes.is_empty() || jump_mm > build.gauge.max_jump_mm {
        causes.push(whole(None));
    }
    causes
}

fn track_causes(result: &LayerResult) -> Vec<Cause> {
    let mut causes: Vec<Cause> = Vec::new();
    for finding in result.findings.iter().filter(|finding| finding.no_go) {
        let cause = cause_of(finding);
        match causes.iter_mut().find(|other| is_same(&cause, other)) {
            Some(other) => other.area_mm2 += cause.area_mm2,
            None => causes.push(cause),
        }
    }
    causes
}

fn cause_of(finding: &Finding) -> Cause {
    Cause {
        track: Some(finding.track),
        part: finding.part.clone(),
        area_mm2: finding.area_mm2,
    }
}

fn is_past_limits(part: &PartResult, limits: &GaugeConfig) -> bool {
    let edge = part.edge;
    [
        (Some(part.porosity_percent), limits.max_porosity_percent),
        (edge.map(|e| e.mean_mm), limits.max_mean_edge_deviation_mm),
        (edge.map(|e| e.worst_mm), limits.max_edge_deviation_mm),
    ]
    .into_iter()
    .any(|(value, limit)| limit.is_some() && value > limit)
}

/// Words for one cause among several, where the layer's first reason may be about an old one.
pub(super) fn describe(cause: &Cause, result: &LayerResult) -> String {
    let is_of_cause = |finding: &&Finding| is_same(cause, &cause_of(finding));
    let Some(finding) = result.findings.iter().find(is_of_cause) else {
        return result.reasons.join("; ");
    };
    let what = match (finding.kind, &finding.part) {
        (FindingKind::Missing, Some(part)) => format!("missing from {part}"),
        (FindingKind::Missing, None) => "missing".into(),
        (FindingKind::Excess, Some(part)) => format!("of excess on {part}"),
        (FindingKind::Excess, None) => "of excess in the powder".into(),
    };
    let ([x_mm, y_mm], area_mm2) = (finding.centre_mm, cause.area_mm2);
    format!("{area_mm2:.2} mm² {what} at ({x_mm:.1}, {y_mm:.1}) mm")
}
