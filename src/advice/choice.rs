//! Tries each kind of mistake on a frame, and chooses among those that explain it.

use super::case::Case;
use super::explanation::{Explanation, MistakeKind, has_same_keys};
use super::memory::HeightSighting;
use super::{height, parts, scan};

/// A second explanation that fits as well is named too, unless it is odder by this much.
const RIVAL_ODDNESS: f64 = 2.5;
/// An explanation of melt that is only missing must leave this much of the design in view.
const LEAST_IN_VIEW_SHARE: f64 = 0.9;

/// The least odd of the explanations that fit best. It names the next, if the frame cannot tell.
pub fn best_explanation(case: &Case, sightings: &mut Vec<HeightSighting>) -> Option<Explanation> {
    if case.agrees() {
        return None;
    }
    // Once a mistake is advised, the others are not tried for as long as it explains the frames.
    let again = (case.memory.advised()).map(|kind| explanations(case, &[kind], sightings));
    let all = again.filter(|all| !all.is_empty());
    let mut all = all.unwrap_or_else(|| explanations(case, &MistakeKind::ALL, sightings));

    let fits = all.iter().map(|found| found.fit);
    let closest = fits.max_by(|a, b| a.correlation.total_cmp(&b.correlation))?;
    let most_mm2 = 2.0 * (closest.stray_mm2() + case.least_mm2());
    all.retain(|found| found.fit.is_as_good_as(&closest) && found.fit.stray_mm2() <= most_mm2);
    all.sort_by(|a, b| a.oddness.total_cmp(&b.oddness));
    let mut all = all.into_iter();
    let mut best = all.next()?;
    let is_rival = |next: &Explanation| {
        next.oddness < best.oddness + RIVAL_ODDNESS && !has_same_keys(&next.advice, &best.advice)
    };
    if let Some(rival) = all.find(is_rival) {
        let lines = (rival.advice.iter())
            .map(|advice| format!("{} = {}", advice.key, advice.written_value()));
        let lines = Vec::from_iter(lines).join("` with `");
        for advice in &mut best.advice {
            advice.why += &format!(" (`{lines}` would fit this frame too)");
        }
    }
    Some(best)
}

fn explanations(
    case: &Case,
    kinds: &[MistakeKind],
    sightings: &mut Vec<HeightSighting>,
) -> Vec<Explanation> {
    let of_kind = |kind: &MistakeKind| match kind {
        MistakeKind::Orientation => scan::orientations(case),
        MistakeKind::FieldOfView => Vec::from_iter(scan::field_of_view(case)),
        MistakeKind::Height => height::other_heights(case, sightings),
        MistakeKind::Placing => parts::misplaced(case),
    };
    // A part that is absent could always be explained as being out of view.
    let hides = |found: &Explanation| {
        let hidden_mm2 = case.before.designed_mm2 - found.fit.designed_mm2;
        let is_less = found.fit.designed_mm2 < LEAST_IN_VIEW_SHARE * case.before.designed_mm2;
        match found.kind {
            MistakeKind::Height => false,
            MistakeKind::Placing => is_less && hidden_mm2 > case.before.excess_mm2,
            MistakeKind::Orientation | MistakeKind::FieldOfView => is_less && !case.has_excess(),
        }
    };
    let all = kinds.iter().flat_map(of_kind);
    all.filter(|found| found.fit.explains(&case.before) && !hides(found))
        .collect()
}
