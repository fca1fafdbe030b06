//! The causes of a no-go as the alarms keep them, so that each can be answered by itself.

use crate::gauge::{self, LayerResult, Verdict};
use crate::store::Cause;

/// A track that spreads to another part is a new cause, since it costs that part too.
pub(super) fn is_same(one: &Cause, other: &Cause) -> bool {
    (one.track, &one.part) == (other.track, &other.part)
        && (one.track.is_some() || one.kind == other.kind)
}

/// What makes a layer a no-go, with the findings of one track in one part as one cause.
pub(super) fn causes(result: &LayerResult) -> Vec<Cause> {
    let mut causes: Vec<Cause> = Vec::new();
    for cause in result
        .causes
        .iter()
        .filter(|cause| cause.verdict == Verdict::NoGo)
    {
        let cause = for_alarms(cause, result);
        if !causes.iter().any(|other| is_same(&cause, other)) {
            causes.push(cause);
        }
    }
    causes
}

/// Words for one cause among several, where the layer's first reason may be about an old one.
pub(super) fn describe(cause: &Cause, result: &LayerResult) -> String {
    let mut all = result.causes.iter();
    let own = all.find(|other| is_same(cause, &for_alarms(other, result)));
    own.map(|own| own.text.clone()).unwrap_or_default()
}

fn for_alarms(cause: &gauge::Cause, result: &LayerResult) -> Cause {
    let its_findings = result.findings.iter().filter(|finding| {
        let is_in_part = finding.part == cause.part
            || (cause.part.as_ref()).is_some_and(|part| finding.also.contains(part));
        finding.no_go && Some(finding.track) == cause.track && is_in_part
    });
    Cause {
        kind: Some(cause.kind),
        track: cause.track,
        part: cause.part.clone(),
        area_mm2: its_findings.fold(0.0, |sum, finding| sum + finding.area_mm2),
    }
}
