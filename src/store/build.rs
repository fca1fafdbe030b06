//! What is recorded of a build when it starts.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::config::{GaugeConfig, Role};
use crate::raster::Grid;

/// Counts from 1 in each data folder. The highest is the current build.
pub type BuildId = u32;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct Build {
    #[schema(value_type = u32)]
    pub id: BuildId,
    pub name: String,
    #[schema(value_type = String, format = DateTime)]
    pub started_at: Timestamp,
    /// The version of ebmon that last watched it.
    pub version: String,
    /// The capture that it was replayed from; null if it was watched live.
    pub replay_of: Option<String>,
    pub first_layer: u32,
    /// The number of the design's last layer.
    pub layer_count: u32,
    /// The mean, where the thickness varies.
    pub layer_thickness_mm: f64,
    /// The grid of every image: that of the scan, or of the plate that several make.
    pub fov_mm: [f64; 4],
    pub size_px: [usize; 2],
    /// What each of a layer's scans covers; absent if it is one scan.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fields_mm: Vec<[f64; 4]>,
    pub parts: Vec<BuildPart>,
    pub models: Vec<ModelFile>,
    pub gauge: GaugeConfig,
    /// What was odd or repaired in the models.
    pub warnings: Vec<String>,
}

impl Build {
    pub fn grid(&self) -> Grid {
        let [width, height] = self.size_px;
        Grid {
            fov_mm: self.fov_mm,
            width,
            height,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct BuildPart {
    pub name: String,
    pub role: Role,
    /// The lowest layer that it is designed to be in.
    pub first_layer: u32,
    /// The highest.
    pub last_layer: u32,
    /// `[x_min, y_min, z_min, x_max, y_max, z_max]`; null for the supports in a part's file, and in format 1.
    #[serde(default)]
    pub bounds_mm: Option<[f64; 6]>,
    /// The limits that it is judged by now.
    pub gauge: GaugeConfig,
}

impl BuildPart {
    pub fn layers(&self) -> RangeInclusive<u32> {
        self.first_layer..=self.last_layer
    }

    /// `[x_min, y_min, x_max, y_max]`, with a margin for what has grown on its sides.
    pub fn surroundings_mm(&self) -> Option<[f64; 4]> {
        /// The margin is this much, and this share of the part's longer side.
        const MARGIN_MM: f64 = 1.0;
        const MARGIN_SHARE: f64 = 0.05;
        let [left, bottom, _, right, top, _] = self.bounds_mm?;
        let margin = MARGIN_MM + MARGIN_SHARE * f64::max(right - left, top - bottom);
        Some([left - margin, bottom - margin, right + margin, top + margin])
    }
}

/// A file that the design was read from.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct ModelFile {
    pub file: String,
    pub bytes: u64,
    pub sha256: String,
}

/// The bulky part of a build's record.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Setup {
    /// The configuration with its defaults filled in, less `[http]` and `[notify]`, which hold secrets.
    pub config: serde_json::Value,
    /// The top of each designed layer; index 0 is the plate.
    pub tops_mm: Vec<f64>,
}
