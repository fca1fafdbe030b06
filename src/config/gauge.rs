//! `[gauge]`: the limits that a layer is judged by.

use serde::{Deserialize, Serialize};

use super::{Invalid, require_within};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields, default)]
pub struct GaugeConfig {
    /// Deviation this near the nominal outline is shown, but is no finding.
    pub edge_tolerance_mm: f64,
    /// Smaller regions are not listed.
    pub min_finding_mm2: f64,
    /// One finding this large makes the layer a no-go.
    pub no_go_area_mm2: f64,
    /// With less of the frame received, a layer cannot be a go.
    pub min_coverage: f64,
    /// The most that the whole frame may move from one layer to the next.
    pub max_jump_mm: f64,
    /// The largest share of a part's section that may be pores.
    pub max_porosity_percent: Option<f64>,
    /// The largest mean distance of a part's edge from its design.
    pub max_mean_edge_deviation_mm: Option<f64>,
    /// The largest distance of any point of a part's edge from its design.
    pub max_edge_deviation_mm: Option<f64>,
    /// A finding of any size that stays for this many layers is a no-go.
    pub no_go_persistent_layers: Option<u32>,
}

impl Default for GaugeConfig {
    fn default() -> Self {
        Self {
            edge_tolerance_mm: 0.3,
            min_finding_mm2: 0.04,
            no_go_area_mm2: 0.5,
            min_coverage: 0.98,
            max_jump_mm: 0.5,
            max_porosity_percent: None,
            max_mean_edge_deviation_mm: None,
            max_edge_deviation_mm: None,
            no_go_persistent_layers: None,
        }
    }
}

/// The limits of [`GaugeConfig`] that a part may set for itself.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct PartLimits {
    pub edge_tolerance_mm: Option<f64>,
    pub min_finding_mm2: Option<f64>,
    pub no_go_area_mm2: Option<f64>,
    pub max_porosity_percent: Option<f64>,
    pub max_mean_edge_deviation_mm: Option<f64>,
    pub max_edge_deviation_mm: Option<f64>,
    pub no_go_persistent_layers: Option<u32>,
}

impl GaugeConfig {
    /// These limits, with a part's own in their place where it has any.
    pub fn for_part(&self, part: &PartLimits) -> Self {
        Self {
            edge_tolerance_mm: part.edge_tolerance_mm.unwrap_or(self.edge_tolerance_mm),
            min_finding_mm2: part.min_finding_mm2.unwrap_or(self.min_finding_mm2),
            no_go_area_mm2: part.no_go_area_mm2.unwrap_or(self.no_go_area_mm2),
            max_porosity_percent: part.max_porosity_percent.or(self.max_porosity_percent),
            max_mean_edge_deviation_mm: part
                .max_mean_edge_deviation_mm
                .or(self.max_mean_edge_deviation_mm),
            max_edge_deviation_mm: part.max_edge_deviation_mm.or(self.max_edge_deviation_mm),
            no_go_persistent_layers: part
                .no_go_persistent_layers
                .or(self.no_go_persistent_layers),
            ..*self
        }
    }

    /// `table` is the dotted path of the table that the limits came from.
    pub(super) fn validate(&self, table: &str) -> Result<(), Invalid> {
        [
            (
                "edge_tolerance_mm",
                Some(self.edge_tolerance_mm),
                0.0..=10.0,
            ),
            ("min_finding_mm2", Some(self.min_finding_mm2), 0.0..=1e6),
            ("no_go_area_mm2", Some(self.no_go_area_mm2), 1e-6..=1e6),
            ("min_coverage", Some(self.min_coverage), 0.0..=1.0),
            ("max_jump_mm", Some(self.max_jump_mm), 0.0..=1e3),
            (
                "max_porosity_percent",
                self.max_porosity_percent,
                0.0..=100.0,
            ),
            (
                "max_mean_edge_deviation_mm",
                self.max_mean_edge_deviation_mm,
                0.0..=1e3,
            ),
            (
                "max_edge_deviation_mm",
                self.max_edge_deviation_mm,
                0.0..=1e3,
            ),
            (
                "no_go_persistent_layers",
                self.no_go_persistent_layers.map(f64::from),
                1.0..=1e6,
            ),
        ]
        .into_iter()
        .try_for_each(|(key, value, range)| {
            value.map_or(Ok(()), |value| {
                require_within(&format!("{table}.{key}"), value, range)
            })
        })
    }
}
