//! A monitor with no pipeline, which shows a stored folder and changes nothing in it.

use std::sync::{Arc, Mutex};

use anyhow::Context;

use super::Monitor;
use super::ledger::Ledger;
use crate::config::{Config, HttpConfig, ImagingConfig};
use crate::reference::Stack;
use crate::store::{Build, Store};

impl Monitor {
    /// It has the default configuration, and no models.
    pub fn viewing(store: Store, http: HttpConfig) -> anyhow::Result<Self> {
        let build = newest_build(&store)?;
        let config = Config {
            http,
            ..Config::with_imaging(ImagingConfig::on(build.grid()))
        };
        let store = Arc::new(store);
        let ledger = Ledger::open(store.clone(), build)?;
        let monitor = Self {
            stack: Arc::new(Stack::open(&config)?),
            config,
            store,
            live: ledger.live().clone(),
            ledger: Mutex::new(ledger),
            orders: crossbeam_channel::unbounded().0,
        };
        monitor.live.note(|live| live.is_read_only = true);
        monitor.note_next_layer();
        Ok(monitor)
    }

    /// Shows what a daemon has stored in the folder since the last call.
    pub fn catch_up_with_store(&self) -> anyhow::Result<()> {
        let head = self.head();
        if (self.store.last_event()?, self.store.last_action()?) != (head.event, head.action) {
            let fresh = Ledger::open(self.store.clone(), newest_build(&self.store)?)?;
            let view = fresh.live().read().ledger.clone();
            self.live.announce(|live| live.ledger = view);
            self.note_next_layer();
        }
        Ok(())
    }

    fn note_next_layer(&self) {
        let next = self.latest().map(|latest| latest.result.layer + 1);
        let next = next.unwrap_or(self.build().first_layer);
        self.live.note(|live| live.next_layer = next);
    }
}

fn newest_build(store: &Store) -> anyhow::Result<Build> {
    let folder = store.folder().display();
    (store.build(None)?).with_context(|| format!("{folder} has no build yet"))
}
