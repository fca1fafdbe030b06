//! The gauge's limits and the machine's faults, which decide what size of defect leaves no doubt.

use crate::config::{Config, GaugeConfig};

/// Even a smooth edge is measured with some error.
const LEAST_UNEVENNESS_MM: f64 = 0.1;

/// Parts may have limits of their own. These hold whichever part a defect is in.
pub struct SeedingLimits {
    /// The widest tolerance band.
    pub tolerance_mm: f64,
    /// This far from an edge is beyond tolerance, however rough the edge.
    pub clear_mm: f64,
    /// A finding this large is listed.
    pub listed_mm2: f64,
    /// A finding this small is well under every no-go limit.
    pub surely_go_mm2: f64,
    /// The highest no-go limit.
    pub no_go_mm2: f64,
    /// Whether an optional rule may make a no-go of pores.
    pub pores_may_fail: bool,
    /// Whether the limits on surfaces, sections, drift and contrast are the defaults for every part.
    pub are_usual: bool,
    /// The noise in the mean of a square millimetre, as a share of the contrast.
    pub noise_in_mm2: f64,
    pub blur_mm: f64,
    /// How far every edge lies outside its shape.
    pub oversize_mm: f64,
}

impl SeedingLimits {
    pub fn new(config: &Config) -> Self {
        let of_parts = config
            .build
            .parts
            .iter()
            .map(|part| config.gauge.for_part(&part.gauge));
        let all: Vec<_> = of_parts.chain([config.gauge.clone()]).collect();
        let highest =
            |limit: fn(&GaugeConfig) -> f64| all.iter().map(limit).fold(f64::MIN, f64::max);
        let tolerance_mm = highest(|gauge| gauge.edge_tolerance_mm);
        let machine = &config.simulate;
        let unevenness_mm = machine.oversize_mm.abs() + 2.0 * machine.edge_roughness_mm;
        Self {
            tolerance_mm,
            clear_mm: tolerance_mm + unevenness_mm.max(LEAST_UNEVENNESS_MM),
            listed_mm2: highest(|gauge| gauge.min_finding_mm2),
            surely_go_mm2: -highest(|gauge| -gauge.no_go_area_mm2) / 2.0,
            no_go_mm2: highest(|gauge| gauge.no_go_area_mm2),
            are_usual: all.iter().all(|gauge| *gauge == GaugeConfig::default()),
            noise_in_mm2: machine.noise * config.imaging.grid().mean_pixel_mm(),
            blur_mm: machine.blur_mm,
            oversize_mm: machine.oversize_mm,
            pores_may_fail: all.iter().any(|gauge| {
                gauge.max_porosity_percent.is_some() || gauge.no_go_persistent_layers.is_some()
            }),
        }
    }
}
