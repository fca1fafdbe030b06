//! An alarm as it is stored and served. The monitor decides when to raise one.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Something that needs an operator. It stays open until one answers it.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Alarm {
    /// Counts from 1 in each build.
    pub id: u32,
    pub kind: AlarmKind,
    pub state: AlarmState,
    #[schema(value_type = String, format = DateTime)]
    pub raised_at: Timestamp,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub closed_at: Option<Timestamp>,
    pub first_layer: u32,
    pub last_layer: u32,
    pub message: String,
    /// Empty but for a no-go since the build was last amended.
    pub causes: Vec<Cause>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum AlarmKind {
    NoGo,
    /// Layers that could not be judged.
    #[serde(rename = "unseen")]
    Unknown,
    /// The layer number may be wrong.
    Numbering,
    /// The logger of a running build is unplugged or silent, or a layer is overdue.
    LostSight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum AlarmState {
    Open,
    Acknowledged,
    FalseAlarm,
    /// It was open when the set-up was amended, and its layers were judged again.
    Superseded,
}

/// What made a layer a no-go: a track in one part, or else a whole part, or else the whole frame.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Cause {
    /// Absent in the alarms of version 0.1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub kind: Option<crate::gauge::CauseKind>,
    pub track: Option<u32>,
    pub part: Option<String>,
    /// The track's largest area in one layer while the alarm was open.
    pub area_mm2: f64,
}
