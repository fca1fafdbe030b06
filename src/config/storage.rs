//! `[storage]`: what the data folder keeps. Results and no-go layers' images are always kept.

use serde::{Deserialize, Serialize};

use super::Invalid;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct StorageConfig {
    /// With less room than this, the recording and most images give way to results and no-go images.
    pub reserve_mb: u32,
    /// Go layers further back than this keep only `deviation.png`. Unset, all is kept.
    pub keep_go_image_layers: Option<u32>,
    /// Builds further back than this lose their recording and go layers' images. Unset, all is kept.
    pub keep_earlier_builds: Option<u32>,
}

impl Default for StorageConfig {
    fn default() -> Self {
        Self {
            reserve_mb: 64,
            keep_go_image_layers: None,
            keep_earlier_builds: None,
        }
    }
}

impl StorageConfig {
    pub fn reserve_bytes(&self) -> u64 {
        u64::from(self.reserve_mb) * 1_000_000
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let layers = self.keep_go_image_layers.map_or(1.0, f64::from);
        super::require_within("storage.keep_go_image_layers", layers, 1.0..=1e9)
    }
}
