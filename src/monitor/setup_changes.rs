//! How a configured set-up differs from that of the stored build.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::config::{BuildConfig, ImagingConfig};
use crate::store::{self, Build, Change, Settings, Setup, Store};

pub(super) struct SetupChanges {
    /// Each difference in a setting, in words.
    pub all: Vec<String>,
    /// The first difference that makes it another build.
    pub new_build_cause: Option<String>,
    /// The differences that could alter a stored result, including one judged before an earlier restart.
    pub corrections: Vec<String>,
}

impl SetupChanges {
    pub fn new(
        store: &Store,
        current: &Build,
        build: &Build,
        setup: &Setup,
    ) -> anyhow::Result<Self> {
        let describe = |change: &Change| describe(change, build);
        let stored = store.setup(current.id)?;
        let changes = store::changes(&with_defaults(stored.config), &setup.config);
        let defining = changes
            .iter()
            .filter(|change| defines_the_build(&change.key));
        let mut corrections: Vec<_> = defining.map(describe).collect();
        let hashes = |build: &Build| Vec::from_iter(build.models.iter().map(|m| m.sha256.clone()));
        if hashes(current) != hashes(build) {
            corrections.push("a model changed".into());
        }
        if corrections.is_empty() && stored.tops_mm != setup.tops_mm {
            corrections.push("the layers changed".into());
        }
        let new_build_cause = corrections.first().cloned();

        let standing = store
            .settings(current.id)?
            .into_iter()
            .filter(|old| !old.layers.is_empty());
        for mut old in standing {
            old.config = with_defaults(old.config);
            let new = Settings {
                config: setup.config.clone(),
                ..old.clone()
            };
            for change in new.changes_from(&old).iter().map(describe) {
                if !corrections.contains(&change) {
                    corrections.push(change);
                }
            }
        }
        Ok(Self {
            all: changes.iter().map(describe).collect(),
            new_build_cause,
            corrections,
        })
    }
}

fn describe(Change { key, old, new }: &Change, build: &Build) -> String {
    let index = key
        .strip_prefix("build.parts[")
        .and_then(|rest| rest.split_once(']'));
    let part = index.and_then(|(index, _)| build.parts.get(index.parse::<usize>().ok()?));
    let whose = part.map_or(String::new(), |part| format!(" ({})", part.name));
    match (old.as_array(), new.as_array()) {
        (Some(old), Some(new)) if key == "build.parts" => {
            format!("`{key}` went from {} to {} parts", old.len(), new.len())
        }
        _ => format!("`{key}` went from {old} to {new}{whose}"),
    }
}

/// Whether a change of `key` makes another build. A limit may be changed in mid-build.
fn defines_the_build(key: &str) -> bool {
    (key.starts_with("build.") && !key.contains(".gauge."))
        || ["imaging.fov_mm", "imaging.fields_mm", "imaging.size_px"].contains(&key)
}

/// Fills in the keys that an older version did not store, so that setting one counts as a change.
fn with_defaults(mut config: Value) -> Value {
    fn fill<T: DeserializeOwned + Serialize>(section: Option<&mut Value>) {
        if let Some(section) = section
            && let Ok(filled) = T::deserialize(&*section).and_then(serde_json::to_value)
        {
            *section = filled;
        }
    }
    fill::<BuildConfig>(config.get_mut("build"));
    fill::<ImagingConfig>(config.get_mut("imaging"));
    config
}
