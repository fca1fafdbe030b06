//! The database's format, and the steps from each earlier one. A new database takes every step too.

use anyhow::{Context, ensure};
use jiff::Timestamp;
use rusqlite::{Connection, TransactionBehavior, params};
use serde_json::Value;

use super::settings::{SettingsRecord, pointer_to};

/// The version of the data folder's format, kept in SQLite's `user_version`.
pub(super) const CURRENT: i32 = 2;
/// "ebmn"
const APPLICATION_ID: i32 = 0x6562_6d6e;

/// The format of a database that this version can read.
pub(super) fn of(connection: &Connection) -> anyhow::Result<i32> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
    ensure!(
        pragma("application_id")? == APPLICATION_ID,
        "it is not an ebmon database"
    );
    let format = pragma("user_version")?;
    ensure!(
        format <= CURRENT,
        "it has format {format}, and this ebmon reads up to format {CURRENT}; a newer ebmon wrote it"
    );
    Ok(format)
}

pub(super) fn is_blank(connection: &Connection) -> rusqlite::Result<bool> {
    connection.query_row("SELECT count(*) = 0 FROM sqlite_schema", [], |row| {
        row.get(0)
    })
}

/// Brings a database, blank or older, to the current format, wholly or not at all.
pub(super) fn upgrade(connection: &mut Connection) -> anyhow::Result<()> {
    let from = match is_blank(connection)? {
        true => 0,
        false => of(connection)?,
    };
    if from == CURRENT {
        return Ok(());
    }
    let steps = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    if from < 1 {
        steps.execute_batch(include_str!("format-1.sql"))?;
        steps.pragma_update(None, "application_id", APPLICATION_ID)?;
    }
    steps.execute_batch(include_str!("format-2.sql"))?;
    settings_from_the_logs(&steps).context("cannot bring it from format 1 to 2")?;
    steps.pragma_update(None, "user_version", CURRENT)?;
    Ok(steps.commit()?)
}

/// Format 1 kept only a build's last settings, but logged what each restart changed.
/// Undoing those changes, newest first, gives the settings of every earlier result.
fn settings_from_the_logs(connection: &Connection) -> anyhow::Result<()> {
    let sql = "SELECT id, body ->> 'started_at', body ->> 'version', setup -> 'config' FROM builds";
    let mut builds = connection.prepare(sql)?;
    for row in builds.query_map([], |row| row.try_into())? {
        let (build, started_at, version, config): (u32, String, String, String) = row?;
        let mut record = SettingsRecord {
            version,
            config: serde_json::from_str(&config)?,
            is_from_format_1: true,
        };
        let insert = |after_event: u32, at: &str, record: &SettingsRecord| {
            // Of restarts with no result between them, the last counts, and it comes first.
            let sql = "INSERT OR IGNORE INTO settings VALUES (?, ?, ?, ?)";
            let body = serde_json::to_string(record)?;
            anyhow::Ok(connection.execute(sql, params![build, after_event, at, body])?)
        };
        let sql = "SELECT at, body ->> 'text' FROM actions
                   WHERE build = ? AND body ->> 'kind' = 'notice'
                   AND body ->> 'text' LIKE 'ebmon was restarted; %' ORDER BY id DESC";
        let mut restarts = connection.prepare(sql)?;
        for row in restarts.query_map([build], |row| row.try_into())? {
            let (at, notice): (String, String) = row?;
            insert(last_event_before(connection, build, &at)?, &at, &record)?;
            undo(&notice, &mut record);
        }
        insert(0, &started_at, &record)?;
    }
    Ok(())
}

fn last_event_before(connection: &Connection, build: u32, at: &str) -> anyhow::Result<u32> {
    let sql = "SELECT coalesce(max(event), 0) FROM results
               WHERE build = ? AND round(unixepoch(at, 'subsec') * 1000) < ?";
    let at_ms = at.parse::<Timestamp>()?.as_millisecond();
    Ok(connection.query_row(sql, params![build, at_ms], |row| row.get(0))?)
}

/// A notice reads "ebmon was restarted; it went from 0.1.0 to 0.1.1; `a.b[0].c` went from 1 to 2".
fn undo(notice: &str, record: &mut SettingsRecord) -> Option<()> {
    let mut clauses = notice.split("; `");
    if let Some((_, versions)) = clauses.next()?.split_once("; it went from ") {
        record.version = versions.split(' ').next()?.into();
    }
    for (key, values) in clauses.filter_map(|clause| clause.split_once("` went from ")) {
        let pointer = pointer_to(key);
        let old = serde_json::Deserializer::from_str(values)
            .into_iter()
            .next();
        if let (Some(setting), Some(Ok::<Value, _>(old))) =
            (record.config.pointer_mut(&pointer), old)
        {
            *setting = old;
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_notice_is_undone_for_the_version_a_limit_and_a_parts_limit() {
        let config = |area: Value, porosity: Value| {
            json!({"gauge": {"no_go_area_mm2": area},
                   "build": {"parts": [{"gauge": {"max_porosity_percent": porosity}}]}})
        };
        let mut record = SettingsRecord {
            version: "0.1.1".into(),
            config: config(json!(50.0), json!(2.0)),
            is_from_format_1: true,
        };
        let notice = "ebmon was restarted; it went from 0.1.0 to 0.1.1; \
                      `build.parts[0].gauge.max_porosity_percent` went from null to 2.0; \
                      `gauge.no_go_area_mm2` went from 0.5 to 50.0";
        undo(notice, &mut record);
        assert_eq!(record.version, "0.1.0");
        assert_eq!(record.config, config(json!(0.5), Value::Null));
    }
}
