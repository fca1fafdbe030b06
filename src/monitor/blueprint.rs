//! Describes the configured build for the store, and resumes, amends or starts it there.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use sha2::{Digest, Sha256};

use super::alarms::Alarms;
use super::comparison::Comparison;
use super::ledger::with_first_records;
use crate::config::Config;
use crate::geometry::Bounds;
use crate::reference::{Design, PartInfo, Stack};
use crate::store::{self, Amendment, Build, BuildPart, ModelFile, Setup, Store, Transaction};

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

/// What to do about the build that is in the data folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// Resume it if the set-up still describes it, and else start a new one.
    Usual,
    NewBuild,
    /// Carry it on whatever has changed, and judge its layers again.
    Amend,
}

/// What `run` would do in a data folder, in a sentence.
pub fn foresee_start(config: &Config, stack: &Stack, folder: &Path) -> anyhow::Result<String> {
    let first = config.build.first_layer;
    let store = Store::exists_in(folder)
        .then(|| Store::open(folder))
        .transpose()?;
    let current = store.as_ref().map(|store| store.build(None)).transpose()?;
    let (Some(store), Some(Some(current))) = (store, current) else {
        return Ok(format!("begins build 1 at layer {first}"));
    };
    let (id, next) = (current.id, current.id + 1);
    if current.replay_of.is_some() {
        return Ok(format!(
            "begins build {next} at layer {first}, after the replay in build {id}"
        ));
    }
    let Blueprint { build, setup } = Blueprint::new(config, stack, None)?;
    let comparison = Comparison::new(&store, &current, &build, &setup)?;
    let reached = match store.recent(id, 1)?.pop() {
        Some(last) => format!("build {id} after layer {}", last.result.layer),
        None => format!("build {id}, which has no layer yet"),
    };
    Ok(
        match (comparison.defining, comparison.corrections.join("; ")) {
            (Some(cause), _) => format!(
                "ends {reached} and begins a NEW build {next} at layer {first}, as {cause}; to carry on \
             build {id} and judge its layers again, use `run --amend`"
            ),
            (None, corrections) if corrections.is_empty() => format!("resumes {reached}"),
            (None, corrections) => format!(
                "resumes {reached}; {corrections}; to judge its earlier layers again as well, use \
             `run --amend`"
            ),
        },
    )
}

impl Blueprint {
    pub fn new(config: &Config, stack: &Stack, capture: Option<&Path>) -> anyhow::Result<Self> {
        let layer_count = stack.layer_count();
        let mean_thickness_mm = stack.top_mm(layer_count.max(1)) / f64::from(layer_count.max(1));
        // The copies of a part list one file many times.
        let mut models = Vec::new();
        for paths in stack.files().chunk_by(PathBuf::eq) {
            models.extend(std::iter::repeat_n(hash(&paths[0])?, paths.len()));
        }
        let build = Build {
            id: 0,
            name: config.build.name.clone(),
            started_at: store::now(),
            version: env!("CARGO_PKG_VERSION").into(),
            replay_of: capture.map(|path| path.display().to_string()),
            first_layer: config.build.first_layer,
            layer_count,
            layer_thickness_mm: (mean_thickness_mm * 1e6).round() / 1e6,
            fov_mm: stack.grid().fov_mm,
            size_px: [stack.grid().width, stack.grid().height],
            fields_mm: config.imaging.fields_mm.clone(),
            parts: parts(config, stack),
            models,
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

    /// Resumes or amends the store's current build, or else starts this one.
    pub fn place(self, store: &Store, start: Start) -> anyhow::Result<Placed> {
        let current = store.build(None)?;
        let is_live = current
            .as_ref()
            .is_some_and(|build| build.replay_of.is_none());
        let folder = store.folder().display();
        ensure!(
            self.build.replay_of.is_none() || !is_live,
            "{folder} holds a live build, which a replay would end; choose another folder"
        );
        ensure!(
            start != Start::Amend || is_live,
            "{folder} holds no live build to amend; check --data, or leave out --amend"
        );
        let current = match current {
            Some(current) if is_live && start != Start::NewBuild => current,
            previous => return self.start(store, previous.as_ref(), None),
        };
        let Comparison {
            changes,
            defining,
            corrections,
        } = Comparison::new(store, &current, &self.build, &self.setup)?;
        if start == Start::Amend && !corrections.is_empty() {
            return self.amend(store, current, corrections);
        }
        let Some(cause) = defining else {
            return self.resume(store, current, &changes);
        };
        let (id, last) = (current.id, store.recent(current.id, 1)?.pop());
        if let Some(last) = last.filter(|last| last.result.layer < current.layer_count) {
            tracing::warn!(
                "build {id} ends at layer {} of {}, and a new build begins at layer {}, as {cause}; \
                 a correction in mid-build takes `run --amend`",
                last.result.layer,
                current.layer_count,
                self.build.first_layer
            );
        }
        let notice = format!("started in place of build {id}, as {cause}");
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
        store.commit(with_first_records(
            Transaction::new(self.build.id),
            &self.build,
            &self.setup,
        ))?;
        let build = self.build;
        Ok(Placed { build, notice })
    }

    fn resume(
        mut self,
        store: &Store,
        current: Build,
        changes: &[String],
    ) -> anyhow::Result<Placed> {
        let notice = Some(self.take_over(store, current, "ebmon was restarted", changes)?);
        let mut update = Transaction::new(self.build.id);
        update.put_build(&self.build, &self.setup);
        store.commit(update)?;
        let build = self.build;
        Ok(Placed { build, notice })
    }

    /// Sets the build back to its start, from where the intake reads its recording again.
    fn amend(
        mut self,
        store: &Store,
        current: Build,
        changes: Vec<String>,
    ) -> anyhow::Result<Placed> {
        let what = "the build was amended, and its layers are judged again";
        let notice = Some(self.take_over(store, current, what, &changes)?);
        let (build, at) = (self.build, store::now());
        let mut update = Transaction::new(build.id);
        update.amend(&Amendment {
            after_event: store.last_event()?,
            at,
            changes,
        });
        let mut alarms = Alarms::resume(store.alarms(build.id)?, std::iter::empty());
        (alarms.supersede(at).iter()).for_each(|alarm| update.put_alarm(alarm));
        store.commit(with_first_records(update, &build, &self.setup))?;
        Ok(Placed { build, notice })
    }

    /// Becomes `current` under this set-up, and gives the notice of that.
    fn take_over(
        &mut self,
        store: &Store,
        current: Build,
        what: &str,
        changes: &[String],
    ) -> anyhow::Result<String> {
        let mut clauses = vec![what.to_owned()];
        if current.version != self.build.version {
            clauses.push(format!(
                "it went from {} to {}",
                current.version, self.build.version
            ));
        }
        clauses.extend_from_slice(changes);
        (self.build.id, self.build.started_at) = (current.id, current.started_at);
        // The operator may have named it, and only another name in the file overrides that.
        if store.setup(current.id)?.config["build"]["name"] == self.build.name {
            self.build.name = current.name;
        }
        Ok(clauses.join("; "))
    }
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
            bounds_mm: extents
                .get(id)
                .map(|&Bounds { min, max }| [min.x, min.y, min.z, max.x, max.y, max.z]),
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
