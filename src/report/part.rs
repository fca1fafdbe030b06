//! A layer's result as it concerns one part, so that whatever reports a build can report a part.

use crate::gauge::{Cause, LayerResult, Verdict};
use crate::store::BuildPart;

/// A part's verdict in a layer, or `None` if it had no place there. Scrapped, it is never a go.
pub fn verdict_in(result: &LayerResult, part: &BuildPart) -> Option<Verdict> {
    match result.parts.iter().find(|own| own.name == part.name) {
        Some(own) if own.judged => Some(own.verdict),
        Some(own) => Some(own.verdict.max(Verdict::Unknown)),
        None => (part.layers().contains(&result.layer) && result.verdict == Verdict::Unknown)
            .then_some(Verdict::Unknown),
    }
}

/// Whether a cause is the part `name`'s, or is of the whole frame and can account for the part's verdict.
pub fn bears_on(cause: &Cause, name: &str, verdict: Verdict) -> bool {
    match &cause.part {
        Some(part) => part == name,
        None => cause.track.is_none() && cause.verdict <= verdict,
    }
}

/// Leaves in `result` only what is of `part`, or of the whole frame. `all` has the build's parts.
pub fn narrow(result: &mut LayerResult, part: &BuildPart, all: &[BuildPart]) {
    result.verdict = verdict_in(result, part).unwrap_or(Verdict::Go);
    let has_causes = !result.causes.is_empty();
    (result.causes).retain(|cause| bears_on(cause, &part.name, result.verdict));
    result.findings.retain_mut(|finding| {
        if has_causes {
            // Excess on two parts may be past the limit of only one.
            finding.no_go &= (result.causes.iter()).any(|cause| cause.track == Some(finding.track));
        }
        (finding.part.iter().chain(&finding.also)).any(|name| *name == part.name)
    });
    result.parts.retain(|own| own.name == part.name);
    let own = result.parts.first();
    result.missing_mm2 = own.map_or(0.0, |own| own.missing_mm2);
    result.excess_mm2 = own.map_or(0.0, |own| own.excess_mm2);

    let is_own = |text: &String| names(text, &part.name);
    let is_general = |text: &String| !all.iter().any(|part| names(text, &part.name));
    result.notes.retain(|note| is_own(note) || is_general(note));
    if result.verdict == Verdict::Go {
        result.reasons.clear();
    } else if own.is_some_and(|own| !own.judged) {
        result.reasons =
            vec!["it was scrapped or ignored, and left out of the layer's verdict".into()];
    } else if has_causes {
        result.reasons = Vec::from_iter(result.causes.iter().map(|cause| cause.text.clone()));
    } else if result.reasons.iter().any(is_own) {
        // Version 0.1 gave its reasons only in words.
        result.reasons.retain(is_own);
    } else {
        result.reasons.retain(is_general);
    }
}

/// Whether `text` has `name` as a whole word, so that `nut-2` is not taken for `nut`.
fn names(text: &str, name: &str) -> bool {
    let is_break = |letter: Option<char>| letter.is_none_or(|letter| " ,;:'".contains(letter));
    text.match_indices(name).any(|(start, _)| {
        is_break(text[..start].chars().next_back())
            && is_break(text[start + name.len()..].chars().next())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_not_found_within_another() {
        let reason = "1.9 mm² missing from nut-2 at (3.2, -4.1) mm";
        assert!(names(reason, "nut-2") && !names(reason, "nut") && !names(reason, "2"));
    }
}
