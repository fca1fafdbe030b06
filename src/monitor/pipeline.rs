//! Starts and stops the pipeline's threads.

use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};

use crossbeam_channel::{Sender, bounded};

use super::configured::ConfiguredBuild;
use super::disk_worker::{self, DiskWorker};
use super::folder::{Folder, FolderIntake};
use super::intake::Intake;
use super::judge::{self, Judge};
use super::ledger::Ledger;
use super::mailbox::{Mailbox, Order};
use super::start::Start;
use super::{ArrivalQueue, Capture, Monitor, Observer, joined, recovery};
use crate::config::Config;
use crate::folder::Batch;
use crate::reference::Stack;
use crate::store::{Action, Store};

pub enum Input {
    Live { queue: ArrivalQueue, start: Start },
    Capture(Box<Capture>),
    Folder { folder: Folder, start: Start },
    Images(Box<Batch>),
}

/// The running threads. If one ends, so do the others.
pub struct Pipeline {
    monitor: Arc<Monitor>,
    threads: Vec<JoinHandle<anyhow::Result<()>>>,
}

impl Pipeline {
    /// Resumes or starts the configured build in `store`.
    pub fn start(
        config: Config,
        stack: Arc<Stack>,
        store: Store,
        input: Input,
        observer: Observer,
    ) -> anyhow::Result<Self> {
        let (capture, start) = match &input {
            Input::Live { start, .. } | Input::Folder { start, .. } => (None, *start),
            Input::Capture(capture) => (Some(capture.path()), Start::NewBuild),
            Input::Images(batch) => (Some(batch.path()), Start::NewBuild),
        };
        let started = ConfiguredBuild::new(&config, &stack, capture)?.start_in(&store, start)?;
        let store = Arc::new(store);
        let mut ledger = Ledger::open(store.clone(), started.build)?;
        if let Some(notice) = started.notice {
            tracing::info!("{notice}");
            ledger.log(Action::notice(notice))?;
        }
        let (order_sender, orders) = crossbeam_channel::unbounded();
        let monitor = Arc::new(Monitor {
            config,
            stack,
            store,
            live: ledger.live().clone(),
            ledger: Mutex::new(ledger),
            orders: order_sender,
        });

        let folder = match &input {
            Input::Folder { folder, .. } => Some(folder),
            _ => None,
        };
        let resumption = recovery::recover(&monitor, monitor.build().id, folder)?;
        let mut inspector = monitor.inspector(resumption.memory);
        for part in monitor.status().parts {
            inspector.set_judged(&part.name, part.judged);
        }
        // A layer of several fields takes as much memory as that many layers of one.
        let fields = monitor.config().imaging.field_count() as usize;
        let (task_sender, tasks) = bounded(judge::QUEUE_LAYERS / fields);
        let (job_sender, jobs) = bounded(disk_worker::QUEUE_LAYERS / fields);
        let threads = vec![
            spawn("disk worker", &monitor, |monitor| {
                DiskWorker::new(monitor).run(jobs)
            })?,
            spawn("judge", &monitor, |monitor| {
                let judge = Judge {
                    monitor,
                    inspector,
                    jobs: job_sender,
                    observer,
                };
                judge.run(tasks)
            })?,
            spawn("intake", &monitor, |monitor| {
                let at = resumption.bookmark;
                let mailbox = Mailbox {
                    orders,
                    tasks: task_sender,
                };
                match input {
                    Input::Live { queue, .. } => Intake::new(monitor, at, mailbox).watch(queue),
                    Input::Capture(capture) => Intake::new(monitor, at, mailbox).replay(*capture),
                    Input::Folder { folder, .. } => {
                        FolderIntake::new(monitor, at, mailbox).watch(folder)
                    }
                    Input::Images(batch) => FolderIntake::new(monitor, at, mailbox).replay(*batch),
                }
            })?,
        ];
        Ok(Self { monitor, threads })
    }

    pub fn monitor(&self) -> &Arc<Monitor> {
        &self.monitor
    }

    /// Whether it has ended by itself. [`Self::stop`] then gives the cause.
    pub fn has_failed(&self) -> bool {
        self.threads.iter().any(JoinHandle::is_finished)
    }

    /// Finishes the layers in hand and their writes.
    pub fn stop(self) -> anyhow::Result<()> {
        let _ = self.monitor.orders.send(Order::Stop);
        let outcomes: Vec<_> = self.threads.into_iter().map(JoinHandle::join).collect();
        outcomes.into_iter().try_for_each(joined)
    }
}

/// Stops the intake, after which each later thread finishes its queue and ends.
struct StopOnDrop(Sender<Order>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        let _ = self.0.send(Order::Stop);
    }
}

fn spawn(
    name: &str,
    monitor: &Arc<Monitor>,
    work: impl FnOnce(&Monitor) -> anyhow::Result<()> + Send + 'static,
) -> std::io::Result<JoinHandle<anyhow::Result<()>>> {
    let monitor = monitor.clone();
    Builder::new().name(name.into()).spawn(move || {
        let _stop = StopOnDrop(monitor.orders.clone());
        work(&monitor)
    })
}
