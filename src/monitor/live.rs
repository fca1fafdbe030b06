//! What the pipeline's threads publish. Reading it never waits on the disk.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::link::Link;
use super::machine_status::MachineStatus;
use crate::acquire::ScanProgress;
use crate::store::{Alarm, Build, EventId, Shortfall, StoredResult, Tally};

pub(super) struct Live {
    pub ledger: LedgerView,
    pub link: Link,
    pub scan: Option<ScanProgress>,
    pub next_layer: u32,
    pub has_capture_ended: bool,
    /// A stored folder is on view, and nothing is being watched.
    pub is_read_only: bool,
    pub free_bytes: Option<u64>,
    /// The message to show while the disk is down to its reserve.
    pub low_disk: Option<String>,
    /// What is not being kept, and why.
    pub shortfalls: BTreeMap<Shortfall, String>,
    pub latencies_ms: RecentValues<1000>,
    /// When the judge took up what it is working on.
    pub busy_since: Option<Instant>,
    pub machine: Option<MachineStatus>,
    /// The last layer to come live and when its scan ended, until it is checked against the machine's log.
    pub unchecked_layer: Option<(u32, Instant)>,
}

/// The current build, as last committed.
#[derive(Clone)]
pub(super) struct LedgerView {
    pub build: Arc<Build>,
    pub tally: Tally,
    pub open_alarms: Vec<Alarm>,
    pub latest: Option<Arc<StoredResult>>,
    pub layer_period_s: Option<f64>,
    pub head: Head,
}

/// The ids of the data folder's last result and last log entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    pub event: EventId,
    pub action: u32,
}

/// A handle on [`Live`], for any thread to read or change it.
#[derive(Clone)]
pub(super) struct SharedLive(watch::Sender<Live>);

impl SharedLive {
    pub fn new(ledger: LedgerView) -> Self {
        Self(watch::Sender::new(Live {
            next_layer: ledger.build.first_layer,
            ledger,
            link: Link::default(),
            scan: None,
            has_capture_ended: false,
            is_read_only: false,
            free_bytes: None,
            low_disk: None,
            shortfalls: BTreeMap::new(),
            latencies_ms: RecentValues::default(),
            busy_since: None,
            machine: None,
            unchecked_layer: None,
        }))
    }

    pub fn read(&self) -> watch::Ref<'_, Live> {
        self.0.borrow()
    }

    /// Changes the state, and wakes the subscribers if `change` returns true.
    pub fn update(&self, change: impl FnOnce(&mut Live) -> bool) {
        self.0.send_if_modified(change);
    }

    pub fn announce(&self, change: impl FnOnce(&mut Live)) {
        self.0.send_modify(change);
    }

    /// For changes that can wait until a subscriber looks again.
    pub fn note(&self, change: impl FnOnce(&mut Live)) {
        self.update(|live| {
            change(live);
            false
        });
    }

    /// Says why `what` is not being kept, or with `None` that it is.
    pub fn set_shortfall(&self, what: Shortfall, cause: Option<String>) {
        if self.read().shortfalls.get(&what) == cause.as_ref() {
            return;
        }
        match &cause {
            Some(cause) => tracing::error!("no longer keeping the {what}: {cause}"),
            None => tracing::info!("keeping the {what} again"),
        }
        self.announce(|live| {
            live.shortfalls.remove(&what);
            live.shortfalls.extend(cause.map(|cause| (what, cause)));
        });
    }

    pub fn subscribe(&self) -> Subscription {
        Subscription(self.0.subscribe())
    }
}

/// Wakes its holder when there is something new. It queues nothing, so a slow holder costs nothing.
pub struct Subscription(watch::Receiver<Live>);

impl Subscription {
    /// Returns on a change since the last call, and after a second at most, as time alone changes the status.
    pub async fn changed(&mut self) {
        const HEARTBEAT: Duration = Duration::from_secs(1);
        if let Ok(Err(_closed)) = tokio::time::timeout(HEARTBEAT, self.0.changed()).await {
            tokio::time::sleep(HEARTBEAT).await;
        }
    }
}

/// The last `N` values of a measure.
#[derive(Default)]
pub(super) struct RecentValues<const N: usize>(VecDeque<f64>);

impl<const N: usize> RecentValues<N> {
    pub fn push(&mut self, value: f64) {
        if self.0.len() == N {
            self.0.pop_front();
        }
        self.0.push_back(value);
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// By nearest rank.
    pub fn percentile(&self, percent: usize) -> Option<f64> {
        let rank = (self.0.len() * percent).div_ceil(100).checked_sub(1)?;
        let mut values = Vec::from(self.0.clone());
        Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_values_are_forgotten() {
        let mut recent = RecentValues::<100>::default();
        assert_eq!(recent.percentile(50), None);
        (1..=150).rev().for_each(|value| recent.push(value.into()));
        assert_eq!(recent.percentile(50), Some(50.0));
        assert_eq!(recent.percentile(99), Some(99.0));
    }
}
