//! The JSON that receivers get.

use std::fmt;

use jiff::Timestamp;
use serde::Serialize;

use crate::gauge::{LayerResult, Verdict};
use crate::monitor::{Activity, State, Status};
use crate::store::{self, Alarm, AlarmKind, Build, BuildId, EventId, StoredResult, VerdictCounts};

/// Brokers drop a client that sends too large a message, so long lists are cut to this.
const MAX_LISTED: usize = 100;

#[derive(Serialize)]
pub struct BuildName {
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

/// Writes messages in this daemon's name.
#[derive(Clone)]
pub struct Composer {
    pub machine: String,
    /// Ends in a slash.
    pub page_url: String,
}

#[derive(Serialize)]
pub struct Message {
    machine: String,
    pub at: Timestamp,
    #[serde(flatten)]
    pub headline: Headline,
    #[serde(flatten)]
    pub subject: Subject,
}

/// All that a chat service shows.
#[derive(Serialize)]
pub struct Headline {
    /// ASCII, with nothing that a user typed.
    #[serde(skip)]
    pub title: String,
    #[serde(serialize_with = "without_markup")]
    pub text: String,
    pub link: String,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Subject {
    Layer {
        build: BuildName,
        event: EventId,
        finding_count: usize,
        #[serde(flatten)]
        result: Box<LayerResult>,
    },
    Alarm {
        build: BuildName,
        layer: u32,
        alarm: Alarm,
    },
    Test {
        test: bool,
    },
}

impl Composer {
    pub fn layer(&self, build: &Build, stored: StoredResult) -> Message {
        let mut result = Box::new(stored.result);
        let finding_count = result.findings.len();
        result.findings.truncate(MAX_LISTED);
        result.reasons.truncate(MAX_LISTED);
        let (verdict, reason) = (result.verdict.as_str(), result.reasons.first());
        let headline = self.headline(build, result.layer, verdict, reason);
        let subject = Subject::Layer {
            build: build.into(),
            event: stored.event,
            finding_count,
            result,
        };
        self.message(stored.at, headline, subject)
    }

    pub fn alarm(&self, build: &Build, mut alarm: Alarm) -> Message {
        alarm.causes.truncate(MAX_LISTED);
        let state = match alarm.kind {
            AlarmKind::NoGo => "no-go",
            AlarmKind::Unknown => "unknown",
            AlarmKind::Numbering => "number in doubt",
            AlarmKind::LostSight => "not watching",
        };
        let (at, layer) = (alarm.raised_at, alarm.first_layer);
        let mut headline = self.headline(build, layer, state, Some(&alarm.message));
        if matches!(alarm.kind, AlarmKind::Numbering | AlarmKind::LostSight) {
            // Their layer has no result to show.
            headline.link.clone_from(&self.page_url);
        }
        let build = build.into();
        self.message(
            at,
            headline,
            Subject::Alarm {
                build,
                layer,
                alarm,
            },
        )
    }

    pub fn test(&self) -> Message {
        let headline = Headline {
            title: "Test message".into(),
            text: format!(
                "{}: a test message from ebmon; nothing is wrong",
                self.machine
            ),
            link: self.page_url.clone(),
        };
        self.message(store::now(), headline, Subject::Test { test: true })
    }

    fn headline(&self, build: &Build, layer: u32, state: &str, why: Option<&String>) -> Headline {
        let why = why.map_or(String::new(), |why| format!(": {why}"));
        Headline {
            title: format!("Layer {layer}: {state}"),
            text: format!(
                "{}, {}, layer {layer}: {state}{why}",
                self.machine, build.name
            ),
            link: format!("{}#build={}&layer={layer}", self.page_url, build.id),
        }
    }

    fn message(&self, at: Timestamp, headline: Headline, subject: Subject) -> Message {
        Message {
            machine: self.machine.clone(),
            at,
            headline,
            subject,
        }
    }
}

impl Message {
    /// That of the layer that it announces, if it announces one.
    pub fn verdict(&self) -> Option<Verdict> {
        match &self.subject {
            Subject::Layer { result, .. } => Some(result.verdict),
            _ => None,
        }
    }

    pub fn is_test(&self) -> bool {
        matches!(self.subject, Subject::Test { .. })
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Layer { result, .. } => write!(out, "layer {}", result.layer),
            Self::Alarm { alarm, .. } => write!(out, "alarm {}", alarm.id),
            Self::Test { .. } => out.write_str("the test"),
        }
    }
}

/// Chat services take `&`, `<` and `>` for markup, such as a mention of everyone.
fn without_markup<S: serde::Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&quick_xml::escape::partial_escape(text))
}

/// The banner, and little more, so that it changes only when something happens.
#[derive(Serialize)]
pub struct StateMessage {
    machine: String,
    online: bool,
    state: State,
    reason: String,
    #[serde(flatten)]
    progress: Option<BuildProgress>,
}

#[derive(Serialize)]
struct BuildProgress {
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
        let progress = BuildProgress {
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
            progress: Some(progress),
        }
    }

    /// The last will. It replaces the state itself, so that no old go looks current.
    pub fn offline(machine: &str) -> Self {
        Self {
            machine: machine.into(),
            online: false,
            state: State::NotWatching,
            reason: "ebmon is not connected to the broker".into(),
            progress: None,
        }
    }
}

pub fn to_json(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("a message has only text for keys")
}
