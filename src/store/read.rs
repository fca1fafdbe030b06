//! Queries.

use anyhow::Context;
use jiff::Timestamp;
use rusqlite::{Params, Row};
use serde::Serialize;
use serde::de::DeserializeOwned;
use utoipa::ToSchema;

use super::{Alarm, Build, BuildId, EventId, LogEntry, Setup, Slot, Store, Summary, Tally};
use crate::gauge::{LayerResult, Track};

/// How many results [`Store::each_layer`] holds at a time.
const PAGE_LAYERS: u32 = 200;

/// A result, with when it was announced.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct StoredResult {
    #[schema(value_type = u32)]
    pub event: EventId,
    #[serde(skip)]
    pub build: BuildId,
    /// 1, unless a correction made the layer's number come again.
    #[serde(skip)]
    pub take: u32,
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    pub result: LayerResult,
}

impl StoredResult {
    pub fn slot(&self) -> Slot {
        Slot {
            build: self.build,
            layer: self.result.layer,
            take: self.take,
        }
    }
}

impl Store {
    /// Newest first.
    pub fn builds(&self) -> anyhow::Result<Vec<Build>> {
        self.rows("SELECT body FROM builds ORDER BY id DESC", [], body)
    }

    /// The build with this id, or without one the newest.
    pub fn build(&self, id: Option<BuildId>) -> anyhow::Result<Option<Build>> {
        let sql = "SELECT body FROM builds WHERE id = coalesce(?, (SELECT max(id) FROM builds))";
        Ok(self.rows(sql, [id], body)?.pop())
    }

    pub fn setup(&self, build: BuildId) -> anyhow::Result<Setup> {
        let mut rows = self.rows("SELECT setup FROM builds WHERE id = ?", [build], body)?;
        rows.pop().with_context(|| format!("no build {build}"))
    }

    pub fn tally(&self, build: BuildId) -> anyhow::Result<Tally> {
        let mut rows = self.rows("SELECT body FROM tallies WHERE build = ?", [build], body)?;
        rows.pop().with_context(|| format!("no build {build}"))
    }

    /// The standing results from layer `from` up.
    pub fn layers(
        &self,
        build: BuildId,
        from: u32,
        limit: u32,
    ) -> anyhow::Result<Vec<StoredResult>> {
        let sql = "SELECT * FROM standing WHERE build = ? AND layer >= ? ORDER BY layer LIMIT ?";
        self.rows(sql, [build, from, limit], stored_result)
    }

    /// Every standing result in layer order, read a page at a time.
    pub fn each_layer(&self, build: BuildId) -> impl Iterator<Item = anyhow::Result<StoredResult>> {
        let mut next_layer = Some(0);
        let pages = std::iter::from_fn(move || {
            Some(match self.layers(build, next_layer.take()?, PAGE_LAYERS) {
                Ok(page) => {
                    next_layer = page.last()?.result.layer.checked_add(1);
                    page.into_iter().map(Ok).collect()
                }
                Err(error) => vec![Err(error)],
            })
        });
        pages.flatten()
    }

    /// A layer's standing result.
    pub fn layer(&self, build: BuildId, layer: u32) -> anyhow::Result<Option<StoredResult>> {
        let sql = "SELECT * FROM standing WHERE build = ? AND layer = ?";
        Ok(self.rows(sql, [build, layer], stored_result)?.pop())
    }

    /// Every result that a layer has had, oldest first.
    pub fn history(&self, build: BuildId, layer: u32) -> anyhow::Result<Vec<StoredResult>> {
        let sql = "SELECT * FROM results WHERE build = ? AND layer = ? ORDER BY take";
        self.rows(sql, [build, layer], stored_result)
    }

    /// The last results to be announced in a build since it was last amended, newest first.
    pub fn recent(&self, build: BuildId, limit: u32) -> anyhow::Result<Vec<StoredResult>> {
        let sql = "SELECT * FROM valid WHERE build = ? ORDER BY event DESC LIMIT ?";
        self.rows(sql, [build, limit], stored_result)
    }

    /// The results of any build that were announced after `event`, in that order.
    pub fn events_after(&self, event: EventId, limit: u32) -> anyhow::Result<Vec<StoredResult>> {
        let sql = "SELECT * FROM results WHERE event > ? ORDER BY event LIMIT ?";
        self.rows(sql, [event, limit], stored_result)
    }

    /// 0 before the first.
    pub fn last_event(&self) -> anyhow::Result<EventId> {
        self.number("SELECT coalesce(max(event), 0) FROM results")
    }

    /// The figures of the standing results that were announced after `event`.
    pub fn summary(&self, build: BuildId, after: EventId) -> anyhow::Result<Summary> {
        let mut summary = Summary {
            build,
            last_event: self.last_event()?,
            ..Summary::default()
        };
        let sql = "SELECT figures FROM standing WHERE build = ? AND event > ? AND event <= ?
                   ORDER BY layer";
        for figures in self.rows(sql, [build, after, summary.last_event], body)? {
            summary.push(figures);
        }
        Ok(summary)
    }

    /// The tracks from id `from` up.
    pub fn tracks(&self, build: BuildId, from: u32, limit: u32) -> anyhow::Result<Vec<Track>> {
        let sql = "SELECT body FROM tracks WHERE build = ? AND id >= ? ORDER BY id LIMIT ?";
        self.rows(sql, [build, from, limit], body)
    }

    /// Oldest first.
    pub fn alarms(&self, build: BuildId) -> anyhow::Result<Vec<Alarm>> {
        let sql = "SELECT body FROM alarms WHERE build = ? ORDER BY id";
        self.rows(sql, [build], body)
    }

    /// How many alarms all builds have had.
    pub fn alarm_count(&self) -> anyhow::Result<u32> {
        self.number("SELECT count(*) FROM alarms")
    }

    /// The alarm of any build that was raised after the first `count`.
    pub fn alarm_after(&self, count: u32) -> anyhow::Result<Option<(BuildId, Alarm)>> {
        let sql = "SELECT body, build FROM alarms ORDER BY build, id LIMIT 1 OFFSET ?";
        let mut rows = self.rows(sql, [count], |row| Ok((row.get(1)?, body(row)?)))?;
        Ok(rows.pop())
    }

    /// A build's log, oldest first.
    pub fn actions(&self, build: BuildId) -> anyhow::Result<Vec<LogEntry>> {
        let sql = "SELECT id, at, body FROM actions WHERE build = ? ORDER BY id";
        self.rows(sql, [build], log_entry)
    }

    /// The entries of any build that came after the entry `id`, in that order.
    pub fn actions_after(&self, id: u32, limit: u32) -> anyhow::Result<Vec<LogEntry>> {
        let sql = "SELECT id, at, body FROM actions WHERE id > ? ORDER BY id LIMIT ?";
        self.rows(sql, [id, limit], log_entry)
    }

    /// 0 before the first.
    pub fn last_action(&self) -> anyhow::Result<u32> {
        self.number("SELECT coalesce(max(id), 0) FROM actions")
    }

    /// What the pipeline remembered after each of the last results, oldest first.
    pub fn checkpoints<T: DeserializeOwned>(&self, build: BuildId) -> anyhow::Result<Vec<T>> {
        let sql = "SELECT body FROM checkpoints WHERE build = ? ORDER BY event";
        self.rows(sql, [build], body)
    }

    fn number(&self, sql: &str) -> anyhow::Result<u32> {
        let numbers = self.rows(sql, [], |row| Ok(row.get(0)?))?;
        Ok(numbers[0])
    }

    pub(super) fn rows<T>(
        &self,
        sql: &str,
        params: impl Params,
        parse: impl FnMut(&Row) -> anyhow::Result<T>,
    ) -> anyhow::Result<Vec<T>> {
        let rows: anyhow::Result<_> = self.database.read(|connection| {
            let mut statement = connection.prepare_cached(sql)?;
            statement.query_and_then(params, parse)?.collect()
        });
        rows.with_context(|| format!("cannot read the database in {}", self.folder.display()))
    }
}

/// The JSON in a row's first column.
pub(super) fn body<T: DeserializeOwned>(row: &Row) -> anyhow::Result<T> {
    Ok(serde_json::from_str(row.get_ref(0)?.as_str()?)?)
}

fn stored_result(row: &Row) -> anyhow::Result<StoredResult> {
    Ok(StoredResult {
        event: row.get("event")?,
        build: row.get("build")?,
        take: row.get("take")?,
        at: row.get_ref("at")?.as_str()?.parse()?,
        result: serde_json::from_str(row.get_ref("body")?.as_str()?)?,
    })
}

fn log_entry(row: &Row) -> anyhow::Result<LogEntry> {
    Ok(LogEntry {
        id: row.get("id")?,
        at: row.get_ref("at")?.as_str()?.parse()?,
        action: serde_json::from_str(row.get_ref("body")?.as_str()?)?,
    })
}
