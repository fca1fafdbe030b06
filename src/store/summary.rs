//! A few figures for every layer, for the strip and the trends.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{BuildId, EventId};
use crate::format::rounded;
use crate::gauge::{FindingKind, LayerResult, Verdict};

/// Declares each figure once, as a field of a layer's [`Figures`] and a column of the [`Summary`].
macro_rules! figures {
    (|$result:ident| $($(#[$doc:meta])* $name:ident: $type:ty = $value:expr,)*) => {
        /// Stored beside each result, so that a summary reads no findings.
        #[derive(Deserialize, Serialize)]
        pub struct Figures {
            $(pub $name: $type,)*
        }

        impl Figures {
            pub fn of($result: &LayerResult) -> Self {
                Self { $($name: $value,)* }
            }
        }

        /// One array for each figure, all in layer order. A figure that was not measured is null.
        #[derive(Debug, Default, Serialize, ToSchema)]
        pub struct Summary {
            #[schema(value_type = u32)]
            pub build: BuildId,
            /// Later events are not in this summary.
            #[schema(value_type = u32)]
            pub last_event: EventId,
            $($(#[$doc])* pub $name: Vec<$type>,)*
        }

        impl Summary {
            pub fn add(&mut self, result: &LayerResult) {
                self.push(Figures::of(result));
            }

            pub(super) fn push(&mut self, figures: Figures) {
                $(self.$name.push(figures.$name);)*
            }
        }
    };
}

figures! { |result|
    layer: u32 = result.layer,
    z_mm: f64 = result.z_mm,
    verdict: Verdict = result.verdict,
    coverage: f64 = result.coverage,
    /// How many there are.
    findings: usize = result.findings.len(),
    missing_mm2: f64 = result.missing_mm2,
    excess_mm2: f64 = result.excess_mm2,
    /// The area of the largest `missing` finding, which is what the limit applies to.
    largest_missing_mm2: f64 = largest_mm2(result, FindingKind::Missing),
    largest_excess_mm2: f64 = largest_mm2(result, FindingKind::Excess),
    /// That of the worst part that is judged.
    porosity_percent: Option<f64> = worst_part(result, |part| Some(part.porosity_percent)),
    /// That of the worst part that is judged.
    edge_mean_mm: Option<f64> = worst_part(result, |part| Some(part.edge?.mean_mm)),
    contrast: Option<f64> = result.signal.map(|signal| signal.contrast),
    noise: Option<f64> = result.signal.map(|signal| signal.noise),
    /// The length of the frame's shift.
    shift_mm: Option<f64> = result.transform.map(|transform| length_mm(transform.shift_mm)),
    jump_mm: Option<f64> = result.transform.map(|transform| transform.jump_mm),
    /// This and the next three are those of the worst part that is judged.
    unmelted_percent: Option<f64> = worst_part(result, |part| part.unmelted_percent),
    porous_percent: Option<f64> = worst_part(result, |part| Some(part.surface?.porous_percent)),
    bulging_percent: Option<f64> = worst_part(result, |part| Some(part.surface?.bulging_percent)),
    dull_percent: Option<f64> = worst_part(result, |part| Some(part.surface?.dull_percent)),
    /// Of all parts that are judged.
    unseen_mm2: Option<f64> = unknown_mm2(result),
    /// The frame's move since the first layer.
    drift_mm: Option<f64> = result.transform.and_then(|transform| transform.drift_mm),
    /// Of the build's baseline.
    contrast_percent: Option<f64> = result.signal.and_then(|signal| signal.contrast_percent),
    /// This and the next two are those of the worst part that is judged, and absent if no layer has them.
    #[serde(skip_serializing_if = "is_unmeasured")]
    rise_um: Option<f64> = worst_part(result, |part| part.height.as_ref()?.rise_um),
    #[serde(skip_serializing_if = "is_unmeasured")]
    waviness_um: Option<f64> = worst_part(result, |part| part.height.as_ref()?.waviness_um),
    #[serde(skip_serializing_if = "is_unmeasured")]
    relative_rise: Option<f64> = worst_part(result, |part| part.height.as_ref()?.relative_rise),
}

fn is_unmeasured(values: &[Option<f64>]) -> bool {
    values.iter().all(Option::is_none)
}

fn unknown_mm2(result: &LayerResult) -> Option<f64> {
    let judged = result.parts.iter().filter(|part| part.judged);
    let total_mm2 = judged
        .filter_map(|part| part.unseen_mm2)
        .reduce(|a, b| a + b)?;
    Some(rounded(total_mm2, 4))
}

fn largest_mm2(result: &LayerResult, kind: FindingKind) -> f64 {
    let findings = result.findings.iter();
    findings
        .filter(|finding| finding.kind == kind)
        .map(|finding| finding.area_mm2)
        .fold(0.0, f64::max)
}

fn worst_part(
    result: &LayerResult,
    figure: impl Fn(&crate::gauge::PartResult) -> Option<f64>,
) -> Option<f64> {
    result.signal?;
    let judged = result.parts.iter().filter(|part| part.judged);
    judged.filter_map(figure).reduce(f64::max)
}

/// To a tenth of a micrometre, which keeps the JSON short.
fn length_mm([x_mm, y_mm]: [f64; 2]) -> f64 {
    rounded(x_mm.hypot(y_mm), 4)
}
