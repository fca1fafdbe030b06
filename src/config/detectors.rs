//! `[detectors]`: Wang's two detectors, both off by default.

use serde::{Deserialize, Serialize};

use super::{Invalid, require_each_within};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct DetectorsConfig {
    /// Tell melt from powder by texture, and not by brightness.
    pub texture: bool,
    /// The standard deviation of the Gaussian that smooths the texture's energy.
    pub texture_smoothing_mm: f64,
    /// Also list what changed since the previous layer's frame, where the design did not.
    pub difference: bool,
    /// The share of the contrast by which a pixel must change.
    pub difference_threshold: f64,
    /// The radius of the dilation and erosion that close the gaps in either detector's mask.
    pub closing_mm: f64,
}

impl Default for DetectorsConfig {
    fn default() -> Self {
        Self {
            texture: false,
            texture_smoothing_mm: 0.12,
            difference: false,
            difference_threshold: 0.3,
            closing_mm: 0.1,
        }
    }
}

impl DetectorsConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let keys = [
            ("texture_smoothing_mm", self.texture_smoothing_mm, 0.0..=2.0),
            (
                "difference_threshold",
                self.difference_threshold,
                0.01..=1.0,
            ),
            ("closing_mm", self.closing_mm, 0.0..=2.0),
        ];
        require_each_within("detectors", keys)
    }
}
