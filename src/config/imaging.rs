//! `[imaging]`: the scan's geometry, and how a frame becomes a binary image.

use serde::{Deserialize, Serialize};

use super::Invalid;
use crate::raster::Grid;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ImagingConfig {
    pub fov_mm: [f64; 4],
    pub size_px: [usize; 2],
    #[serde(default)]
    pub raster: Raster,
}

impl ImagingConfig {
    pub fn grid(&self) -> Grid {
        let [width, height] = self.size_px;
        Grid {
            fov_mm: self.fov_mm,
            width,
            height,
        }
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        Grid::new(self.fov_mm, self.size_px).map_err(|error| Invalid {
            key: "imaging".into(),
            cause: error.to_string(),
        })?;
        Ok(())
    }
}

/// The way that the beam sweeps the bed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Raster {
    /// Every line runs left to right.
    #[default]
    Unidirectional,
    /// Every second line runs back.
    Serpentine,
}
