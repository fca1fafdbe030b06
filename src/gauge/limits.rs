//! The limits that hold for each part.

use crate::config::{Config, GaugeConfig, Role};
use crate::format::rounded;
use crate::raster::{Bitmap, Grid};
use crate::reference::{PartId, PartInfo};

/// An edge's place is known no better than this, so a narrower band would fail sound parts.
const LEAST_TOLERANCE_PX: f64 = 1.5;

pub struct Limits {
    pub grid: Grid,
    /// The pixels of the grid that no scan is meant to cover.
    pub between_fields: Bitmap,
    /// For the layer as a whole, and for what lies out in the powder.
    pub general: GaugeConfig,
    parts: Vec<(PartInfo, GaugeConfig)>,
    /// Says so if a limit was changed.
    pub notes: Vec<String>,
}

impl Limits {
    pub fn new(config: &Config, parts: &[PartInfo]) -> Self {
        let grid = config.imaging.grid();
        let [width_mm, height_mm] = grid.pixel_mm();
        let least_mm = rounded(LEAST_TOLERANCE_PX * width_mm.max(height_mm), 6);
        let mut is_raised = false;
        let mut feasible = |mut limits: GaugeConfig| {
            is_raised |= limits.edge_tolerance_mm < least_mm;
            limits.edge_tolerance_mm = limits.edge_tolerance_mm.max(least_mm);
            limits
        };
        let limits_of = |index: usize| {
            config.build.parts.get(index).map_or_else(
                || config.gauge.clone(),
                |part| config.gauge.for_part(&part.gauge),
            )
        };
        let parts = (parts.iter().enumerate())
            .map(|(index, part)| (part.clone(), feasible(limits_of(index))))
            .collect();
        let general = feasible(config.gauge.clone());
        let note = format!(
            "an edge tolerance under {LEAST_TOLERANCE_PX} pixels cannot be met, so it is raised to {} mm",
            rounded(least_mm, 3)
        );
        Self {
            grid,
            between_fields: config.imaging.between_fields(),
            general,
            parts,
            notes: Vec::from_iter(is_raised.then_some(note)),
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
