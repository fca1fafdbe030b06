//! Holds each part's rise to its limit, and sees it coming.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::wording::place;
use super::{Cause, CauseKind, LayerResult};
use crate::config::HeightConfig;
use crate::format::rounded;
use crate::height::{Reference, Relief, Rise, UM_PER_MM};
use crate::imaging::stats::median;
use crate::reference::PartInfo;

/// A rise's growth is taken from this many of its last measurements, and from no fewer than the least.
const TREND_LAYERS: usize = 6;
const LEAST_TREND_LAYERS: usize = 4;
/// Half the side of the box that marks the highest point.
const MARK_MM: f64 = 1.0;

/// What is known of a layer's height.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct LayerHeight {
    /// False if heights are only relative, and so not judged.
    pub scaled: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit_um: Option<f64>,
    /// Why the layer has no height.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unmeasured: Option<String>,
    /// Of each rise that is growing towards the limit. They are among the notes too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// One part's height in one layer. It has the figures in micrometres, or else the relative ones.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct PartHeight {
    /// Of its highest point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rise_um: Option<f64>,
    /// The standard deviation of its heights.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub waviness_um: Option<f64>,
    /// The most that it might seem to rise if it were flat. A rise under this is not judged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub noise_um: Option<f64>,
    /// A bowl or a dome as wide as the part, and up to this high, cannot be told from flat.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hidden_bowl_um: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relative_rise: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relative_waviness: Option<f64>,
    /// Where the highest point is.
    pub at_mm: [f64; 2],
    pub against: Reference,
    /// How many more layers it has at its present growth, if that is within `height.warn_layers`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layers_to_limit: Option<u32>,
}

/// Each part's last rises in micrometres, with their layers.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct RiseHistory(BTreeMap<String, Vec<(u32, f32)>>);

impl RiseHistory {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Takes in a rise, and gives its growth in micrometres a layer, if that is more than noise.
    /// It is Theil and Sen's median of slopes, which one odd layer does not move.
    fn growth_um(&mut self, part: &str, layer: u32, rise: &Rise) -> Option<f64> {
        let rises = self.0.entry(part.into()).or_default();
        rises.retain(|&(earlier, _)| earlier < layer);
        rises.push((layer, (rise.rise_mm * UM_PER_MM) as f32));
        rises.drain(..rises.len().saturating_sub(TREND_LAYERS));
        let slopes = rises.iter().enumerate().flat_map(|(index, &(to, after))| {
            let slope = move |&(from, before): &(u32, f32)| (after - before) / (to - from) as f32;
            rises[..index].iter().map(slope)
        });
        let growth_um = f64::from(median(slopes)?);
        let gain_um = growth_um * f64::from(layer - rises[0].0);
        let is_real = rise.is_above_noise() && 2.0 * gain_um > rise.noise_mm * UM_PER_MM;
        (is_real && rises.len() >= LEAST_TREND_LAYERS).then_some(growth_um)
    }
}

impl LayerResult {
    /// Adds the layer's height, or the reason for its lack. That lack changes no verdict.
    pub fn judge_height(
        &mut self,
        relief: Result<&Relief, &String>,
        config: &HeightConfig,
        parts: &[PartInfo],
        history: &mut RiseHistory,
    ) {
        let limit_um = config.max_rise_um.get().filter(|_| config.has_scale());
        let (mut causes, mut warnings, mut hidden) = (Vec::new(), Vec::new(), Vec::new());
        let rises = relief.iter().flat_map(|relief| &relief.rises);
        let rises =
            BTreeMap::from_iter(rises.map(|(&id, rise)| (&parts[usize::from(id)].name, rise)));
        for part in &mut self.parts {
            let rise = rises.get(&part.name);
            part.height = rise.map(|rise| PartHeight::new(rise, config.has_scale()));
            let (name, Some(limit_um), true) =
                (&part.name, limit_um, part.judged && relief.is_ok())
            else {
                continue;
            };
            if rise
                .is_none_or(|rise| rise.noise_mm * UM_PER_MM > limit_um && !rise.is_above_noise())
            {
                hidden.push(name.clone());
            }
            let (Some(rise), Some(height)) = (rise, &mut part.height) else {
                continue;
            };
            let rise_um = (rise.rise_mm * UM_PER_MM).round();
            let growth_um = history.growth_um(name, self.layer, rise);
            if rise_um > limit_um && rise.is_above_noise() {
                causes.push(cause(name, rise, [rise_um, limit_um]));
            } else if let Some(growth_um) = growth_um {
                let layers = ((limit_um - rise_um) / growth_um).ceil().max(1.0) as u32;
                if layers <= config.warn_layers {
                    height.layers_to_limit = Some(layers);
                    warnings.push(format!(
                        "the top of {name} has risen {rise_um} µm and gains {growth_um:.0} µm a \
                         layer: about {layers} {} left before the limit of {limit_um} µm",
                        if layers == 1 {
                            "layer is"
                        } else {
                            "layers are"
                        }
                    ));
                }
            }
        }
        causes.into_iter().for_each(|cause| self.add_cause(cause));
        self.notes.extend(warnings.iter().cloned());
        self.notes.extend(hidden.first().map(|name| {
            let others = match hidden.len() - 1 {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            format!("the height of {name}{others} is too uncertain to show a rise at the limit")
        }));
        (self.notes).extend(
            relief
                .err()
                .map(|why| format!("height was not measured: {why}")),
        );
        self.height = Some(LayerHeight {
            scaled: config.has_scale(),
            limit_um,
            unmeasured: relief.err().cloned(),
            warnings,
        });
    }
}

fn cause(name: &str, rise: &Rise, [rise_um, limit_um]: [f64; 2]) -> Cause {
    let base = match rise.against {
        Reference::Rim => "its rim",
        Reference::Powder => "the powder",
    };
    let what = format!(
        "the top of {name} has risen {rise_um} µm above {base} at {}",
        place(rise.at_mm)
    );
    let [x, y] = rise.at_mm;
    let bbox_mm = [x - MARK_MM, y - MARK_MM, x + MARK_MM, y + MARK_MM].map(|mm| rounded(mm, 2));
    Cause {
        part: Some(name.into()),
        ..Cause::past_limit(CauseKind::Rise, &what, [rise_um, limit_um], " µm").at(bbox_mm)
    }
}

impl PartHeight {
    fn new(rise: &Rise, has_scale: bool) -> Self {
        let um = |mm: f64| has_scale.then(|| rounded(mm * UM_PER_MM, 0));
        let relative = |mm: f64| (!has_scale).then(|| rounded(mm * UM_PER_MM, 0));
        Self {
            rise_um: um(rise.rise_mm),
            waviness_um: um(rise.waviness_mm),
            noise_um: um(rise.noise_mm),
            hidden_bowl_um: um(rise.bowl_mm),
            relative_rise: relative(rise.rise_mm),
            relative_waviness: relative(rise.waviness_mm),
            at_mm: rise.at_mm.map(|mm| rounded(mm, 2)),
            against: rise.against,
            layers_to_limit: None,
        }
    }
}
