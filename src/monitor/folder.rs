//! The pipeline's first thread, where the frames come from image files and not from a logger.

use std::ops::ControlFlow::{self, Break, Continue};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::journal::Journal;
use super::link::{Activity, LinkState};
use super::mailbox::{Mailbox, Order, Task};
use super::stream::{Bookmark, Layer, NumberingWarning, Step};
use super::{Monitor, Refusal};
use crate::acquire::Counters;
use crate::folder::{Batch, Delivery, Entry, Pattern, Rules, Shot, Watcher};
use crate::reference::Design;
use crate::store::{Action, ActionKind, BuildId, Shortfall};

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// A large folder on a slow share is left alone for this many times as long as it took to list.
const REST_FOR_EACH_LOOK: u32 = 4;

/// A folder to follow.
pub struct Folder {
    pub path: PathBuf,
    pub pattern: Option<Pattern>,
}

pub(super) struct FolderIntake<'a> {
    monitor: &'a Monitor,
    mailbox: Mailbox,
    build: BuildId,
    bookmark: Bookmark,
}

/// What a live folder has, and a replay of images lacks.
struct WatchedFolder {
    watcher: Watcher,
    journal: Journal,
}

impl Folder {
    fn rules(&self, monitor: &Monitor) -> Rules {
        let layer_count = monitor.stack().layer_count();
        Rules::new(monitor.config(), layer_count, self.pattern.clone())
    }

    /// The layer that was taken after `bookmark`, read again.
    pub(super) fn shot_after(
        &self,
        monitor: &Monitor,
        build: BuildId,
        bookmark: &Bookmark,
    ) -> anyhow::Result<Option<Shot>> {
        let next = Journal::read(monitor.store(), build)?.find_map(|entry| match entry {
            Entry::Taken(taken) if taken.serial == bookmark.images + 1 => Some(taken),
            _ => None,
        });
        (next.map(|taken| taken.read_again(&self.path, &self.rules(monitor)))).transpose()
    }
}

impl<'a> FolderIntake<'a> {
    pub fn new(monitor: &'a Monitor, bookmark: Bookmark, mailbox: Mailbox) -> Self {
        Self {
            monitor,
            mailbox,
            build: monitor.build().id,
            bookmark,
        }
    }

    /// Follows the folder until told to stop.
    pub fn watch(mut self, folder: Folder) -> anyhow::Result<()> {
        let store = self.monitor.store();
        let (journal, entries) = Journal::resume(store, self.build, self.bookmark.images)?;
        for entry in &entries {
            if let Entry::Taken(taken) = entry {
                self.count(taken.has_frame());
            }
        }
        let watcher = Watcher::new(&folder.path, folder.rules(self.monitor), entries);
        let mut watch = WatchedFolder { watcher, journal };
        loop {
            let began = Instant::now();
            let looked = watch.watcher.look(began);
            let rest = LOOK_EVERY.max(REST_FOR_EACH_LOOK * began.elapsed());
            let failure = looked.err().map(|error| format!("{error:#}"));
            while let Some(delivery) = watch.watcher.take(began) {
                // The link goes first, so that whoever hears of a layer finds it up to date.
                self.publish(&folder.path, &watch.watcher, None);
                self.pass_on(delivery, &mut watch);
                if self.obey(Duration::ZERO, Some(&mut watch)).is_break() {
                    return Ok(());
                }
            }
            self.publish(&folder.path, &watch.watcher, failure);
            if self.obey(rest, Some(&mut watch)).is_break() {
                return Ok(());
            }
        }
    }

    /// Reads the files, and then takes orders until told to stop.
    pub fn replay(mut self, batch: Batch) -> anyhow::Result<()> {
        self.set_link(batch.path(), Activity::Idle, None);
        for shot in batch.shots() {
            self.send_shot(shot?, None);
            if self.obey(Duration::ZERO, None).is_break() {
                return Ok(());
            }
        }
        let ended = "every image has been read".into();
        self.set_link(Path::new(""), Activity::Disconnected, Some(ended));
        self.mailbox.send(Task::EndOfCapture);
        while self.obey(LOOK_EVERY, None).is_continue() {}
        Ok(())
    }

    fn pass_on(&mut self, delivery: Delivery, watch: &mut WatchedFolder) {
        match delivery {
            Delivery::Shot(shot, taken) => {
                self.bookmark.images = taken.serial;
                self.record(&mut watch.journal, &Entry::Taken(*taken));
                self.send_shot(*shot, Some(Instant::now()));
            }
            Delivery::NumberingWarning(message) => {
                let warning = NumberingWarning {
                    layer: watch.watcher.next_layer(),
                    message,
                    // Each restart finds the same file again.
                    is_recovered: true,
                };
                self.mailbox
                    .send(Task::Step(Step::NumberingWarning(warning)));
            }
        }
    }

    fn send_shot(&self, shot: Shot, read_at: Option<Instant>) {
        let has_frame = shot.scans.iter().any(Result::is_ok);
        self.count(has_frame);
        self.monitor.live.note(|live| {
            live.next_layer = live.next_layer.max(shot.layer + 1);
        });
        self.mailbox.send(Task::Step(Step::Layer(Box::new(Layer {
            number: shot.layer,
            other_size_px: None,
            ended_at: read_at.filter(|_| has_frame),
            scans: shot.scans,
            origin: shot.origin,
            bookmark: self.bookmark.clone(),
        }))));
    }

    fn count(&self, has_frame: bool) {
        self.monitor.live.note(|live| match has_frame {
            true => live.link.counters.frames += 1,
            false => live.link.counters.frames_lost += 1,
        });
    }

    /// Carries out an order, if one comes within `wait`.
    fn obey(&mut self, wait: Duration, watch: Option<&mut WatchedFolder>) -> ControlFlow<()> {
        match self.mailbox.orders.recv_timeout(wait) {
            Ok(Order::Act(action, reply)) => {
                let outcome = self.carry_out(&action, watch);
                self.mailbox.conclude(action, outcome, reply);
            }
            Ok(Order::Stop) => return Break(()),
            // A file has no scan in progress.
            Ok(Order::Preview(_)) | Err(_) => {}
        }
        Continue(())
    }

    /// Gives the id of the build that the action starts, if it does.
    fn carry_out(
        &mut self,
        action: &Action,
        watch: Option<&mut WatchedFolder>,
    ) -> Result<Option<BuildId>, Refusal> {
        Refusal::unless_current(action, self.build)?;
        if let Some(part) = action.part.clone() {
            let judged = action.kind == ActionKind::ResumeJudging;
            self.mailbox.send(Task::Step(Step::Judge { part, judged }));
            return Ok(None);
        }
        let Some(WatchedFolder { watcher, journal }) = watch else {
            let cause = "these images are not live: their names decide the layers";
            return Err(Refusal::Conflict(cause.into()));
        };
        if let Some(next_layer) = action.next_layer {
            self.record(journal, &watcher.correct(next_layer));
            self.monitor.live.note(|live| live.next_layer = next_layer);
            return Ok(None);
        }
        self.monitor.store().delete_recording(self.build + 1)?;
        let (fresh, _) = Journal::resume(self.monitor.store(), self.build + 1, 0)?;
        let earlier = watcher.start_again()?;
        (*journal, self.build, self.bookmark) = (fresh, self.build + 1, Bookmark::default());
        self.record(journal, &earlier);
        (self.monitor.live).note(|live| live.link.counters = Counters::default());
        Ok(Some(self.build))
    }

    fn record(&self, journal: &mut Journal, entry: &Entry) {
        let failure = journal.append(entry).err().map(|error| error.to_string());
        (self.monitor.live).set_shortfall(Shortfall::Recording, failure);
    }

    /// `failure` is why the folder cannot be listed.
    fn publish(&self, folder: &Path, watcher: &Watcher, failure: Option<String>) {
        let activity = match failure {
            Some(_) => Activity::Disconnected,
            None if watcher.is_misled() => Activity::Silent,
            None => Activity::Idle,
        };
        self.set_link(
            folder,
            activity,
            failure.or(watcher.remark().map(Into::into)),
        );
        (self.monitor.live).note(|live| live.next_layer = watcher.next_layer());
    }

    fn set_link(&self, source: &Path, activity: Activity, cause: Option<String>) {
        let is_news = {
            let link = &self.monitor.live.read().link;
            (link.activity, &link.cause) != (activity, &cause)
        };
        if !is_news {
            return;
        }
        if let Some(cause) = &cause {
            tracing::info!("{cause}");
        }
        self.monitor.live.announce(|live| {
            let link = &mut live.link;
            (link.state, link.port) = match activity {
                Activity::Disconnected => (LinkState::Disconnected, None),
                _ => (LinkState::Connected, Some(source.display().to_string())),
            };
            (link.activity, link.cause) = (activity, cause);
        });
    }
}
