//! The clock that the assembler lacks: when a scan has stalled, and whether the logger is alive.

use std::time::{Duration, Instant};

use serde::Serialize;
use utoipa::ToSchema;

use super::settings::scan_timeout;
use super::{Assembler, Counters};
use crate::config::{Format, LoggerConfig};

/// An idle logger says hello each second, so this is three hellos missed.
const SILENCE: Duration = Duration::from_millis(3500);

/// What a logger that is connected is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Activity {
    /// It sends nothing that can be read.
    Silent,
    /// It is alive, and between scans.
    Idle,
    Scanning,
}

#[derive(Clone, Debug)]
pub struct Watch {
    timeout: Duration,
    /// A logger of bare samples says nothing between scans, so its silence is no fault.
    says_hello: bool,
    counters: Counters,
    /// When anything valid last came.
    heard_at: Option<Instant>,
    /// When the wait began, or a sample last came; `None` while nothing is awaited.
    progress_at: Option<Instant>,
    is_scanning: bool,
}

impl Watch {
    pub fn new(logger: &LoggerConfig) -> Self {
        Self {
            timeout: scan_timeout(logger),
            says_hello: logger.format == Format::Packets,
            counters: Counters::default(),
            heard_at: None,
            progress_at: None,
            is_scanning: false,
        }
    }

    /// Looks at the assembler after it was given what arrived at `now`, if anything did.
    /// True if it is time for [`Cue::TimeOut`](super::Cue::TimeOut).
    pub fn observe(&mut self, assembler: &Assembler, now: Instant) -> bool {
        let counters = assembler.counters();
        let before = std::mem::replace(&mut self.counters, counters);
        let has_samples = counters.samples != before.samples;
        if has_samples || counters.packets != before.packets {
            self.heard_at = Some(now);
        }
        let since = self.progress_at.filter(|_| !has_samples).unwrap_or(now);
        let is_overdue = now.duration_since(since) >= self.timeout && assembler.is_waiting();
        self.progress_at = (assembler.is_waiting() && !is_overdue).then_some(since);
        self.is_scanning = assembler.scan().is_some() && !is_overdue;
        is_overdue
    }

    pub fn activity(&self, now: Instant) -> Activity {
        match self.heard_at {
            None => Activity::Silent,
            Some(at) if self.says_hello && now.duration_since(at) > SILENCE => Activity::Silent,
            Some(_) if self.is_scanning => Activity::Scanning,
            Some(_) => Activity::Idle,
        }
    }
}
