//! `[[build.parts]]`: a model, and where it stands on the plate.

use std::path::PathBuf;

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::{GaugeConfig, Invalid, PartLimits, require_lists_within, require_within};
use crate::geometry::{Bounds, Placement, Unit, limits};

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
    pub scale: PartScale,
    #[serde(default)]
    pub rotate_z_deg: f64,
    /// Where the middle of its extents goes, before `translate_mm`.
    #[serde(alias = "center_mm")]
    pub centre_mm: Option<[f64; 2]>,
    /// Whether its lowest point goes to Z = 0, before `translate_mm`.
    #[serde(default)]
    pub on_plate: bool,
    #[serde(default)]
    pub translate_mm: [f64; 3],
    /// Once loaded, each copy is a part of its own.
    pub grid: Option<PartGrid>,
    #[serde(skip)]
    pub copy: Option<GridCopy>,
    #[serde(default)]
    pub role: Role,
    /// What a folder's bitmaps cover, if not the scan's field of view.
    pub fov_mm: Option<[f64; 4]>,
    /// Limits for this part that differ from `[gauge]`.
    #[serde(default)]
    pub gauge: PartLimits,
}

/// Copies in rows and columns. The first stands where the part would alone.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PartGrid {
    /// Along X and along Y.
    pub count: [u16; 2],
    /// From each copy to the next.
    pub pitch_mm: [f64; 2],
}

/// What a part that came from a [`PartGrid`] has beside its table's keys.
#[derive(Clone, Debug)]
pub struct GridCopy {
    /// The name in the table.
    pub of: String,
    pub offset_mm: DVec2,
}

impl PartConfig {
    /// The placing that can be done while the file is read. [`Self::shift_mm`] completes it.
    pub fn placement(&self) -> Placement {
        Placement {
            unit: self.units,
            scale: self.scale.factors(),
            rotate_z_deg: self.rotate_z_deg,
            translate_mm: self.translate_mm,
        }
    }

    /// How far to move what was read with [`Self::placement`], and came to lie within `bounds`.
    pub fn shift_mm(&self, bounds: Bounds) -> DVec3 {
        let untranslated = bounds.translated(-DVec3::from(self.translate_mm));
        let middle_mm = untranslated.min.midpoint(untranslated.max).truncate();
        let to_centre_mm = (self.centre_mm).map_or(DVec2::ZERO, |to| DVec2::from(to) - middle_mm);
        let offset_mm = (self.copy.as_ref()).map_or(DVec2::ZERO, |copy| copy.offset_mm);
        let drop_mm = if self.on_plate {
            untranslated.min.z
        } else {
            0.0
        };
        (to_centre_mm + offset_mm).extend(-drop_mm)
    }

    /// Whether one reading of the file serves both parts.
    pub fn reads_as(&self, other: &Self) -> bool {
        (&self.file, self.role, self.fov_mm) == (&other.file, other.role, other.fov_mm)
            && self.placement() == other.placement()
    }

    /// The name of the table that it came from.
    pub fn table_name(&self) -> &str {
        self.copy.as_ref().map_or(&self.name, |copy| &copy.of)
    }

    /// Where each copy on its grid lies from the first, row after row. Empty without a grid.
    pub(super) fn grid_offsets_mm(&self) -> impl Iterator<Item = DVec2> {
        self.grid.into_iter().flat_map(|grid| {
            let [columns, rows] = grid.count;
            let cells = (0..rows).flat_map(move |row| (0..columns).map(move |at| (at, row)));
            cells.map(move |(x, y)| DVec2::new(x.into(), y.into()) * DVec2::from(grid.pitch_mm))
        })
    }

    /// How many parts its table makes.
    pub(super) fn copy_count(&self) -> usize {
        let count = self.grid.map_or([1, 1], |grid| grid.count);
        count.into_iter().map(usize::from).product()
    }

    pub(super) fn validate(&self, table: &str, gauge: &GaugeConfig) -> Result<(), Invalid> {
        let key = |name| format!("{table}.{name}");
        for factor in self.scale.factors() {
            require_within(&key("scale"), factor.abs(), limits::SCALE)?;
        }
        require_within(&key("rotate_z_deg"), self.rotate_z_deg, -3600.0..=3600.0)?;
        let reach_mm = -limits::REACH_MM..=limits::REACH_MM;
        let pitch_mm = self.grid.map(|grid| grid.pitch_mm);
        let lengths_mm: [(&str, &[f64], _); 3] = [
            (
                "centre_mm",
                self.centre_mm.as_slice().as_flattened(),
                reach_mm.clone(),
            ),
            ("translate_mm", &self.translate_mm, reach_mm.clone()),
            (
                "grid.pitch_mm",
                pitch_mm.as_slice().as_flattened(),
                reach_mm,
            ),
        ];
        require_lists_within(table, &lengths_mm)?;
        for count in self.grid.iter().flat_map(|grid| grid.count) {
            require_within(&key("grid.count"), count.into(), 1.0..=limits::PARTS as f64)?;
        }
        gauge.for_part(&self.gauge).validate(&key("gauge"))
    }
}

/// A negative factor mirrors.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a number, or [x, y, z]")]
pub enum PartScale {
    Uniform(f64),
    EachAxis([f64; 3]),
}

impl PartScale {
    fn factors(self) -> [f64; 3] {
        match self {
            Self::Uniform(factor) => [factor; 3],
            Self::EachAxis(factors) => factors,
        }
    }
}

impl Default for PartScale {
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
