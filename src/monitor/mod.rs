//! Wires the stages together, and keeps the state that HTTP and the notifiers show.
//!
//! ```text
//! port | capture | folder ─ intake ─ judge ─ ledger ─ disk worker
//!                           records  inspects commits, writes images,
//!                           frames            announces  thins old ones
//! ```

mod alarms;
mod arrivals;
mod banner;
mod capture;
mod causes;
mod configured;
mod disk_worker;
#[cfg(test)]
mod fixtures;
mod folder;
mod forecast;
mod head_start;
mod intake;
mod journal;
mod judge;
mod latest;
mod ledger;
mod link;
mod live;
mod lookout;
mod machine;
mod machine_status;
mod mailbox;
mod operator;
mod pipeline;
mod recovery;
mod refusal;
mod replay;
mod setup_changes;
mod start;
mod status;
mod stream;
mod viewer;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::anyhow;
use crossbeam_channel::Sender;

pub use arrivals::ArrivalQueue;
pub use banner::State;
pub use capture::Capture;
pub use folder::Folder;
pub use forecast::foresee_start;
pub use link::Activity;
pub use live::{Head, Subscription};
pub use lookout::Lookout;
pub use pipeline::{Input, Pipeline};
pub use refusal::Refusal;
pub use replay::replay;
pub use start::Start;
pub use status::Status;

use crate::acquire::Settings;
use crate::config::Config;
use crate::gauge::LayerResult;
use crate::inspector::{Inspector, LayerImages, Memory};
use crate::raster::Frame;
use crate::reference::{Design, Stack};
use crate::store::{self, Build, Store, StoredResult};
use ledger::Ledger;
use live::SharedLive;
use mailbox::Order;

/// With one layer in hand for longer than this, the pipeline counts as stuck.
const STUCK_AFTER: Duration = Duration::from_secs(120);

/// Is shown each layer once it is announced. The next layer waits for it.
pub type Observer = Box<dyn FnMut(&LayerResult, &LayerImages) -> anyhow::Result<()> + Send>;

/// A running pipeline, as seen from outside.
pub struct Monitor {
    config: Config,
    stack: Arc<Stack>,
    store: Arc<Store>,
    live: SharedLive,
    ledger: Mutex<Ledger>,
    orders: Sender<Order>,
}

impl Monitor {
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The design that is configured now.
    pub fn stack(&self) -> &Arc<Stack> {
        &self.stack
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    pub fn status(&self) -> Status {
        Status::new(&self.live.read(), store::now())
    }

    /// The current build.
    pub fn build(&self) -> Arc<Build> {
        self.live.read().ledger.build.clone()
    }

    /// The last result to be announced in the current build.
    pub fn latest(&self) -> Option<Arc<StoredResult>> {
        self.live.read().ledger.latest.clone()
    }

    /// The last event and action to be announced.
    pub fn head(&self) -> Head {
        self.live.read().ledger.head
    }

    pub fn subscribe(&self) -> Subscription {
        self.live.subscribe()
    }

    pub fn is_healthy(&self) -> bool {
        let busy_since = self.live.read().busy_since;
        busy_since.is_none_or(|since| since.elapsed() < STUCK_AFTER)
    }

    pub fn has_capture_ended(&self) -> bool {
        self.live.read().has_capture_ended
    }

    /// The scan in progress, scaled down. Waits for the intake.
    pub fn scan_preview(&self) -> Option<Frame> {
        self.ask(Order::Preview)?
    }

    fn ask<T>(&self, order: impl FnOnce(Sender<T>) -> Order) -> Option<T> {
        let (reply, answer) = crossbeam_channel::bounded(1);
        self.orders.send(order(reply)).ok()?;
        answer.recv().ok()
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().expect("a thread panicked in the ledger")
    }

    fn settings(&self) -> Settings {
        Settings::new(&self.config, self.stack.layer_count())
    }

    fn inspector(&self, memory: Memory) -> Inspector {
        Inspector::new(&self.config, self.stack.clone(), memory)
    }
}

/// What a thread gave, with a panic as an error.
fn joined(outcome: std::thread::Result<anyhow::Result<()>>) -> anyhow::Result<()> {
    outcome.map_err(|_| anyhow!("a thread panicked, which is a fault in ebmon"))?
}
