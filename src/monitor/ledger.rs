//! The current build's results, alarms and log. Every change is committed first, and announced second.

use std::sync::Arc;
use std::time::Instant;

use super::alarms::Alarms;
use super::live::{Head, LedgerView, RecentValues, SharedLive};
use super::refusal::Refusal;
use super::stream::{NumberingWarning, Resumption};
use crate::gauge::{LayerResult, Track};
use crate::inspector::LayerImages;
use crate::store::{
    self, Action, ActionKind, AlarmKind, AlarmState, Build, BuildId, EventId, LogEntry, Setup,
    Shortfall, Store, StoredResult, Tally, Transaction,
};

/// The usual time between layers is the median of this many.
const PERIODS: usize = 15;

pub(super) struct Ledger {
    store: Arc<Store>,
    live: SharedLive,
    current: BuildState,
    head: Head,
    /// The last event whose images the disk worker has finished with.
    archived: EventId,
}

/// What is kept in memory of one build.
struct BuildState {
    build: Arc<Build>,
    tally: Tally,
    alarms: Alarms,
    latest: Option<Arc<StoredResult>>,
    periods_s: RecentValues<PERIODS>,
}

/// A judged layer, on its way into the store.
pub(super) struct Posting<'a> {
    pub result: LayerResult,
    pub tracks: &'a [Track],
    pub images: Arc<LayerImages>,
    pub resumption: Resumption,
    /// When the frame's last byte arrived, if there was a frame and it came live.
    pub frame_ended_at: Option<Instant>,
}

impl Ledger {
    /// Takes up a build that is in the store.
    pub fn open(store: Arc<Store>, build: Build) -> anyhow::Result<Self> {
        let current = BuildState::read(&store, build)?;
        let head = Head {
            event: store.last_event()?,
            action: store.last_action()?,
        };
        Ok(Self {
            live: SharedLive::new(current.view(head)),
            store,
            current,
            head,
            archived: 0,
        })
    }

    pub fn live(&self) -> &SharedLive {
        &self.live
    }

    pub fn post(&mut self, posting: Posting) -> anyhow::Result<Arc<StoredResult>> {
        let build = self.current.build.clone();
        let stored = Arc::new(StoredResult {
            event: self.head.event + 1,
            build: build.id,
            take: self.store.next_take(build.id, posting.result.layer)?,
            at: store::now(),
            result: posting.result,
        });
        self.store.hold_images(stored.slot(), posting.images);
        self.current.count(&self.store, &stored)?;
        if let Some(logger) = &self.live.read().link.logger {
            self.current.tally.note_logger(&logger.name);
        }

        let mut changes = self.transaction();
        changes.add_result(&stored);
        changes.put_tally(&self.current.tally);
        changes.put_checkpoint(stored.event, &posting.resumption);
        changes.drop_checkpoints_before(self.archived);
        (posting.tracks.iter()).for_each(|track| changes.put_track(track));
        for alarm in (self.current.alarms).observe(&stored.result, stored.at) {
            changes.put_alarm(&alarm);
        }
        self.commit(changes)?;

        self.head.event = stored.event;
        self.current.note_arrival(stored.clone());
        if let Some(ended) = posting.frame_ended_at {
            let latency_ms = ended.elapsed().as_micros() as f64 / 1e3;
            self.live.note(|live| {
                live.latencies_ms.push(latency_ms);
                live.unchecked_layer = Some((stored.result.layer, ended));
            });
        }
        self.announce();
        Ok(stored)
    }

    /// Closes alarms, as acknowledged or as false.
    pub fn answer(&mut self, mut action: Action) -> Result<LogEntry, Refusal> {
        Refusal::unless_current(&action, self.current.build.id)?;
        if let Some(id) = action.alarm {
            let alarm = self.current.alarms.get(id);
            let alarm = alarm.ok_or_else(|| Refusal::NotFound(format!("no alarm {id}")))?;
            action.layer.get_or_insert(alarm.first_layer);
        }
        let state = match action.kind {
            ActionKind::FalseAlarm => AlarmState::FalseAlarm,
            _ => AlarmState::Acknowledged,
        };
        let mut changes = self.transaction();
        for alarm in self.current.alarms.close(action.alarm, state, store::now()) {
            changes.put_alarm(&alarm);
        }
        Ok(self.log_with(action, changes)?)
    }

    /// Logs an action that the pipeline has carried out, or a notice.
    pub fn log(&mut self, action: Action) -> anyhow::Result<LogEntry> {
        self.log_in(self.current.build.id, action)
    }

    /// Adds to the log of any build.
    pub fn log_in(&mut self, build: BuildId, action: Action) -> anyhow::Result<LogEntry> {
        self.log_with(action, Transaction::new(build))
    }

    pub fn set_judged(&mut self, part: &str, judged: bool) -> anyhow::Result<()> {
        self.current.tally.set_judged(part, judged);
        let mut changes = self.transaction();
        changes.put_tally(&self.current.tally);
        self.commit(changes)?;
        self.announce();
        Ok(())
    }

    /// Tells the operator that the numbering is in doubt, unless they have just been told.
    pub fn warn_of_numbering(&mut self, warning: NumberingWarning) -> anyhow::Result<()> {
        let NumberingWarning { layer, message, .. } = warning;
        let said = self.current.alarms.with_message(&message);
        if said.is_some_and(|alarm| alarm.state == AlarmState::Open || warning.is_recovered) {
            return Ok(());
        }
        self.warn(AlarmKind::Numbering, layer, message)
    }

    /// Raises an alarm that no layer's result gives, and logs it.
    pub fn warn(&mut self, kind: AlarmKind, layer: u32, message: String) -> anyhow::Result<()> {
        tracing::warn!("{message}");
        let alarm = (self.current.alarms).warn(kind, layer, message.clone(), store::now());
        let mut changes = self.transaction();
        changes.put_alarm(&alarm);
        let notice = Action {
            layer: Some(layer),
            alarm: Some(alarm.id),
            ..Action::notice(message)
        };
        self.log_with(notice, changes).map(drop)
    }

    /// Starts the build `id`, with the same set-up.
    pub fn start_build(&mut self, id: BuildId, action: Action) -> anyhow::Result<LogEntry> {
        let ended = &self.current.build;
        let setup = self.store.setup(ended.id)?;
        let build = Build {
            id,
            name: action.name.clone().unwrap_or_else(|| ended.name.clone()),
            started_at: store::now(),
            ..Build::clone(ended)
        };
        self.commit(with_first_records(Transaction::new(id), &build, &setup))?;
        self.current = BuildState::read(&self.store, build)?;
        self.log(action)
    }

    /// Lets the next commit drop the checkpoints before `event`, whose images need no recovery.
    pub fn note_archived(&mut self, event: EventId) {
        self.archived = event;
    }

    /// Tries again to commit what the disk refused, if anything.
    pub fn retry_commit(&mut self) -> anyhow::Result<()> {
        self.commit(self.transaction())
    }

    fn log_with(&mut self, action: Action, mut changes: Transaction) -> anyhow::Result<LogEntry> {
        let entry = LogEntry {
            id: self.head.action + 1,
            at: store::now(),
            action: Action {
                build: Some(changes.build()),
                ..action
            },
        };
        changes.add_entry(&entry);
        self.commit(changes)?;
        self.head.action = entry.id;
        self.announce();
        Ok(entry)
    }

    fn transaction(&self) -> Transaction {
        Transaction::new(self.current.build.id)
    }

    fn commit(&self, changes: Transaction) -> anyhow::Result<()> {
        let refusal = self.store.commit(changes)?;
        self.live.set_shortfall(Shortfall::Results, refusal);
        Ok(())
    }

    fn announce(&self) {
        let view = self.current.view(self.head);
        self.live.announce(|live| live.ledger = view);
    }
}

/// Adds the records that a build starts with.
pub(super) fn with_first_records(
    mut changes: Transaction,
    build: &Build,
    setup: &Setup,
) -> Transaction {
    changes.put_build(build, setup);
    changes.put_tally(&Tally::new(build));
    changes.put_checkpoint(0, &Resumption::default());
    changes
}

impl BuildState {
    fn read(store: &Store, build: Build) -> anyhow::Result<Self> {
        let recent = store.recent(build.id, PERIODS as u32 + 1)?;
        let results = recent.iter().map(|stored| &stored.result);
        let mut state = Self {
            tally: store.tally(build.id)?,
            alarms: Alarms::resume(store.alarms(build.id)?, results),
            build: Arc::new(build),
            latest: None,
            periods_s: RecentValues::default(),
        };
        for stored in recent.into_iter().rev() {
            state.note_arrival(Arc::new(stored));
        }
        Ok(state)
    }

    /// Adds a result to the tally, in place of any that its layer had.
    fn count(&mut self, store: &Store, new: &StoredResult) -> anyhow::Result<()> {
        if new.take > 1 && store.layer(new.build, new.result.layer)?.is_some() {
            self.tally = self.tally.cleared();
            for stored in store.each_layer(self.build.id) {
                let result = stored?.result;
                if result.layer != new.result.layer {
                    self.tally.add(&result);
                }
            }
        }
        self.tally.add(&new.result);
        Ok(())
    }

    fn note_arrival(&mut self, stored: Arc<StoredResult>) {
        // Layers with no frame are announced in a burst, which says nothing of the pace.
        if let Some(previous) = &self.latest
            && previous.result.has_frame()
            && stored.result.has_frame()
        {
            let period = stored.at.duration_since(previous.at);
            self.periods_s.push(period.as_millis().max(0) as f64 / 1e3);
        }
        self.latest = Some(stored);
    }

    fn view(&self, head: Head) -> LedgerView {
        LedgerView {
            build: self.build.clone(),
            tally: self.tally.clone(),
            open_alarms: self.alarms.open().cloned().collect(),
            latest: self.latest.clone(),
            layer_period_s: self.periods_s.percentile(50),
            head,
        }
    }
}
