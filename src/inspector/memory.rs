//! What is carried from layer to layer. Stored with each result, it lets a build resume.
//!
//! Reading it never fails. What cannot be read starts afresh, and the loss is told, since a daemon
//! that will not start watches nothing.

use std::collections::BTreeSet;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::gauge::{Baseline, Fixtures, RiseHistory, Tracker};
use crate::{advice, imaging};

/// Raise it when a stored field changes its meaning. A memory that names no version is of the first.
const VERSION: u64 = 2;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Memory {
    version: u64,
    pub(super) imaging: imaging::Memory,
    /// That of each field after the first.
    pub(super) later_fields: Vec<imaging::Memory>,
    pub(super) baseline: Baseline,
    pub(super) fixtures: Fixtures,
    pub(super) tracker: Tracker,
    pub(super) advice: advice::Memory,
    #[serde(skip_serializing_if = "RiseHistory::is_empty")]
    pub(super) rises: RiseHistory,
    /// The parts that the operator has stopped judging.
    pub(super) scrapped: BTreeSet<String>,
    /// Why some of what was stored could not be read.
    #[serde(skip)]
    loss: Option<String>,
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            version: VERSION,
            imaging: imaging::Memory::default(),
            later_fields: Vec::new(),
            baseline: Baseline::default(),
            fixtures: Fixtures::default(),
            tracker: Tracker::default(),
            advice: advice::Memory::default(),
            rises: RiseHistory::default(),
            scrapped: BTreeSet::new(),
            loss: None,
        }
    }
}

impl Memory {
    /// Says, once, why some of the stored memory was lost.
    pub fn take_loss(&mut self) -> Option<String> {
        self.loss.take()
    }

    /// Keeps new tracks from taking the number of a stored one.
    pub fn number_tracks_after(&mut self, last_id: u32) {
        self.tracker.number_after(last_id);
    }

    fn read(stored: &Value) -> Self {
        let version = stored.get("version").map_or(Some(1), Value::as_u64);
        if !stored.is_object() || version.is_none_or(|version| version > VERSION) {
            return Self {
                loss: Some("it is of a kind that this version does not know".into()),
                ..Self::default()
            };
        }
        let mut loss = None;
        Self {
            version: VERSION,
            imaging: read_field(stored, "imaging", &mut loss),
            later_fields: read_field(stored, "later_fields", &mut loss),
            baseline: read_field(stored, "baseline", &mut loss),
            fixtures: read_field(stored, "fixtures", &mut loss),
            tracker: read_field(stored, "tracker", &mut loss),
            advice: read_field(stored, "advice", &mut loss),
            rises: read_field(stored, "rises", &mut loss),
            scrapped: read_field(stored, "scrapped", &mut loss),
            loss,
        }
    }
}

/// A field that an earlier version did not have is no loss.
fn read_field<T: DeserializeOwned + Default>(
    stored: &Value,
    name: &str,
    loss: &mut Option<String>,
) -> T {
    let read = stored.get(name).map(T::deserialize).transpose();
    let read = read.map_err(|error| *loss = Some(format!("`{name}`: {error}")));
    read.ok().flatten().unwrap_or_default()
}

impl<'de> Deserialize<'de> for Memory {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Value::deserialize(input).map(|stored| Self::read(&stored))
    }
}
