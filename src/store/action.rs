//! The operator's log.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::BuildId;
use crate::config::Details;
use crate::machine;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ActionKind {
    Acknowledge,
    FalseAlarm,
    Note,
    StopJudging,
    ResumeJudging,
    CorrectLayer,
    NewBuild,
    /// Says what is to become of a part.
    Decide,
    /// Gives some of the build's details.
    Describe,
    /// Written by the daemon alone: a restart, a change of settings, a doubt about the layer number.
    Notice,
}

impl ActionKind {
    /// Whether it only adds to the record, and so can follow the end of its build.
    pub fn is_paperwork(self) -> bool {
        matches!(self, Self::Note | Self::Decide | Self::Describe)
    }
}

/// What is to become of a part. It changes no verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Decision {
    Accept,
    Examine,
    Reject,
}

/// Something that an operator does. Which fields it needs depends on its kind.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Action {
    pub kind: ActionKind,
    /// The build that it is meant for. Always there in the log.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub build: Option<BuildId>,
    /// Who did it, in their own words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// The alarm to close. An `acknowledge` without one closes every open alarm.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alarm: Option<u32>,
    /// The layer that it is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layer: Option<u32>,
    /// The part that it is about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<String>,
    /// The true number of the scan in progress, or else of the next one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_layer: Option<u32>,
    /// The new build's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decision: Option<Decision>,
    /// The details to change. An empty one is cleared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub details: Option<Box<Details>>,
    /// In a notice: the event in the machine's own log that it tells of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub machine: Option<machine::Event>,
}

impl Action {
    pub fn new(kind: ActionKind) -> Self {
        Self {
            kind,
            build: None,
            by: None,
            text: None,
            alarm: None,
            layer: None,
            part: None,
            next_layer: None,
            name: None,
            decision: None,
            details: None,
            machine: None,
        }
    }

    pub fn notice(text: String) -> Self {
        Self {
            text: Some(text),
            ..Self::new(ActionKind::Notice)
        }
    }
}

/// An action as it was stored.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct LogEntry {
    /// Counts from 1 in each data folder.
    pub id: u32,
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    #[serde(flatten)]
    pub action: Action,
}
