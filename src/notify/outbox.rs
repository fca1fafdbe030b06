//! One channel's place in the stored results. It is kept on disk, so a restart loses no message.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Weak};

use jiff::SignedDuration;

use super::message::{LayerMessage, StateMessage};
use crate::monitor::{Monitor, Subscription};
use crate::store::{self, EventId};

/// An older result is no news, and is passed over.
const MAX_AGE: SignedDuration = SignedDuration::from_hours(24);

/// How a channel is faring.
#[derive(Default)]
pub struct Progress {
    pub channel: &'static str,
    /// The last event that was dealt with.
    pub event: AtomicU32,
    pub failures: AtomicU64,
    /// The failures since the last success.
    pub recent_failures: AtomicU32,
}

#[derive(Debug, thiserror::Error)]
#[error("the monitor has stopped")]
pub(super) struct Stopped;

pub(super) struct Outbox {
    /// Weak, so that a receiver that hangs cannot keep the store open.
    monitor: Weak<Monitor>,
    subscription: Subscription,
    path: PathBuf,
    progress: Arc<Progress>,
}

impl Outbox {
    /// A channel that is new to the data folder starts with the next result.
    pub fn new(channel: &'static str, monitor: &Arc<Monitor>) -> Self {
        let path = monitor.store().folder().join(format!("{channel}.sent"));
        let head = monitor.head().event;
        let kept = fs::read_to_string(&path)
            .ok()
            .and_then(|text| text.trim().parse().ok());
        let outbox = Self {
            monitor: Arc::downgrade(monitor),
            subscription: monitor.subscribe(),
            path,
            progress: Arc::new(Progress {
                channel,
                ..Progress::default()
            }),
        };
        outbox.pass(kept.unwrap_or(head).min(head));
        outbox
    }

    pub fn progress(&self) -> &Arc<Progress> {
        &self.progress
    }

    pub fn state(&self) -> Result<StateMessage, Stopped> {
        let monitor = self.monitor.upgrade().ok_or(Stopped)?;
        Ok(StateMessage::new(
            &monitor.config().notify.machine,
            monitor.status(),
        ))
    }

    /// The oldest result that is still to be sent, if there is one.
    pub fn peek(&self) -> Result<Option<LayerMessage>, Stopped> {
        let monitor = self.monitor.upgrade().ok_or(Stopped)?;
        while self.progress.event.load(Relaxed) < monitor.head().event {
            match read(&monitor, self.progress.event.load(Relaxed)) {
                Ok(Some(message)) if store::now().duration_since(message.at) > MAX_AGE => {
                    self.pass(message.event)
                }
                Ok(message) => return Ok(message),
                Err(error) => {
                    self.note_failure(&format!("{error:#}"));
                    break;
                }
            }
        }
        Ok(None)
    }

    /// Returns when there may be something new.
    pub async fn wait(&mut self) {
        self.subscription.changed().await;
    }

    /// Moves on past `event`.
    pub fn pass(&self, event: EventId) {
        self.progress.event.store(event, Relaxed);
        // With the disk full, messages still go out. At worst a restart sends some again.
        let new = self.path.with_extension("new");
        let _ = fs::write(&new, format!("{event}\n")).and_then(|()| fs::rename(&new, &self.path));
    }

    pub fn note_success(&self) {
        if self.progress.recent_failures.swap(0, Relaxed) > 0 {
            tracing::info!("{}: delivering again", self.progress.channel);
        }
    }

    /// Gives the number of failures in a row. Only the first is logged.
    pub fn note_failure(&self, cause: &str) -> u32 {
        self.progress.failures.fetch_add(1, Relaxed);
        let in_a_row = self.progress.recent_failures.fetch_add(1, Relaxed) + 1;
        if in_a_row == 1 {
            tracing::warn!("{}: {cause}; trying again", self.progress.channel);
        }
        in_a_row
    }
}

fn read(monitor: &Monitor, after: EventId) -> anyhow::Result<Option<LayerMessage>> {
    let Some(stored) = monitor.store().events_after(after, 1)?.pop() else {
        return Ok(None);
    };
    let build = monitor.store().build(Some(stored.build))?;
    Ok(build.map(|build| LayerMessage::new(&monitor.config().notify.machine, &build, stored)))
}
