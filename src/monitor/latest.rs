//! The newest result, in brief and with its age.

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use crate::gauge::Verdict;
use crate::store::{EventId, StoredResult};

/// The last result to be announced in this build.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Latest {
    #[schema(value_type = u32)]
    pub event: EventId,
    pub layer: u32,
    pub verdict: Verdict,
    pub reasons: Vec<String>,
    /// Of each part whose rise is growing towards its limit.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    pub age_s: f64,
}

impl Latest {
    pub(super) fn new(stored: &StoredResult, now: Timestamp) -> Self {
        Self {
            event: stored.event,
            layer: stored.result.layer,
            verdict: stored.result.verdict,
            reasons: stored.result.reasons.clone(),
            warnings: (stored.result.height.as_ref()).map_or(Vec::new(), |it| it.warnings.clone()),
            at: stored.at,
            age_s: now.duration_since(stored.at).as_millis().max(0) as f64 / 1e3,
        }
    }
}
