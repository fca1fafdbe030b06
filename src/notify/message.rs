//! The JSON that receivers get.

use jiff::Timestamp;
use serde::Serialize;

use crate::gauge::{LayerResult, Verdict};
use crate::monitor::{Activity, State, Status};
use crate::store::{Build, BuildId, EventId, StoredResult, VerdictCounts};

/// Brokers drop a client that sends too large a message, so long lists are cut to this.
const MAX_LISTED: usize = 100;

#[derive(Serialize)]
struct BuildName {
    id: BuildId,
    name: String,
}

impl From<&Build> for BuildName {
    fn from(build: &Build) -> Self {
        Self {
            id: build.id,
            name: build.name.clone(),
        }
    }
}

/// A layer's result, with where and when it was found.
#[derive(Serialize)]
pub struct LayerMessage {
    machine: String,
    build: BuildName,
    pub event: EventId,
    pub at: Timestamp,
    /// One line for a chat service.
    text: String,
    finding_count: usize,
    #[serde(flatten)]
    pub result: LayerResult,
}

impl LayerMessage {
    pub fn new(
        machine: &str,
        build: &Build,
        StoredResult {
            event,
            at,
            mut result,
            ..
        }: StoredResult,
    ) -> Self {
        let finding_count = result.findings.len();
        result.findings.truncate(MAX_LISTED);
        result.reasons.truncate(MAX_LISTED);
        let reason = result
            .reasons
            .first()
            .map_or(String::new(), |reason| format!(": {reason}"));
        let text = format!(
            "{machine}, {}, layer {}: {}{reason}",
            build.name,
            result.layer,
            result.verdict.as_str()
        );
        Self {
            machine: machine.into(),
            build: build.into(),
            event,
            at,
            // Chat services take these three for markup, such as a mention of everyone.
            text: quick_xml::escape::partial_escape(&text).into_owned(),
            finding_count,
            result,
        }
    }
}

/// The banner, and little more, so that it changes only when something happens.
#[derive(Serialize)]
pub struct StateMessage {
    machine: String,
    online: bool,
    state: State,
    reason: String,
    #[serde(flatten)]
    details: Option<Details>,
}

#[derive(Serialize)]
struct Details {
    build: BuildName,
    layer_count: u32,
    layer: Option<u32>,
    verdict: Option<Verdict>,
    at: Option<Timestamp>,
    verdicts: VerdictCounts,
    open_alarms: usize,
    link: Activity,
}

impl StateMessage {
    pub fn new(machine: &str, status: Status) -> Self {
        let latest = status.latest.as_ref();
        let details = Details {
            build: (&*status.build).into(),
            layer_count: status.build.layer_count,
            layer: latest.map(|latest| latest.layer),
            verdict: latest.map(|latest| latest.verdict),
            at: latest.map(|latest| latest.at),
            verdicts: status.verdicts,
            open_alarms: status.open_alarms,
            link: status.link.activity,
        };
        Self {
            machine: machine.into(),
            online: true,
            state: status.state,
            reason: status.reason,
            details: Some(details),
        }
    }

    /// The last will. It replaces the state itself, so that no old go looks current.
    pub fn offline(machine: &str) -> Self {
        Self {
            machine: machine.into(),
            online: false,
            state: State::NotWatching,
            reason: "ebmon is not connected to the broker".into(),
            details: None,
        }
    }
}

pub fn to_json(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("a message has only text for keys")
}
