//! `[build]`: the parts and their layers.

use std::collections::HashSet;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{GaugeConfig, Invalid, PartLimits, require_within};
use crate::geometry::{Placement, Schedule, Unit, limits};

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
        if !(1..=limits::PARTS).contains(&self.parts.len()) {
            return Err(Invalid {
                key: "build.parts".into(),
                cause: format!("a build needs from 1 to {} [[build.parts]]", limits::PARTS),
            });
        }
        let mut names = HashSet::new();
        for (index, part) in self.parts.iter().enumerate() {
            let table = format!("build.parts[{index}]");
            part.validate(&table, gauge)?;
            if !part.name.is_empty() && !names.insert(&part.name) {
                return Err(Invalid {
                    key: format!("{table}.name"),
                    cause: format!("another part is called {:?}", part.name),
                });
            }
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
        cause.map_or(Ok(()), |cause| {
            let key = "build.layer_heights_mm".into();
            Err(Invalid { key, cause })
        })
    }

    /// Names each unnamed part after its file: `cup`, then `cup-2` for a second copy.
    pub(super) fn name_parts(&mut self) {
        let mut taken: HashSet<_> = self.parts.iter().map(|part| part.name.clone()).collect();
        for part in self.parts.iter_mut().filter(|part| part.name.is_empty()) {
            let stem = part.file.file_stem().unwrap_or("part".as_ref());
            let stem = stem.to_string_lossy();
            part.name = stem.to_string();
            let mut copy = 1;
            while !taken.insert(part.name.clone()) {
                copy += 1;
                part.name = format!("{stem}-{copy}");
            }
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

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PartConfig {
    /// An STL, 3MF or Common Layer Interface file, or a folder of bitmaps.
    pub file: PathBuf,
    /// Once loaded, never empty and never another part's.
    #[serde(default)]
    pub name: String,
    /// The unit of the file's numbers, if not the one that it states or millimetres.
    pub units: Option<Unit>,
    #[serde(default)]
    pub scale: Scale,
    #[serde(default)]
    pub rotate_z_deg: f64,
    #[serde(default)]
    pub translate_mm: [f64; 3],
    #[serde(default)]
    pub role: Role,
    /// What a folder's bitmaps cover, if not the scan's field of view.
    pub fov_mm: Option<[f64; 4]>,
    /// Limits for this part that differ from `[gauge]`.
    #[serde(default)]
    pub gauge: PartLimits,
}

impl PartConfig {
    pub fn placement(&self) -> Placement {
        Placement {
            unit: self.units,
            scale: self.scale.factors(),
            rotate_z_deg: self.rotate_z_deg,
            translate_mm: self.translate_mm,
        }
    }

    fn validate(&self, table: &str, gauge: &GaugeConfig) -> Result<(), Invalid> {
        let key = |name| format!("{table}.{name}");
        for factor in self.scale.factors() {
            require_within(&key("scale"), factor.abs(), limits::SCALE)?;
        }
        require_within(&key("rotate_z_deg"), self.rotate_z_deg, -3600.0..=3600.0)?;
        let reach_mm = -limits::REACH_MM..=limits::REACH_MM;
        for offset_mm in self.translate_mm {
            require_within(&key("translate_mm"), offset_mm, reach_mm.clone())?;
        }
        gauge.for_part(&self.gauge).validate(&key("gauge"))
    }
}

/// A negative factor mirrors.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a number, or [x, y, z]")]
pub enum Scale {
    Uniform(f64),
    EachAxis([f64; 3]),
}

impl Scale {
    fn factors(self) -> [f64; 3] {
        match self {
            Self::Uniform(factor) => [factor; 3],
            Self::EachAxis(factors) => factors,
        }
    }
}

impl Default for Scale {
    fn default() -> Self {
        Self::Uniform(1.0)
    }
}

/// Whether a body is judged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    #[default]
    Part,
    /// May be solid or not, and is never a deviation.
    Support,
}
