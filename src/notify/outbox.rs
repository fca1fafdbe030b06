//! One channel's place in the stored results or alarms. It is kept on disk, so a restart loses no message.

use std::fs;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Arc, Weak};
use std::time::Duration;

use anyhow::Context;
use jiff::SignedDuration;

use super::message::{Composer, Message, StateMessage};
use super::remedy::explain;
use crate::monitor::{Monitor, Subscription};
use crate::store::{self, Store};

/// An older message is skipped, as too late to act on.
const MAX_AGE: SignedDuration = SignedDuration::from_hours(24);

/// How a channel is faring.
#[derive(Default)]
pub struct Progress {
    pub channel: &'static str,
    feed: Feed,
    /// The last message of the feed that was sent or skipped.
    place: AtomicU32,
    pub failures: AtomicU64,
    /// The failures since the last success.
    pub recent_failures: AtomicU32,
}

impl Progress {
    /// How many results or alarms wait.
    pub fn backlog(&self, store: &Store) -> anyhow::Result<u32> {
        Ok((self.feed.length(store)?).saturating_sub(self.place.load(Relaxed)))
    }
}

/// What a channel tells of. Each is a sequence that runs through all of a data folder's builds.
#[derive(Clone, Copy, Default)]
pub(super) enum Feed {
    #[default]
    Layers,
    Alarms,
}

/// A message that is still to be sent.
pub(super) struct Pending {
    /// Counts from 1 in its feed.
    pub place: u32,
    pub message: Message,
    /// It is of an earlier layer, judged again after `run --amend`.
    pub is_judged_again: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("the monitor has stopped")]
pub(super) struct Stopped;

pub(super) struct Outbox {
    /// Weak, so that a receiver that hangs cannot keep the store open.
    monitor: Weak<Monitor>,
    subscription: Subscription,
    composer: Composer,
    path: PathBuf,
    progress: Arc<Progress>,
}

impl Outbox {
    /// A channel that is new to the data folder, or to the feed, starts with what comes next.
    pub fn new(
        channel: &'static str,
        feed: Feed,
        composer: Composer,
        monitor: &Arc<Monitor>,
    ) -> anyhow::Result<Self> {
        let path = monitor.store().folder().join(format!("{channel}.sent"));
        let length = feed.length(monitor.store())?;
        let text = fs::read_to_string(&path).unwrap_or_default();
        let kept = (text.trim().strip_prefix(feed.prefix())).and_then(|place| place.parse().ok());
        let outbox = Self {
            monitor: Arc::downgrade(monitor),
            subscription: monitor.subscribe(),
            composer,
            path,
            progress: Arc::new(Progress {
                channel,
                feed,
                ..Progress::default()
            }),
        };
        outbox.pass(kept.unwrap_or(length).min(length));
        Ok(outbox)
    }

    pub fn progress(&self) -> &Arc<Progress> {
        &self.progress
    }

    pub fn state(&self) -> Result<StateMessage, Stopped> {
        let monitor = self.monitor.upgrade().ok_or(Stopped)?;
        Ok(StateMessage::new(&self.composer.machine, monitor.status()))
    }

    /// The oldest message that is still to be sent, if there is one.
    pub fn peek(&self) -> Result<Option<Pending>, Stopped> {
        let monitor = self.monitor.upgrade().ok_or(Stopped)?;
        loop {
            let (feed, place) = (self.progress.feed, self.progress.place.load(Relaxed));
            match feed.after(place, &monitor, &self.composer) {
                Ok(Some(next)) if store::now().duration_since(next.message.at) > MAX_AGE => {
                    self.pass(next.place)
                }
                Ok(next) => return Ok(next),
                Err(error) => {
                    self.note_failure(&format!("{error:#}"));
                    return Ok(None);
                }
            }
        }
    }

    /// Returns when there may be something new.
    pub async fn wait(&mut self) {
        self.subscription.changed().await;
    }

    /// Moves on past `place`.
    pub fn pass(&self, place: u32) {
        self.progress.place.store(place, Relaxed);
        // With the disk full, messages still go out. At worst a restart sends some again.
        let new = self.path.with_extension("new");
        let text = format!("{}{place}\n", self.progress.feed.prefix());
        let _ = fs::write(&new, text).and_then(|()| fs::rename(&new, &self.path));
    }

    pub fn note_success(&self) {
        if self.progress.recent_failures.swap(0, Relaxed) > 0 {
            tracing::info!("{}: delivering again", self.progress.channel);
        }
    }

    /// Gives how long to wait before the next try: exponential backoff, from 0.5 s to 16 s.
    /// Only the first failure in a row is logged.
    pub fn note_failure(&self, cause: &str) -> Duration {
        self.progress.failures.fetch_add(1, Relaxed);
        let in_a_row = self.progress.recent_failures.fetch_add(1, Relaxed) + 1;
        if in_a_row == 1 {
            tracing::warn!(
                "{}: {}; trying again",
                self.progress.channel,
                explain(cause)
            );
        }
        Duration::from_millis(250 << in_a_row.clamp(1, 6))
    }
}

impl Feed {
    /// What comes before the place in a channel's file.
    fn prefix(self) -> &'static str {
        match self {
            Self::Layers => "",
            Self::Alarms => "alarm ",
        }
    }

    fn length(self, store: &Store) -> anyhow::Result<u32> {
        match self {
            Self::Layers => store.last_event(),
            Self::Alarms => store.alarm_count(),
        }
    }

    fn after(
        self,
        place: u32,
        monitor: &Monitor,
        composer: &Composer,
    ) -> anyhow::Result<Option<Pending>> {
        let store = monitor.store();
        let build = |id| {
            store
                .build(Some(id))?
                .with_context(|| format!("no build {id}"))
        };
        let next = match self {
            Self::Layers if place >= monitor.head().event => None,
            Self::Layers => store.events_after(place, 1)?.pop().map(|stored| {
                Ok(Pending {
                    place: stored.event,
                    is_judged_again: store.is_judged_again(&stored)?,
                    message: composer.layer(&build(stored.build)?, stored),
                })
            }),
            Self::Alarms => store.alarm_after(place)?.map(|(id, alarm)| {
                Ok(Pending {
                    place: place + 1,
                    is_judged_again: false,
                    message: composer.alarm(&build(id)?, alarm),
                })
            }),
        };
        next.transpose()
    }
}
