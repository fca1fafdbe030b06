//! Records for this module's tests.

use crate::config::{GaugeConfig, Role};
use crate::gauge::{LayerResult, Verdict};
use crate::store::{self, Build, BuildPart};

/// 100 layers of the part `cup`, which may have 1% of pores.
pub fn build() -> Build {
    let gauge = GaugeConfig {
        max_porosity_percent: Some(1.0),
        ..GaugeConfig::default()
    };
    Build {
        id: 1,
        name: "test".into(),
        started_at: store::now(),
        version: "0".into(),
        replay_of: None,
        first_layer: 1,
        layer_count: 100,
        layer_thickness_mm: 0.05,
        fov_mm: [0.0, 0.0, 10.0, 10.0],
        size_px: [100, 100],
        fields_mm: Vec::new(),
        parts: vec![BuildPart {
            name: "cup".into(),
            role: Role::Part,
            first_layer: 1,
            last_layer: 100,
            bounds_mm: None,
            gauge: gauge.clone(),
        }],
        models: Vec::new(),
        gauge,
        warnings: Vec::new(),
    }
}

pub fn result(layer: u32, verdict: Verdict) -> LayerResult {
    LayerResult {
        verdict,
        ..LayerResult::unknown(layer, 0.05 * f64::from(layer), "a reason")
    }
}
