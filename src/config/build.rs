//! `[build]`: the parts and their layers.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::PartLimits;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct BuildConfig {
    pub name: String,
    pub layer_thickness_mm: f64,
    pub first_layer: u32,
    pub parts: Vec<PartConfig>,
}

impl Default for BuildConfig {
    fn default() -> Self {
        Self {
            name: "build".into(),
            layer_thickness_mm: 0.05,
            first_layer: 1,
            parts: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PartConfig {
    pub file: PathBuf,
    pub name: Option<String>,
    pub scale: Option<f64>,
    #[serde(default)]
    pub rotate_z_deg: f64,
    #[serde(default)]
    pub translate_mm: [f64; 3],
    #[serde(default)]
    pub role: Role,
    /// Limits for this part that differ from `[gauge]`.
    #[serde(default)]
    pub gauge: PartLimits,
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
