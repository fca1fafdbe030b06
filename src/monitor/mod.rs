//! Wires the stages together, and keeps the state that HTTP and the notifiers show.
//!
//! ```text
//! port | capture ─ intake ─ judge ─ ledger ─ archivist
//!                  records  inspects commits, writes images,
//!                  frames            announces  thins old ones
//! ```

mod alarms;
mod banner;
mod ledger;
mod live;
mod operator;
mod recovery;
mod status;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

pub use banner::State;
pub use live::{Head, Subscription};
pub use operator::Refusal;
pub use status::{Activity, LinkState, Status};

use crate::config::Config;
use crate::raster::Frame;
use crate::store::{self, Action, ActionKind, Build, LogEntry, Store, StoredResult};
use ledger::Ledger;
use live::Board;

/// With one layer in hand for longer than this, the pipeline counts as stuck.
const STUCK_AFTER: Duration = Duration::from_secs(120);

/// A running pipeline, as seen from outside. Only [`Monitor::act`] and the store ever wait.
pub struct Monitor {
    config: Config,
    store: Arc<Store>,
    board: Board,
    ledger: Mutex<Ledger>,
}

impl Monitor {
    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    pub fn status(&self) -> Status {
        Status::new(&self.board.read(), store::now())
    }

    /// The current build.
    pub fn build(&self) -> Arc<Build> {
        self.board.read().ledger.build.clone()
    }

    /// The last result to be announced in the current build.
    pub fn latest(&self) -> Option<Arc<StoredResult>> {
        self.board.read().ledger.latest.clone()
    }

    /// The last event and action to be announced.
    pub fn head(&self) -> Head {
        self.board.read().ledger.head
    }

    pub fn subscribe(&self) -> Subscription {
        self.board.subscribe()
    }

    pub fn is_healthy(&self) -> bool {
        let busy_since = self.board.read().busy_since;
        busy_since.is_none_or(|since| since.elapsed() < STUCK_AFTER)
    }

    /// The scan in progress, scaled down.
    pub async fn scan_preview(&self) -> Option<Frame> {
        None
    }

    /// Carries out an operator's action, and waits until it is stored.
    pub fn act(&self, action: Action) -> Result<LogEntry, Refusal> {
        operator::validate(&action, &self.build())?;
        self.ledger().answer(action)
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().expect("a thread panicked in the ledger")
    }
}
