//! Notices a frame that belongs to a neighbouring layer: the sign of a wrong layer number.

use crate::gauge::{FindingClass, LayerResult, Limits, stray_px};
use crate::imaging::{Expected, Observed};
use crate::reference::Design;

/// The layers that are tried, nearest first.
const OFFSETS: [i32; 6] = [-1, 1, -2, 2, -3, 3];
/// A neighbour matches far better if it leaves less than this share of the deviation.
const FAR_BETTER_SHARE: f64 = 0.25;

/// A remark, if a neighbour's reference explains the findings of `result` away.
pub fn better_match(
    design: &dyn Design,
    limits: &Limits,
    result: &LayerResult,
    expected: &Expected,
    observed: &Observed,
) -> Option<String> {
    if result
        .findings
        .iter()
        .all(|finding| finding.class == FindingClass::Pore)
    {
        return None;
    }
    let differing_px = |expected: &Expected| {
        let missing = expected.parts.clone().without(&observed.solid);
        missing
            .or(&observed.solid.clone().without(&expected.anything))
            .and(&observed.seen)
            .area_px()
    };
    let stray_of = |expected: &Expected| {
        stray_px(
            observed,
            expected,
            &limits.grid,
            limits.general.edge_tolerance_mm,
        ) as f64
    };
    // Counting every pixel is cheap, and rules out nearly all neighbours.
    let found_px = limits.area_px(result.missing_mm2 + result.excess_mm2);
    let most_px = differing_px(expected).saturating_sub(found_px / 2);
    let neighbours = OFFSETS.iter().filter_map(|&offset| {
        result
            .layer
            .checked_add_signed(offset)
            .filter(|&layer| layer > 0)
    });
    let references = neighbours.filter_map(|layer| {
        Some((
            layer,
            Expected::without_outline(design.layer(layer).ok()?, design.parts()),
        ))
    });
    let (_, layer, best) = references
        .map(|(layer, other)| (differing_px(&other), layer, other))
        .filter(|(px, ..)| *px <= most_px)
        .min_by_key(|(px, ..)| *px)?;
    (stray_of(&best) < FAR_BETTER_SHARE * stray_of(expected)).then(|| {
        format!(
            "this frame matches layer {layer} far better than layer {}; check the layer number",
            result.layer
        )
    })
}
