//! The limits that hold for each part.

use crate::config::{Config, GaugeConfig, Role};
use crate::raster::Grid;
use crate::reference::{PartId, PartInfo};

pub struct Limits {
    pub grid: Grid,
    /// For the layer as a whole, and for what lies out in the powder.
    pub general: GaugeConfig,
    parts: Vec<(PartInfo, GaugeConfig)>,
}

impl Limits {
    pub fn new(config: &Config, parts: &[PartInfo]) -> Self {
        let limits_of = |index: usize| {
            config.build.parts.get(index).map_or_else(
                || config.gauge.clone(),
                |part| config.gauge.for_part(&part.gauge),
            )
        };
        Self {
            grid: config.imaging.grid(),
            general: config.gauge.clone(),
            parts: parts
                .iter()
                .enumerate()
                .map(|(index, part)| (part.clone(), limits_of(index)))
                .collect(),
        }
    }

    pub fn of(&self, part: Option<PartId>) -> &GaugeConfig {
        part.map_or(&self.general, |part| &self.parts[usize::from(part)].1)
    }

    pub fn name(&self, part: PartId) -> &str {
        &self.parts[usize::from(part)].0.name
    }

    pub fn is_support(&self, part: PartId) -> bool {
        self.parts[usize::from(part)].0.role == Role::Support
    }

    pub fn part_count(&self) -> usize {
        self.parts.len()
    }

    /// Each edge tolerance that some part or support has.
    pub fn tolerances_mm(&self) -> Vec<f64> {
        let mut tolerances: Vec<f64> = self
            .parts
            .iter()
            .map(|(_, limits)| limits.edge_tolerance_mm)
            .collect();
        tolerances.sort_by(f64::total_cmp);
        tolerances.dedup();
        tolerances
    }

    /// The smallest finding that any part lists.
    pub fn least_finding_px(&self) -> usize {
        self.least_px(listed_from_mm2)
    }

    /// The smallest finding that is a no-go for any part.
    pub fn least_no_go_px(&self) -> usize {
        self.least_px(|limits| limits.no_go_area_mm2)
    }

    fn least_px(&self, area_mm2: fn(&GaugeConfig) -> f64) -> usize {
        let all = self
            .parts
            .iter()
            .map(|(_, limits)| limits)
            .chain([&self.general]);
        self.area_px(all.map(area_mm2).fold(f64::INFINITY, f64::min))
    }

    /// Whether a region is large enough to be listed for a part.
    pub fn lists(&self, part: Option<PartId>, area_px: usize) -> bool {
        area_px >= self.area_px(listed_from_mm2(self.of(part)))
    }

    /// The fewest pixels that make up an area.
    pub fn area_px(&self, area_mm2: f64) -> usize {
        (area_mm2 / self.grid.pixel_area_mm2() - 1e-6).ceil() as usize
    }

    pub fn area_mm2(&self, area_px: usize) -> f64 {
        area_px as f64 * self.grid.pixel_area_mm2()
    }
}

/// What makes a no-go is always listed.
fn listed_from_mm2(limits: &GaugeConfig) -> f64 {
    limits.min_finding_mm2.min(limits.no_go_area_mm2)
}
