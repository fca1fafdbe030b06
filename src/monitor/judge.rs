//! The pipeline's second thread: inspects each layer, and posts its result.

use std::sync::Arc;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender};

use super::disk_worker::DiskJob;
use super::ledger::Posting;
use super::mailbox::Task;
use super::stream::{Layer, Resumption, Step};
use super::{Monitor, Observer};
use crate::inspector::{Inspector, Memory};
use crate::store::{Action, BuildId, LogEntry};

/// How many frames may wait to be judged.
pub(super) const QUEUE_LAYERS: usize = 2;

pub(super) struct Judge<'a> {
    pub monitor: &'a Monitor,
    pub inspector: Inspector,
    pub jobs: Sender<DiskJob>,
    pub observer: Observer,
}

impl Judge<'_> {
    pub fn run(mut self, tasks: Receiver<Task>) -> anyhow::Result<()> {
        let shared = &self.monitor.live;
        for task in tasks {
            shared.note(|live| live.busy_since = Some(Instant::now()));
            self.perform(task)?;
            shared.note(|live| live.busy_since = None);
        }
        Ok(())
    }

    fn perform(&mut self, task: Task) -> anyhow::Result<()> {
        match task {
            Task::Step(Step::Layer(layer)) => self.judge(*layer)?,
            Task::Step(Step::NumberingWarning(warning)) => {
                self.monitor.ledger().warn_of_numbering(warning)?
            }
            Task::Step(Step::Judge { part, judged }) => {
                self.inspector.set_judged(&part, judged);
                self.monitor.ledger().set_judged(&part, judged)?;
            }
            Task::Log {
                action,
                new_build,
                reply,
            } => {
                let entry = match new_build {
                    Some(id) => self.start_build(id, action)?,
                    None => self.monitor.ledger().log(action)?,
                };
                let _ = reply.send(Ok(entry));
            }
            Task::EndOfCapture => {
                (self.monitor.live).announce(|live| live.has_capture_ended = true)
            }
        }
        Ok(())
    }

    fn judge(&mut self, layer: Layer) -> anyhow::Result<()> {
        let mut inspection = self.inspector.inspect(layer.number, layer.scans);
        (self.inspector).note_scanned_size(layer.other_size_px, &mut inspection.result);
        layer.origin.mark(&mut inspection.result);
        let images = Arc::new(inspection.images);
        let stored = self.monitor.ledger().post(Posting {
            result: inspection.result,
            tracks: &inspection.tracks,
            images: images.clone(),
            resumption: Resumption {
                bookmark: layer.bookmark,
                memory: self.inspector.memory().clone(),
            },
            frame_ended_at: layer.ended_at,
        })?;
        (self.observer)(&stored.result, &images)?;
        // If the disk worker has failed, the order to stop is on its way.
        let _ = self.jobs.send(DiskJob::Write(stored, images));
        Ok(())
    }

    fn start_build(&mut self, id: BuildId, action: Action) -> anyhow::Result<LogEntry> {
        // Wait for the old build's images, since a crash would restore only the current build's.
        let (done, drained) = crossbeam_channel::bounded(0);
        let _ = self.jobs.send(DiskJob::Drain(done));
        let _ = drained.recv();
        self.inspector = self.monitor.inspector(Memory::default());
        self.monitor.ledger().start_build(id, action)
    }
}
