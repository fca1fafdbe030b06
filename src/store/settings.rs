//! The settings and the version that judged each result.
//!
//! They stay JSON, as they were written. Read into today's types, old settings would gain the
//! defaults of limits that did not exist then.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{BuildId, EventId, Store};

/// These cannot alter a verdict, so changing them does not make new settings.
const IGNORED_KEYS: [&str; 5] = ["details", "logger.port", "machine", "simulate", "storage"];

/// What is stored each time that a build starts or goes on.
#[derive(Deserialize, Serialize)]
pub(super) struct SettingsRecord {
    pub version: String,
    pub config: Value,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_from_format_1: bool,
}

/// The limits of `[gauge]`, and that of `[height]` if it has a scale, by key.
pub type Limits = Map<String, Value>;

/// What judged a build's results for a time.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Settings {
    /// They judged the results after this event, until the next settings.
    #[schema(value_type = u32)]
    pub after_event: EventId,
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    /// The version of ebmon.
    pub version: String,
    /// The first and last of each run of layers whose standing result they judged.
    pub layers: Vec<[u32; 2]>,
    #[schema(value_type = Object)]
    pub gauge: Limits,
    /// The limits of each part that has any of its own.
    #[schema(value_type = Object)]
    pub parts: BTreeMap<String, Limits>,
    /// How they differ from the settings before.
    pub changes: Vec<Change>,
    #[serde(skip)]
    pub config: Value,
    #[serde(skip)]
    pub is_from_format_1: bool,
}

/// A setting that differs between two configurations.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Change {
    /// Such as `build.parts[0].gauge.no_go_area_mm2`.
    pub key: String,
    #[schema(value_type = Object)]
    pub old: Value,
    #[schema(value_type = Object)]
    pub new: Value,
}

impl Store {
    /// Oldest first. The last is in force.
    pub fn settings(&self, build: BuildId) -> anyhow::Result<Vec<Settings>> {
        let sql = "SELECT after_event, at, body FROM settings WHERE build = ? ORDER BY after_event";
        let rows = self.rows(sql, [build], |row| {
            let (after_event, at, body): (_, String, String) = row.try_into()?;
            let record = serde_json::from_str(&body)?;
            Ok(Settings::new(after_event, at.parse()?, record))
        })?;
        let mut all: Vec<Settings> = Vec::new();
        for mut settings in rows {
            if let Some(before) = all.last() {
                settings.changes = settings.changes_from(before);
                if settings.changes.is_empty() && settings.is_same_program(before) {
                    continue;
                }
            }
            all.push(settings);
        }
        let sql = "SELECT layer, event FROM standing WHERE build = ? ORDER BY layer";
        let standing: Vec<(u32, EventId)> = self.rows(sql, [build], |row| Ok(row.try_into()?))?;
        for (layer, event) in standing {
            if let Some(settings) = all.iter_mut().rfind(|one| one.after_event < event) {
                add_to_runs(&mut settings.layers, layer);
            }
        }
        Ok(all)
    }
}

impl Settings {
    fn new(after_event: EventId, at: Timestamp, record: SettingsRecord) -> Self {
        let config = record.config;
        let mut gauge = config["gauge"].as_object().cloned().unwrap_or_default();
        if config["height"]["sensitivity"][0].is_number() {
            gauge.insert(
                "max_rise_um".into(),
                config["height"]["max_rise_um"].clone(),
            );
        }
        let with_own_limits = |part: &Value| {
            let own = part["gauge"].as_object()?.clone().into_iter();
            let mut limits = gauge.clone();
            limits.extend(own.filter(|(_, limit)| !limit.is_null()));
            (limits != gauge).then_some((part["name"].as_str()?.to_owned(), limits))
        };
        let parts = config["build"]["parts"].as_array().into_iter().flatten();
        Self {
            after_event,
            at,
            version: record.version,
            layers: Vec::new(),
            parts: parts.filter_map(with_own_limits).collect(),
            gauge,
            changes: Vec::new(),
            config,
            is_from_format_1: record.is_from_format_1,
        }
    }

    /// The limits of a part, or else of the build.
    pub fn limits(&self, part: Option<&str>) -> &Limits {
        (part.and_then(|name| self.parts.get(name))).unwrap_or(&self.gauge)
    }

    /// The setting that a [`Change`] would call `key`; null if there is none.
    pub fn get(&self, key: &str) -> &Value {
        self.config
            .pointer(&pointer_to(key))
            .unwrap_or(&Value::Null)
    }

    /// The differences that could alter a verdict.
    pub fn changes_from(&self, other: &Self) -> Vec<Change> {
        let mut changes = changes(&other.config, &self.config);
        changes.retain(|change| {
            let rest = |table| change.key.strip_prefix(table);
            let mut rests = IGNORED_KEYS.into_iter().filter_map(rest);
            !rests.any(|rest| rest.is_empty() || rest.starts_with('.'))
        });
        changes
    }

    fn is_same_program(&self, other: &Self) -> bool {
        (&self.version, self.is_from_format_1) == (&other.version, other.is_from_format_1)
    }
}

/// Adds a layer to runs of layers, each a first and a last. Layers must be added in order.
pub fn add_to_runs(runs: &mut Vec<[u32; 2]>, layer: u32) {
    match runs.last_mut() {
        Some([_, last]) if *last + 1 >= layer => *last = layer,
        _ => runs.push([layer; 2]),
    }
}

/// How two stored configurations differ. Keys that only one has come from another version of
/// ebmon, and are no change. Nor is a path: the same file has many.
pub fn changes(old: &Value, new: &Value) -> Vec<Change> {
    let mut changes = Vec::new();
    compare("", old, new, &mut changes);
    changes
}

/// The JSON pointer for a key such as `a.b[0].c`.
pub(super) fn pointer_to(key: &str) -> String {
    format!("/{}", key.replace(['.', '['], "/").replace(']', ""))
}

fn compare(key: &str, old: &Value, new: &Value, changes: &mut Vec<Change>) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            let is_path = |name: &str| ["file", "schedule"].contains(&name);
            for (name, old) in old.iter().filter(|(name, _)| !is_path(name)) {
                if let Some(new) = new.get(name) {
                    let key = format!("{key}.{name}");
                    compare(key.trim_start_matches('.'), old, new, changes);
                }
            }
        }
        (Value::Array(old), Value::Array(new))
            if old.len() == new.len() && old.iter().all(Value::is_object) =>
        {
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                compare(&format!("{key}[{index}]"), old, new, changes);
            }
        }
        _ if old == new => {}
        _ => changes.push(Change {
            key: key.into(),
            old: old.clone(),
            new: new.clone(),
        }),
    }
}
