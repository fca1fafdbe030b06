//! The causes that keep a layer from being a go. The verdict, the alarms and every view read these.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Verdict;
use crate::reference::PartId;

/// One reason why a layer is not a go.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
#[schema(as = LayerCause)]
pub struct Cause {
    pub kind: CauseKind,
    /// What it makes of the layer: a no-go, or unknown.
    pub verdict: Verdict,
    /// Null for a cause that belongs to the powder or to the whole frame.
    pub part: Option<String>,
    /// The track, if the cause is a finding.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub track: Option<u32>,
    /// What was measured and what is allowed, in the unit of the limit's key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<f64>,
    /// `[x_min, y_min, x_max, y_max]`, if it has a place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bbox_mm: Option<[f64; 4]>,
    /// The same in words, as in `reasons`.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum CauseKind {
    /// A finding is over `no_go_area_mm2`.
    Finding,
    PersistentFinding,
    Porous,
    Bulging,
    Dull,
    BrightPatch,
    Unmelted,
    Porosity,
    MeanEdge,
    WorstEdge,
    Jump,
    Drift,
    Contrast,
    /// A part has risen past `height.max_rise_um`.
    Rise,
    /// This and the rest make a layer unknown.
    NoFrame,
    Coverage,
    /// The frame shows too little to be judged.
    Signal,
    /// A hole in the frame could hide a no-go.
    Hidden,
    OffScan,
}

impl CauseKind {
    pub fn verdict(self) -> Verdict {
        match self {
            Self::NoFrame | Self::Coverage | Self::Signal | Self::Hidden | Self::OffScan => {
                Verdict::Unknown
            }
            _ => Verdict::NoGo,
        }
    }

    /// Whether it holds for every part, though it names none.
    fn is_of_every_part(self) -> bool {
        matches!(
            self,
            Self::Jump | Self::Drift | Self::Contrast | Self::NoFrame | Self::Signal
        )
    }
}

impl fmt::Display for CauseKind {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Finding => "finding",
            Self::PersistentFinding => "persistent finding",
            Self::Porous => "porous surface",
            Self::Bulging => "bulging surface",
            Self::Dull => "dull surface",
            Self::BrightPatch => "bright patch",
            Self::Unmelted => "unmelted share",
            Self::Porosity => "porosity",
            Self::MeanEdge => "mean edge deviation",
            Self::WorstEdge => "worst edge deviation",
            Self::Jump => "jump",
            Self::Drift => "drift",
            Self::Contrast => "faded contrast",
            Self::Rise => "rise",
            Self::NoFrame => "no frame",
            Self::Coverage => "lost samples",
            Self::Signal => "poor signal",
            Self::Hidden => "hole in the frame",
            Self::OffScan => "outside the scan",
        })
    }
}

impl Cause {
    pub fn new(kind: CauseKind, text: String) -> Self {
        Self {
            kind,
            verdict: kind.verdict(),
            part: None,
            track: None,
            value: None,
            limit: None,
            bbox_mm: None,
            text,
        }
    }

    /// A `value` that is past its `limit`. `what` says so in words, and the limit follows in `unit`.
    pub(super) fn past_limit(
        kind: CauseKind,
        what: &str,
        [value, limit]: [f64; 2],
        unit: &str,
    ) -> Self {
        Self {
            value: Some(crate::format::rounded(value, 4)),
            limit: Some(limit),
            ..Self::new(kind, format!("{what}; the limit is {limit}{unit}"))
        }
    }

    pub(super) fn at(self, bbox_mm: [f64; 4]) -> Self {
        Self {
            bbox_mm: Some(bbox_mm),
            ..self
        }
    }

    pub(super) fn against(self, part: Option<PartId>) -> Objection {
        Objection { part, cause: self }
    }
}

/// A cause, while its part is still a number.
pub(super) struct Objection {
    pub part: Option<PartId>,
    pub cause: Cause,
}

impl Objection {
    pub fn is_of_every_part(&self) -> bool {
        self.part.is_none() && self.cause.kind.is_of_every_part()
    }
}
