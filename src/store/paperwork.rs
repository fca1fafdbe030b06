//! What people say of a build: its details, and the decision on each part.
//!
//! Both are read from the log, which keeps every earlier entry, with who made it and when.

use super::{ActionKind, BuildId, LogEntry, Store};
use crate::config::Details;

impl Store {
    /// The configuration's details, with what was typed since over them.
    pub fn details(&self, build: BuildId) -> anyhow::Result<Details> {
        let mut details = Details::default();
        let configured = self.setup(build)?.config["details"].take();
        details.update(serde_json::from_value::<Option<_>>(configured)?.unwrap_or_default());
        let log = self.actions(build)?.into_iter();
        log.filter_map(|entry| entry.action.details)
            .for_each(|typed| details.update(*typed));
        Ok(details)
    }

    /// The last decision on each part that has one, oldest first.
    pub fn decisions(&self, build: BuildId) -> anyhow::Result<Vec<LogEntry>> {
        let mut standing: Vec<LogEntry> = Vec::new();
        for entry in self.actions(build)? {
            if entry.action.kind == ActionKind::Decide {
                standing.retain(|earlier| earlier.action.part != entry.action.part);
                standing.push(entry);
            }
        }
        Ok(standing)
    }
}
