//! What the gauge says of a layer: the JSON that is printed, stored and served.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Cause, LayerHeight, PartHeight};
use crate::config::Advice;
pub use crate::imaging::{FieldResult, Signal, Transform};

/// A judgement. The order is by gravity, so the verdict on a whole is the greatest of its parts'.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Go,
    /// Not seen well enough to judge.
    Unknown,
    NoGo,
}

impl Verdict {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Go => "go",
            Self::Unknown => "unknown",
            Self::NoGo => "no-go",
        }
    }
}

/// One layer's result.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct LayerResult {
    pub layer: u32,
    /// The height of the layer's top.
    pub z_mm: f64,
    pub verdict: Verdict,
    /// Why the layer is not a go, gravest first.
    pub reasons: Vec<String>,
    /// The same for a program, and in full.
    #[serde(default)]
    pub causes: Vec<Cause>,
    /// Likely mistakes in the set-up, to be corrected together. The first reason tells of them.
    #[serde(default)]
    pub advice: Vec<Advice>,
    /// The share of the frame that arrived, from 0 to 1.
    pub coverage: f64,
    /// The summed area of the `missing` findings.
    pub missing_mm2: f64,
    /// The summed area of the `excess` findings.
    pub excess_mm2: f64,
    /// Largest first.
    pub findings: Vec<Finding>,
    /// What the operator should know, though it does not decide the verdict.
    pub notes: Vec<String>,
    /// Each part that has a section or a finding in this layer.
    pub parts: Vec<PartResult>,
    /// How the frame lay on the reference; null if there was no usable frame.
    pub transform: Option<Transform>,
    /// The levels in the frame; null if there was no usable frame.
    pub signal: Option<Signal>,
    /// Each of the layer's scans, if it has several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields: Vec<FieldResult>,
    /// Absent unless the set-up measures height, and a frame arrived.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub height: Option<LayerHeight>,
    /// The image file that was judged, with its page if it has several; absent for a logger's frame.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

impl LayerResult {
    /// Whether any of the layer was scanned and arrived.
    pub fn has_frame(&self) -> bool {
        self.coverage > 0.0
    }

    /// Gives the result this advice in place of any that it has. The verdict stays.
    pub fn advise(&mut self, advice: Vec<Advice>) {
        let replaced = ..usize::from(!self.advice.is_empty());
        self.reasons.splice(replaced, Advice::sentence(&advice));
        self.advice = advice;
    }
}

/// A region that differs from the design beyond tolerance.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Finding {
    pub kind: FindingKind,
    pub area_mm2: f64,
    pub centre_mm: [f64; 2],
    /// `[x_min, y_min, x_max, y_max]`
    pub bbox_mm: [f64; 4],
    /// The part that it is in or touches; null for excess out in the powder.
    pub part: Option<String>,
    /// The other parts that an excess touches, and counts against.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub also: Vec<String>,
    pub class: FindingClass,
    /// Whether this finding makes the layer a no-go.
    pub no_go: bool,
    /// The track that it belongs to. Findings with one cause share a track.
    pub track: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FindingKind {
    /// Should be solid, and is not.
    Missing,
    /// Solid where powder should be.
    Excess,
}

/// The likely cause of a finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FindingClass {
    Pore,
    UnfusedArea,
    /// Too little powder was spread, or the rake drew a streak.
    ShortFeed,
    FallenMetallisation,
    LostFeature,
    DisplacedPart,
    /// Struts or walls with too little of their section.
    ThinFeature,
    /// Struts or walls with too much.
    ThickFeature,
    ClosedChannel,
}

/// One part's result in one layer.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct PartResult {
    pub name: String,
    pub verdict: Verdict,
    /// False for a part that is scrapped, or wholly ignored: it no longer counts for the layer.
    pub judged: bool,
    /// The area of its section as designed.
    pub nominal_mm2: f64,
    pub missing_mm2: f64,
    pub excess_mm2: f64,
    /// The share of its section that is unmelted in pieces that are each too small for a no-go.
    pub porosity_percent: f64,
    /// The share that is unmelted, in pieces of any size.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unmelted_percent: Option<f64>,
    /// How much of its section was not seen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unseen_mm2: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub surface: Option<SurfaceShares>,
    /// Its melt's contrast beside the plate's; absent, as is its texture, where it has no wide melt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub melt_percent: Option<f64>,
    /// The unevenness of its melt beyond the sensor's noise, as a share of the contrast.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub texture_percent: Option<f64>,
    /// The area of its thin features beside the design's; absent where it has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub thin_section_percent: Option<f64>,
    /// Null where none of its edge was seen.
    pub edge: Option<EdgeDeviation>,
    /// Absent unless its height was measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub height: Option<PartHeight>,
}

/// The shares of a part's section that lie in regions of each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct SurfaceShares {
    pub porous_percent: f64,
    /// Patches that are brighter than the melt count as bulging.
    pub bulging_percent: f64,
    pub dull_percent: f64,
}

/// How far a part's edge lies from its design.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct EdgeDeviation {
    pub mean_mm: f64,
    pub worst_mm: f64,
    /// The mean with its sign: positive where the part is oversize.
    pub signed_mm: f64,
}

/// One cause, followed through the layers.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Track {
    /// Counts from 1 in each build.
    pub id: u32,
    pub kind: FindingKind,
    pub class: FindingClass,
    pub part: Option<String>,
    pub first_layer: u32,
    pub last_layer: u32,
    /// From the bottom of its first layer to the top of its last.
    pub depth_mm: f64,
    pub volume_mm3: f64,
    /// Its largest area in any one layer.
    pub max_area_mm2: f64,
    /// The layer in which it had that area.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub largest_layer: Option<u32>,
    /// `[x_min, y_min, x_max, y_max]` over all of its layers.
    pub bbox_mm: [f64; 4],
    /// Whether it has made any layer a no-go.
    pub no_go: bool,
    pub state: TrackState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TrackState {
    /// It was there when its place was last seen.
    Open,
    /// A later layer showed its place without it. It may still lie buried in the part.
    Healed,
}

#[cfg(test)]
impl PartResult {
    /// A sound part of 10 mm², as version 0.1 gave it.
    pub fn go(name: &str) -> Self {
        let stored = serde_json::json!({
            "name": name, "verdict": "go", "judged": true, "nominal_mm2": 10.0,
            "missing_mm2": 0.0, "excess_mm2": 0.0, "porosity_percent": 0.0,
        });
        serde_json::from_value(stored).unwrap()
    }
}

#[cfg(test)]
impl LayerResult {
    /// The result for a layer of which nothing is known.
    pub fn unknown(layer: u32, z_mm: f64, reason: impl Into<String>) -> Self {
        Self {
            layer,
            z_mm,
            verdict: Verdict::Unknown,
            reasons: vec![reason.into()],
            causes: Vec::new(),
            coverage: 0.0,
            missing_mm2: 0.0,
            excess_mm2: 0.0,
            findings: Vec::new(),
            notes: Vec::new(),
            parts: Vec::new(),
            transform: None,
            signal: None,
            fields: Vec::new(),
            file: None,
            height: None,
            advice: Vec::new(),
        }
    }
}
