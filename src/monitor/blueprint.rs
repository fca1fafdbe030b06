//! Describes the configured build for the store, and decides whether it is the one that is there.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::ledger::founding;
use crate::config::{BuildConfig, Config, ImagingConfig};
use crate::geometry::Bounds;
use crate::reference::{Design, PartInfo, Stack};
use crate::store::{self, Build, BuildPart, Change, ModelFile, Setup, Store, Transaction};

/// A build that has no place in a store yet.
pub(super) struct Blueprint {
    build: Build,
    setup: Setup,
}

/// A build that has one.
pub(super) struct Placed {
    pub build: Build,
    /// For the operator's log.
    pub notice: Option<String>,
}

impl Blueprint {
    pub fn new(config: &Config, stack: &Stack, capture: Option<&Path>) -> anyhow::Result<Self> {
        let layer_count = stack.layer_count();
        let mean_thickness_mm = stack.top_mm(layer_count.max(1)) / f64::from(layer_count.max(1));
        let models = stack.files().iter().map(|path| hash(path));
        let build = Build {
            id: 0,
            name: config.build.name.clone(),
            started_at: store::now(),
            version: env!("CARGO_PKG_VERSION").into(),
            replay_of: capture.map(|path| path.display().to_string()),
            first_layer: config.build.first_layer,
            layer_count,
            layer_thickness_mm: (mean_thickness_mm * 1e6).round() / 1e6,
            fov_mm: config.imaging.fov_mm,
            size_px: config.imaging.size_px,
            parts: parts(config, stack),
            models: models.collect::<anyhow::Result<_>>()?,
            gauge: config.gauge.clone(),
            warnings: stack.warnings().to_vec(),
        };
        let mut settings = serde_json::to_value(config)?;
        if let Some(sections) = settings.as_object_mut() {
            sections.retain(|name, _| name != "http" && name != "notify");
        }
        let setup = Setup {
            config: settings,
            tops_mm: (0..=layer_count).map(|layer| stack.top_mm(layer)).collect(),
        };
        Ok(Self { build, setup })
    }

    /// Resumes the store's current build if it is this one, and else starts this one.
    pub fn place(self, store: &Store, must_be_new: bool) -> anyhow::Result<Placed> {
        let Some(current) = store.build(None)? else {
            return self.start(store, None, None);
        };
        ensure!(
            self.build.replay_of.is_none() || current.replay_of.is_some(),
            "{} holds a live build, which a replay would end; choose another folder",
            store.folder().display()
        );
        if must_be_new || current.replay_of.is_some() {
            return self.start(store, Some(&current), None);
        }
        let stored = store.setup(current.id)?;
        let changes = store::changes(&with_defaults(stored.config), &self.setup.config);
        let hashes = |build: &Build| Vec::from_iter(build.models.iter().map(|m| m.sha256.clone()));
        let cause = match changes.iter().find(|change| defines_the_build(&change.key)) {
            Some(change) => format!("`{}` changed", change.key),
            None if hashes(&current) != hashes(&self.build) => "a model changed".into(),
            None if stored.tops_mm != self.setup.tops_mm => "the layers changed".into(),
            None => return self.resume(store, current, &changes),
        };
        let notice = format!("started in place of build {}, as {cause}", current.id);
        self.start(store, Some(&current), Some(notice))
    }

    fn start(
        mut self,
        store: &Store,
        previous: Option<&Build>,
        notice: Option<String>,
    ) -> anyhow::Result<Placed> {
        self.build.id = previous.map_or(1, |previous| previous.id + 1);
        store.delete_recording(self.build.id)?;
        store.commit(founding(&self.build, &self.setup))?;
        let build = self.build;
        Ok(Placed { build, notice })
    }

    fn resume(self, store: &Store, current: Build, changes: &[Change]) -> anyhow::Result<Placed> {
        let mut notice = String::from("ebmon was restarted");
        if current.version != self.build.version {
            notice += &format!(
                "; it went from {} to {}",
                current.version, self.build.version
            );
        }
        for Change { key, old, new } in changes {
            notice += &format!("; `{key}` went from {old} to {new}");
        }
        let build = Build {
            id: current.id,
            name: current.name,
            started_at: current.started_at,
            ..self.build
        };
        let mut update = Transaction::new(build.id);
        update.put_build(&build, &self.setup);
        store.commit(update)?;
        let notice = Some(notice);
        Ok(Placed { build, notice })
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

fn parts(config: &Config, stack: &Stack) -> Vec<BuildPart> {
    let extents: Vec<_> = stack.extents().collect();
    let describe = |(id, part): (usize, &PartInfo)| {
        // The supports in a part's file have no extents of their own.
        let layers = extents.get(id).and_then(|&own| stack.layers_within(own));
        let layers = layers.unwrap_or(1..=stack.layer_count());
        let own = config.build.parts.get(id);
        BuildPart {
            name: part.name.clone(),
            role: part.role,
            first_layer: *layers.start(),
            last_layer: *layers.end(),
            bounds_mm: extents.get(id).map(|&Bounds { min, max }| [min.x, min.y, min.z, max.x, max.y, max.z]),
            gauge: own.map_or(config.gauge.clone(), |own| {
                config.gauge.for_part(&own.gauge)
            }),
        }
    };
    stack.parts().iter().enumerate().map(describe).collect()
}

fn hash(path: &Path) -> anyhow::Result<ModelFile> {
    let context = || format!("cannot read {}", path.display());
    let mut file = BufReader::with_capacity(1 << 16, File::open(path).with_context(context)?);
    let (mut hasher, mut bytes) = (Sha256::new(), 0);
    while let chunk @ [_, ..] = file.fill_buf().with_context(context)? {
        let length = chunk.len();
        hasher.update(chunk);
        file.consume(length);
        bytes += length as u64;
    }
    let digest = hasher.finalize();
    Ok(ModelFile {
        file: path.display().to_string(),
        bytes,
        sha256: digest.iter().map(|byte| format!("{byte:02x}")).collect(),
    })
}
