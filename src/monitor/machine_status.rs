//! The machine's log, as the status shows it.

use std::time::Instant;

use serde::Serialize;
use utoipa::ToSchema;

/// What is known from the machine's own log.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct MachineStatus {
    /// The file that is followed, or the configured path.
    pub log: String,
    pub state: LogState,
    /// The last height that it gave.
    pub height_mm: Option<f64>,
    /// The layer at that height.
    pub layer: Option<u32>,
    /// The last layer whose number was checked against the height.
    pub checked_layer: Option<u32>,
    /// In the current build.
    pub arc_trips: usize,
    pub smoke_events: usize,
    /// When it goes stale. The status decides, since the follower may hang on a network share.
    #[serde(skip)]
    pub(super) fresh_until: Option<Instant>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LogState {
    Following,
    /// It has not grown for `machine.stale_after_s`.
    Stale,
    /// It cannot be read.
    #[default]
    Missing,
}

impl MachineStatus {
    /// A copy whose `state` allows for the time that has passed.
    pub(super) fn now(&self) -> Self {
        let is_fresh = self.fresh_until.is_some_and(|until| Instant::now() < until);
        let state = match self.state {
            LogState::Missing => LogState::Missing,
            _ if is_fresh => LogState::Following,
            _ => LogState::Stale,
        };
        Self {
            state,
            ..self.clone()
        }
    }
}
