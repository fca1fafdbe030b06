//! Describes the configured build as the store keeps it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use anyhow::Context;
use sha2::{Digest, Sha256};

use crate::config::Config;
use crate::format::rounded;
use crate::geometry::Bounds;
use crate::reference::{Design, PartInfo, Stack};
use crate::store::{self, Build, BuildPart, ModelFile, Setup};

/// A build that is in no store yet, and so has no id.
pub(super) struct ConfiguredBuild {
    pub build: Build,
    pub setup: Setup,
}

impl ConfiguredBuild {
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
            layer_thickness_mm: rounded(mean_thickness_mm, 6),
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
    Ok(ModelFile {
        file: path.display().to_string(),
        bytes,
        sha256: crate::format::hex(&hasher.finalize()),
    })
}
