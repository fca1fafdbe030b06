//! What is known of the link to the logger.

use std::time::Instant;

use serde::Serialize;
use utoipa::ToSchema;

use super::capture::HEAD_BYTES;
use crate::acquire::{self, Assembler, Counters, LoggerInfo, Watch};
use crate::config::{Format, LoggerConfig};

#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct Link {
    pub state: LinkState,
    pub activity: Activity,
    /// The port that is open.
    pub port: Option<String>,
    /// Why there is no connection, or why what comes cannot be read.
    pub cause: Option<String>,
    pub logger: Option<LoggerInfo>,
    pub counters: Counters,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LinkState {
    Connected,
    #[default]
    Disconnected,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Activity {
    #[default]
    Disconnected,
    /// The port is open, and nothing valid comes.
    Silent,
    Idle,
    Scanning,
}

impl From<acquire::Activity> for Activity {
    fn from(activity: acquire::Activity) -> Self {
        match activity {
            acquire::Activity::Silent => Self::Silent,
            acquire::Activity::Idle => Self::Idle,
            acquire::Activity::Scanning => Self::Scanning,
        }
    }
}

pub(super) struct LinkWatch {
    watch: Watch,
    port: Option<String>,
    cause: Option<String>,
    format: Format,
    /// The first bytes since connecting, which show whether the format is wrong.
    head: Vec<u8>,
}

impl LinkWatch {
    pub fn new(config: &LoggerConfig) -> Self {
        Self {
            watch: Watch::new(config),
            port: None,
            cause: None,
            format: config.format,
            head: Vec::new(),
        }
    }

    pub fn connect(&mut self, port: String) {
        (self.port, self.cause) = (Some(port), None);
        self.head.clear();
    }

    /// Returns whether it had been connected.
    pub fn disconnect(&mut self, reason: String) -> bool {
        self.cause = Some(reason);
        self.port.take().is_some()
    }

    /// Looks at bytes that `assembler` has been given, until it is clear whether they can be read.
    pub fn examine(&mut self, bytes: &[u8], assembler: &Assembler) {
        if self.head.len() >= HEAD_BYTES {
            return;
        }
        self.head.extend(bytes);
        if self.head.len() < HEAD_BYTES {
            return;
        }
        let counters = assembler.counters();
        let readable = match counters.packets + counters.samples {
            0 => acquire::diagnose(&self.head, assembler),
            _ => acquire::check_format(&self.head, self.format),
        };
        if let Err(why) = readable {
            let cause = self.cause.insert(format!("the logger's stream {why}"));
            tracing::warn!("{cause}");
        }
    }

    /// Whether the scan in progress has stalled, after what arrived at `now`.
    pub fn has_stalled(&mut self, assembler: &Assembler, now: Instant) -> bool {
        self.watch.observe(assembler, now)
    }

    pub fn status(&self, assembler: &Assembler, now: Instant) -> Link {
        let (state, activity) = match self.port {
            Some(_) => (LinkState::Connected, self.watch.activity(now).into()),
            None => (LinkState::Disconnected, Activity::Disconnected),
        };
        Link {
            state,
            activity,
            port: self.port.clone(),
            cause: self.cause.clone(),
            logger: assembler.logger(),
            counters: assembler.counters(),
        }
    }
}
