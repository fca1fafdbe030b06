//! `[build]`: the parts and their layers.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{GaugeConfig, GridCopy, Invalid, PartConfig, require_within};
use crate::geometry::{Schedule, limits};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct BuildConfig {
    pub name: String,
    pub layer_thickness_mm: f64,
    /// The height of each layer's top, in place of one thickness.
    pub layer_heights_mm: Option<Vec<f64>>,
    /// A file that lists those heights.
    pub schedule: Option<PathBuf>,
    pub first_layer: u32,
    pub parts: Vec<PartConfig>,
}

impl Default for BuildConfig {
    fn default() -> Self {
        Self {
            name: "build".into(),
            layer_thickness_mm: 0.05,
            layer_heights_mm: None,
            schedule: None,
            first_layer: 1,
            parts: Vec::new(),
        }
    }
}

impl BuildConfig {
    /// The layers' heights, from whichever key gives them.
    pub fn read_schedule(&self) -> anyhow::Result<Schedule> {
        match (&self.schedule, &self.layer_heights_mm) {
            (Some(path), _) => Schedule::read(path),
            (None, Some(tops_mm)) => Schedule::from_tops(tops_mm.clone()),
            (None, None) => Schedule::uniform(self.layer_thickness_mm),
        }
    }

    pub(super) fn validate(&self, gauge: &GaugeConfig) -> Result<(), Invalid> {
        self.validate_layers()?;
        let mut names = HashSet::new();
        for (index, part) in self.parts.iter().enumerate() {
            let table = format!("build.parts[{index}]");
            part.validate(&table, gauge)?;
            if !part.name.is_empty() && !names.insert(&part.name) {
                let cause = format!("another part is called {:?}", part.name);
                return Err(Invalid::new(&table, "name", cause));
            }
        }
        let count: usize = self.parts.iter().map(PartConfig::copy_count).sum();
        if !(1..=limits::PARTS).contains(&count) {
            let cause = format!(
                "a build needs from 1 to {} [[build.parts]], with every copy counted, and \
                     this has {count}",
                limits::PARTS
            );
            return Err(Invalid::new("build", "parts", cause));
        }
        Ok(())
    }

    fn validate_layers(&self) -> Result<(), Invalid> {
        let thickness_mm = self.layer_thickness_mm;
        require_within("build.layer_thickness_mm", thickness_mm, limits::LAYER_MM)?;
        let layers = 1.0..=limits::LAYERS.into();
        require_within("build.first_layer", self.first_layer.into(), layers)?;
        let cause = match &self.layer_heights_mm {
            None => None,
            Some(_) if self.schedule.is_some() => Some("give this or `schedule`, not both".into()),
            Some(_) => self.read_schedule().err().map(|error| format!("{error:#}")),
        };
        cause.map_or(Ok(()), |cause: String| {
            Err(Invalid::new("build", "layer_heights_mm", cause))
        })
    }

    /// Names each unnamed part after its file (`cup`, then `cup-2` for a second one), and lists a
    /// grid's copies as parts (`cup-1`, `cup-2` and so on).
    pub(super) fn name_parts(&mut self) {
        let mut names = Names {
            taken: self.parts.iter().map(|part| part.name.clone()).collect(),
            last_numbers: HashMap::new(),
        };
        for part in self.parts.iter_mut().filter(|part| part.name.is_empty()) {
            let stem = part.file.file_stem().unwrap_or("part".as_ref());
            let stem = stem.to_string_lossy();
            part.name = match names.taken.insert(stem.to_string()) {
                true => stem.into(),
                false => names.numbered(&stem, 2),
            };
        }
        for part in std::mem::take(&mut self.parts) {
            (self.parts).extend(part.grid_offsets_mm().map(|offset_mm| PartConfig {
                name: names.numbered(&part.name, 1),
                copy: Some(GridCopy {
                    of: part.name.clone(),
                    offset_mm,
                }),
                ..part.clone()
            }));
            self.parts.extend(part.grid.is_none().then_some(part));
        }
    }

    pub(super) fn paths(&mut self) -> impl Iterator<Item = (String, &mut PathBuf)> {
        let files = self.parts.iter_mut().enumerate();
        files
            .map(|(index, part)| (format!("build.parts[{index}].file"), &mut part.file))
            .chain(
                self.schedule
                    .iter_mut()
                    .map(|path| ("build.schedule".into(), path)),
            )
    }
}

/// Gives out names that no other part has.
struct Names {
    taken: HashSet<String>,
    /// For each stem. Counting on from there keeps thousands of copies quick.
    last_numbers: HashMap<String, usize>,
}

impl Names {
    /// `stem-N`, with the next free number that is at least `lowest`.
    fn numbered(&mut self, stem: &str, lowest: usize) -> String {
        let number = self.last_numbers.entry(stem.into()).or_insert(lowest - 1);
        loop {
            *number += 1;
            let name = format!("{stem}-{number}");
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}
