//! `[machine]`: the machine's own log, and what its items are called.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{Invalid, require_within};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct MachineConfig {
    /// An Arcam `.plg` file, or a folder whose newest one is followed.
    pub log: Option<PathBuf>,
    /// A log that has not grown for this long is stale.
    pub stale_after_s: f64,
    /// How far the layer number may be from the one that the log's height gives.
    pub tolerance_layers: u32,
    /// The least reading of the smoke detector that is an event.
    pub smoke_counts: f64,
    pub tags: MachineTags,
}

impl Default for MachineConfig {
    fn default() -> Self {
        Self {
            log: None,
            stale_after_s: 300.0,
            // The table may have gone down for the next layer before a scan is judged.
            tolerance_layers: 1,
            smoke_counts: 1.0,
            tags: MachineTags::default(),
        }
    }
}

impl MachineConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        require_within("machine.stale_after_s", self.stale_after_s, 1.0..=1e6)?;
        require_within("machine.smoke_counts", self.smoke_counts, 1e-6..=1e12)
    }
}

/// The names of the log's items. An empty one is not looked for.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct MachineTags {
    pub height: String,
    pub arc_trip: String,
    pub smoke: String,
    pub start: String,
    pub done: String,
    pub crashed: String,
    pub stopped: String,
}

impl Default for MachineTags {
    fn default() -> Self {
        Self {
            height: "Builds.State.CurrentBuild.CurrentHeight".into(),
            arc_trip: "OPC.PowerSupply.HighVoltage.ArcTrip".into(),
            smoke: "OPC.PowerSupply.SmokeDetector.Counts".into(),
            start: "Process.ProcessManager.StartProcess".into(),
            done: "Process.ProcessManager.BuildDone".into(),
            crashed: "Process.ProcessManager.BuildCrashed".into(),
            stopped: "Process.ProcessManager.StopProcess".into(),
        }
    }
}
