//! `[gauge]`: the limits that a layer is judged by.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{Invalid, Limit, require_each_within};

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
    /// The largest share of a part's section that may be pores, however small their area.
    pub max_porosity_percent: Option<f64>,
    /// The largest mean distance of a part's edge from its design.
    pub max_mean_edge_deviation_mm: Option<f64>,
    /// The largest distance of any point of a part's edge from its design.
    pub max_edge_deviation_mm: Option<f64>,
    /// A finding of any size that stays for this many layers is a no-go.
    pub no_go_persistent_layers: Option<u32>,
    /// The largest share of a part's section whose surface may be porous.
    pub max_porous_percent: Limit,
    /// The same for a bulging surface.
    pub max_bulging_percent: Limit,
    /// The same for a dull surface.
    pub max_dull_percent: Limit,
    /// The largest patch on a part that may be brighter than its melt.
    pub max_bright_mm2: Limit,
    /// The largest share of a part's section that may be unmelted, in pieces of any size.
    pub max_unmelted_percent: Limit,
    /// The least of its designed section that a thin strut, wall or channel may have.
    pub min_section_percent: Limit,
    /// The most of it that a strut or wall may have.
    pub max_section_percent: Limit,
    /// The most that the whole plate may creep, summed over the layers.
    pub max_drift_mm: Limit,
    /// The least of the first layers' contrast that a layer may have.
    pub min_contrast_percent: Limit,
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
            max_porous_percent: Limit::of(8.0),
            max_bulging_percent: Limit::of(8.0),
            max_dull_percent: Limit::of(8.0),
            max_bright_mm2: Limit::of(1.0),
            max_unmelted_percent: Limit::of(2.0),
            min_section_percent: Limit::of(55.0),
            max_section_percent: Limit::of(185.0),
            max_drift_mm: Limit::of(0.6),
            min_contrast_percent: Limit::of(70.0),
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
    pub max_porous_percent: Option<Limit>,
    pub max_bulging_percent: Option<Limit>,
    pub max_dull_percent: Option<Limit>,
    pub max_bright_mm2: Option<Limit>,
    pub max_unmelted_percent: Option<Limit>,
    pub min_section_percent: Option<Limit>,
    pub max_section_percent: Option<Limit>,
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
            max_porous_percent: part.max_porous_percent.unwrap_or(self.max_porous_percent),
            max_bulging_percent: part.max_bulging_percent.unwrap_or(self.max_bulging_percent),
            max_dull_percent: part.max_dull_percent.unwrap_or(self.max_dull_percent),
            max_bright_mm2: part.max_bright_mm2.unwrap_or(self.max_bright_mm2),
            max_unmelted_percent: part
                .max_unmelted_percent
                .unwrap_or(self.max_unmelted_percent),
            min_section_percent: part.min_section_percent.unwrap_or(self.min_section_percent),
            max_section_percent: part.max_section_percent.unwrap_or(self.max_section_percent),
            ..*self
        }
    }

    /// `table` is the dotted path of the table that the limits came from.
    pub(super) fn validate(&self, table: &str) -> Result<(), Invalid> {
        let check = |key: &str, value: Option<f64>, range: RangeInclusive<f64>| {
            require_each_within(table, [(key, value, range)])
        };
        let percent = |key, value| check(key, value, 0.0..=100.0);
        let length = |key, value| check(key, value, 0.0..=1e3);
        let (tolerance_mm, mean_mm) = (self.edge_tolerance_mm, self.max_mean_edge_deviation_mm);
        let persistent_layers = self.no_go_persistent_layers.map(f64::from);
        check("edge_tolerance_mm", Some(tolerance_mm), 0.0..=10.0)?;
        check("min_finding_mm2", Some(self.min_finding_mm2), 0.0..=1e6)?;
        check("no_go_area_mm2", Some(self.no_go_area_mm2), 1e-6..=1e6)?;
        check("min_coverage", Some(self.min_coverage), 0.0..=1.0)?;
        length("max_jump_mm", Some(self.max_jump_mm))?;
        percent("max_porosity_percent", self.max_porosity_percent)?;
        length("max_mean_edge_deviation_mm", mean_mm)?;
        length("max_edge_deviation_mm", self.max_edge_deviation_mm)?;
        check("no_go_persistent_layers", persistent_layers, 1.0..=1e6)?;
        percent("max_porous_percent", self.max_porous_percent.get())?;
        percent("max_bulging_percent", self.max_bulging_percent.get())?;
        percent("max_dull_percent", self.max_dull_percent.get())?;
        check("max_bright_mm2", self.max_bright_mm2.get(), 0.0..=1e6)?;
        percent("max_unmelted_percent", self.max_unmelted_percent.get())?;
        percent("min_section_percent", self.min_section_percent.get())?;
        let max_section = self.max_section_percent.get();
        check("max_section_percent", max_section, 100.0..=1e4)?;
        length("max_drift_mm", self.max_drift_mm.get())?;
        percent("min_contrast_percent", self.min_contrast_percent.get())
    }
}
