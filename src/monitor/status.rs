//! The status, as served and published.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use super::banner::{Banner, State};
use super::latest::Latest;
use super::link::Link;
use super::live::Live;
use super::machine_status::MachineStatus;
use crate::acquire::ScanProgress;
use crate::store::{Alarm, Build, PartState, Shortfall, VerdictCounts};

/// The status is sent every second, so it lists no more alarms than this.
const MAX_ALARMS_OF_A_KIND: usize = 50;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Status {
    pub version: &'static str,
    #[schema(value_type = String, format = DateTime)]
    pub time: Timestamp,
    /// Changes with every result, alarm, action and new build.
    pub revision: u64,
    pub state: State,
    pub reason: String,
    /// Whether the layers being built are being judged.
    pub watching: bool,
    pub why_not_watching: Option<String>,
    pub overdue: bool,
    /// The design's last layer has been judged, or the capture has ended.
    pub finished: bool,
    /// A stored folder is on view, and no action is taken.
    pub read_only: bool,
    /// The median of the recent times from one frame to the next.
    pub layer_period_s: Option<f64>,
    /// The layer that the scan in progress, or else the next one, is taken for.
    pub next_layer: u32,
    #[schema(value_type = Build)]
    pub build: Arc<Build>,
    pub latest: Option<Latest>,
    pub verdicts: VerdictCounts,
    pub parts: Vec<PartState>,
    /// The newest 50 open alarms of each kind, oldest first.
    pub alarms: Vec<Alarm>,
    pub open_alarms: usize,
    pub link: Link,
    pub scan: Option<ScanProgress>,
    pub storage: Storage,
    pub latency: Option<Latency>,
    /// Null without `machine.log`.
    pub machine: Option<MachineStatus>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Storage {
    pub free_bytes: Option<u64>,
    pub not_kept: Vec<Shortfall>,
    /// Why the first of `not_kept` is not.
    pub cause: Option<String>,
}

/// The time from the arrival of a frame's last byte to its event.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Latency {
    /// How many frames it is taken over: the last 1,000 at most.
    pub frames: usize,
    pub median_ms: f64,
    pub p99_ms: f64,
}

impl Status {
    pub(super) fn new(live: &Live, time: Timestamp) -> Self {
        let ledger = &live.ledger;
        let latest = (ledger.latest.as_deref()).map(|stored| Latest::new(stored, time));
        let banner = Banner::new(live, latest.as_ref());
        Self {
            version: env!("CARGO_PKG_VERSION"),
            time,
            revision: u64::from(ledger.head.event) + u64::from(ledger.head.action),
            state: banner.state,
            reason: banner.reason,
            watching: banner.why_not_watching.is_none(),
            why_not_watching: banner.why_not_watching,
            overdue: banner.overdue,
            finished: banner.finished,
            read_only: live.is_read_only,
            layer_period_s: ledger.layer_period_s,
            next_layer: live.next_layer,
            build: ledger.build.clone(),
            latest,
            verdicts: ledger.tally.verdicts,
            parts: ledger.tally.parts.clone(),
            alarms: newest_of_each_kind(&ledger.open_alarms),
            open_alarms: ledger.open_alarms.len(),
            link: live.link.clone(),
            scan: live.scan,
            storage: Storage {
                free_bytes: live.free_bytes,
                not_kept: live.shortfalls.keys().copied().collect(),
                cause: live.shortfalls.values().next().cloned(),
            },
            latency: Latency::new(live),
            machine: live.machine.as_ref().map(MachineStatus::now),
        }
    }
}

/// No flood of lesser alarms may push an open no-go out of the status.
fn newest_of_each_kind(alarms: &[Alarm]) -> Vec<Alarm> {
    let mut counts = HashMap::new();
    let has_room = |alarm: &&Alarm| {
        let count = counts.entry(alarm.kind).or_insert(0);
        *count += 1;
        *count <= MAX_ALARMS_OF_A_KIND
    };
    let mut listed: Vec<_> = alarms.iter().rev().filter(has_room).cloned().collect();
    listed.reverse();
    listed
}

impl Latency {
    fn new(live: &Live) -> Option<Self> {
        Some(Self {
            frames: live.latencies_ms.count(),
            median_ms: live.latencies_ms.percentile(50)?,
            p99_ms: live.latencies_ms.percentile(99)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{self, AlarmKind, AlarmState};

    #[test]
    fn an_old_no_go_is_listed_however_many_other_alarms_follow() {
        let alarm = |id| Alarm {
            id,
            kind: if id == 1 {
                AlarmKind::NoGo
            } else {
                AlarmKind::Unknown
            },
            state: AlarmState::Open,
            raised_at: store::now(),
            closed_at: None,
            first_layer: id,
            last_layer: id,
            message: String::new(),
            causes: Vec::new(),
        };
        let listed = newest_of_each_kind(&Vec::from_iter((1..=200).map(alarm)));
        let ids = listed.iter().map(|alarm| alarm.id);
        assert!(ids.eq(std::iter::once(1).chain(151..=200)));
    }
}
