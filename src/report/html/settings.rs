//! Which settings judged which layers, in words.

use std::collections::BTreeSet;

use serde_json::Value;

use super::words::{layer_runs, time};
use crate::report::Record;
use crate::store::{Change, Settings};

/// A build's settings over time, with only the layers that are being reported.
pub struct Timeline<'a> {
    /// Oldest first, and never empty.
    all: Vec<Settings>,
    part: Option<&'a str>,
}

/// One value of a setting, and the runs of layers that it held for.
pub type Held<T> = (T, Vec<[u32; 2]>);

impl<'a> Timeline<'a> {
    pub fn of(record: &'a Record) -> anyhow::Result<Self> {
        let mut all = record.store.settings(record.build.id)?;
        anyhow::ensure!(!all.is_empty(), "the build has no settings");
        if let Some(part) = &record.part {
            for settings in &mut all {
                let clip = |&[first, last]: &[u32; 2]| {
                    [first.max(part.first_layer), last.min(part.last_layer)]
                };
                let runs = settings.layers.iter().map(clip);
                settings.layers = runs.filter(|[first, last]| first <= last).collect();
            }
        }
        let part = record.part_name();
        Ok(Self { all, part })
    }

    /// Those that judged a layer, or before any layer those in force.
    pub fn judging(&self) -> Vec<&Settings> {
        let judging = self.all.iter().filter(|one| !one.layers.is_empty());
        match Vec::from_iter(judging) {
            none if none.is_empty() => self.all.last().into_iter().collect(),
            judging => judging,
        }
    }

    pub fn of_layer(&self, layer: u32) -> Option<&Settings> {
        let has_layer = |&[first, last]: &[u32; 2]| (first..=last).contains(&layer);
        self.all.iter().find(|one| one.layers.iter().any(has_layer))
    }

    /// Each value that `read` gives, in the order that they first held.
    pub fn values<T: PartialEq>(&self, read: impl Fn(&Settings) -> T) -> Vec<Held<T>> {
        let mut held: Vec<Held<T>> = Vec::new();
        for settings in self.judging() {
            let value = read(settings);
            match held.iter_mut().find(|(other, _)| *other == value) {
                Some((_, runs)) => join(runs, &settings.layers),
                None => held.push((value, settings.layers.clone())),
            }
        }
        held
    }

    /// The values of a limit of `part`, or else of the build, where it was on.
    pub fn limit(&self, part: Option<&str>, key: &str) -> Vec<Held<f64>> {
        let values = self.values(|settings| settings.limits(part).get(key)?.as_f64());
        let on = |(value, runs): Held<Option<f64>>| Some((value?, runs));
        values.into_iter().filter_map(on).collect()
    }

    /// A sentence for each setting that was not the same for every layer.
    pub fn differences(&self) -> Vec<String> {
        let judging = self.judging();
        let changes = (judging.windows(2)).flat_map(|pair| pair[1].changes_from(pair[0]));
        let keys = BTreeSet::from_iter(changes.map(|change| change.key));
        let sentence = |key: &String| {
            let name = self.name_of(key, judging[0])?;
            let values = self.values(|settings| shown(settings.get(key)));
            Some(format!("{name} was {}.", by_layers(&values)))
        };
        let versions = self.values(|settings| settings.version.clone());
        let version = (versions.len() > 1).then(|| format!("ebmon was {}.", by_layers(&versions)));
        keys.iter().filter_map(sentence).chain(version).collect()
    }

    /// A sentence for each time that the settings changed.
    pub fn changes(&self) -> impl Iterator<Item = String> {
        self.all.windows(2).filter_map(|pair| {
            let (before, after) = (&pair[0], &pair[1]);
            let clause = |Change { key, old, new }: &Change| {
                let name = self.name_of(key, after)?;
                Some(format!("{name} went from {} to {}", shown(old), shown(new)))
            };
            let version = (before.version != after.version)
                .then(|| format!("ebmon went from {} to {}", before.version, after.version));
            let clauses = Vec::from_iter(after.changes.iter().filter_map(clause).chain(version));
            let layers = match after.layers[..] {
                [] if self.part.is_some() => return None,
                [] => "no layer whose result stands".into(),
                _ => layer_runs(&after.layers),
            };
            let (at, clauses) = (time(after.at), clauses.join("; "));
            (!clauses.is_empty()).then(|| format!("At {at}, {clauses}. That held for {layers}."))
        })
    }

    /// A part's setting goes by the part's name. One of another part is no concern of a part's report.
    fn name_of(&self, key: &str, settings: &Settings) -> Option<String> {
        let Some((table, own_key)) = key
            .split_once("].")
            .filter(|_| key.starts_with("build.parts["))
        else {
            return Some(key.into());
        };
        let name = settings.get(&format!("{table}].name")).as_str()?;
        (self.part.is_none_or(|part| part == name)).then(|| format!("{own_key} of {name}"))
    }
}

/// "0.5", or "0.5 for layers 1–2, 5–9 and 50 for layers 3–4"
pub fn by_layers(values: &[Held<String>]) -> String {
    match values {
        [(only, _)] => only.clone(),
        _ => {
            let each = |(value, runs): &Held<String>| format!("{value} for {}", layer_runs(runs));
            Vec::from_iter(values.iter().map(each)).join(", and ")
        }
    }
}

pub fn shown(value: &Value) -> String {
    match value {
        Value::Null => "not set".into(),
        Value::Bool(false) => "off".into(),
        Value::Bool(true) => "on".into(),
        // Without the ".0" that JSON has.
        _ => (value.as_f64()).map_or_else(|| value.to_string(), |number| number.to_string()),
    }
}

fn join(runs: &mut Vec<[u32; 2]>, more: &[[u32; 2]]) {
    runs.extend(more);
    runs.sort_unstable();
    runs.dedup_by(|[first, last], [_, last_before]| {
        let follows = *last_before + 1 == *first;
        if follows {
            *last_before = *last;
        }
        follows
    });
}
