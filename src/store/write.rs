//! Changes to the database.

use rusqlite::types::Value;
use serde::Serialize;

use super::database::Statement;
use super::settings::SettingsRecord;
use super::summary::Figures;
use super::{
    Alarm, Amendment, Build, BuildId, EventId, LogEntry, Setup, Store, StoredResult, Tally,
};
use crate::gauge::Track;

/// Changes to one build that are stored all together or not at all.
pub struct Transaction {
    build: BuildId,
    statements: Vec<Statement>,
}

impl Transaction {
    pub fn new(build: BuildId) -> Self {
        Self {
            build,
            statements: Vec::new(),
        }
    }

    pub fn build(&self) -> BuildId {
        self.build
    }

    /// Also stores the version and the settings, as those that judge the results from now on.
    pub fn put_build(&mut self, build: &Build, setup: &Setup) {
        self.push(
            "INSERT INTO builds VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET body = ?2, setup = ?3",
            [json(build), json(setup)],
        );
        let record = SettingsRecord {
            version: build.version.clone(),
            config: setup.config.clone(),
            is_from_format_1: false,
        };
        self.push(
            "REPLACE INTO settings
             SELECT ?1, (SELECT coalesce(max(event), 0) FROM results WHERE build = ?1), ?2, ?3
             WHERE ?3 IS NOT
                 (SELECT body FROM settings WHERE build = ?1 ORDER BY after_event DESC LIMIT 1)",
            [super::now().to_string().into(), json(&record)],
        );
    }

    /// Ends the standing of the results so far, and forgets what was made of them.
    pub fn amend(&mut self, amendment: &Amendment) {
        self.push(
            "INSERT INTO amendments (build, after_event, body) VALUES (?, ?, ?)",
            [amendment.after_event.into(), json(amendment)],
        );
        self.push("DELETE FROM tracks WHERE build = ?", []);
        self.push("DELETE FROM checkpoints WHERE build = ?", []);
    }

    pub fn put_tally(&mut self, tally: &Tally) {
        self.push("REPLACE INTO tallies VALUES (?, ?)", [json(tally)]);
    }

    pub fn add_result(&mut self, stored: &StoredResult) {
        let result = &stored.result;
        self.push(
            "INSERT INTO results (build, event, layer, take, at, verdict, figures, body)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            [
                stored.event.into(),
                result.layer.into(),
                stored.take.into(),
                stored.at.to_string().into(),
                result.verdict.as_str().to_owned().into(),
                json(&Figures::of(result)),
                json(result),
            ],
        );
    }

    pub fn put_track(&mut self, track: &Track) {
        let values = [track.id.into(), json(track)];
        self.push("REPLACE INTO tracks VALUES (?, ?, ?)", values);
    }

    pub fn put_alarm(&mut self, alarm: &Alarm) {
        let values = [alarm.id.into(), json(alarm)];
        self.push("REPLACE INTO alarms VALUES (?, ?, ?)", values);
    }

    pub fn add_entry(&mut self, entry: &LogEntry) {
        let at = entry.at.to_string();
        self.push(
            "INSERT INTO actions (build, id, at, body) VALUES (?, ?, ?, ?)",
            [entry.id.into(), at.into(), json(&entry.action)],
        );
    }

    pub fn put_checkpoint(&mut self, event: EventId, state: &impl Serialize) {
        let values = [event.into(), json(state)];
        self.push("REPLACE INTO checkpoints VALUES (?, ?, ?)", values);
    }

    pub fn drop_checkpoints_before(&mut self, event: EventId) {
        let sql = "DELETE FROM checkpoints WHERE build = ? AND event < ?";
        self.push(sql, [event.into()]);
    }

    /// The build is each statement's first parameter.
    fn push<const N: usize>(&mut self, sql: &'static str, values: [Value; N]) {
        let values = std::iter::once(self.build.into()).chain(values).collect();
        self.statements.push(Statement { sql, values });
    }
}

impl Store {
    /// The take that a layer's next result will be.
    pub fn next_take(&self, build: BuildId, layer: u32) -> anyhow::Result<u32> {
        let sql = "SELECT count(*) + 1 FROM results WHERE build = ? AND layer = ?";
        Ok(self.database.read_as_writer(|connection| {
            (connection.prepare_cached(sql)?).query_row([build, layer], |row| row.get(0))
        })?)
    }

    /// Makes the changes durable. If the disk refuses them, they are served from memory and go to
    /// disk with a later commit, and the disk's reason comes back.
    pub fn commit(&self, transaction: Transaction) -> anyhow::Result<Option<String>> {
        self.database.write(transaction.statements)
    }
}

fn json(record: &impl Serialize) -> Value {
    let text = serde_json::to_string(record).expect("records have only text keys");
    text.into()
}
