//! `[simulate]`: how imperfect the simulated machine is.

use serde::{Deserialize, Serialize};

use super::{Invalid, SimulatedDetectors, require_each_within};

/// Amplitudes without a unit are shares of `contrast`.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct SimulateConfig {
    /// The powder's level in the middle of the bed, in counts of the 12-bit converter.
    pub powder_level: f64,
    /// How many counts the melt lies from the powder.
    pub contrast: f64,
    pub melt: MeltBrightness,
    /// The standard deviation of the beam's spot.
    pub blur_mm: f64,
    /// The standard deviation of an edge about its mean place.
    pub edge_roughness_mm: f64,
    /// How far edges lie outside the design; negative for inside.
    pub oversize_mm: f64,
    /// The standard deviation of the powder's texture. Melt has a quarter of it.
    pub powder_grain: f64,
    /// The amplitude of the ridges that hatching leaves on the melt.
    pub melt_ridges: f64,
    /// The standard deviation of the amplifier's white noise.
    pub noise: f64,
    /// The share of samples that are spikes of any height.
    pub impulse_share: f64,
    /// The range of the level that is added across the bed.
    pub shading: f64,
    /// The share of the gain that is lost in the furthest corner.
    pub vignette: f64,
    /// The share by which the gain wanders, between frames and within one.
    pub gain_drift: f64,
    /// The amplitude of mains hum.
    pub hum: f64,
    pub hum_hz: f64,
    /// The amplifier's time constant.
    pub lag_px: f64,
    /// The logger's sample rate over the scan's pixel rate.
    pub samples_per_px: f64,
    /// Whether the logger's line-sync input is wired.
    pub line_marks: bool,
    pub shift_mm: [f64; 2],
    pub rotation_deg: f64,
    pub scale: f64,
    /// How far the image wanders over some hundreds of layers.
    pub drift_mm: f64,
    /// The scale along X over that along Y.
    pub aspect: f64,
    /// How much brighter the powder is within 1.5 mm of a part, where the second preheat sinters it.
    pub halo: f64,
    /// How much darker the powder is right beside a part.
    pub moat: f64,
    /// How much one side of each part is lit, and the other shaded.
    pub edge_relief: f64,
    /// How much brighter each part's outer 0.5 mm is.
    pub bright_contour: f64,
    /// The depth of the groove where contour and hatch meet.
    pub contour_groove: f64,
    /// How far a part's melt may lie from the usual level.
    pub part_spread: f64,
    /// The standard deviation of the lines that the rake leaves in the powder.
    pub rake_lines: f64,
    /// How much of a finished top shows through the first layer of powder.
    pub buried_top: f64,
    /// How much of the start plate shows through the first layer of powder.
    pub start_plate: f64,
    /// The level of the tank's wall, in the frame's corners.
    pub tank_wall: f64,
    /// How fast an AC-coupled amplifier sags: the time constants in one line.
    pub droop_per_line: f64,
    /// The step in the level, part of the way down each frame.
    pub level_step: f64,
    /// The standard deviation of the level from row to row.
    pub flicker: f64,
    /// The standard deviation of each line's start.
    pub line_jitter_px: f64,
    /// With several fields: the share by which each one's gain may differ, and how far its alignment.
    pub field_gain: f64,
    pub field_shift_mm: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detectors: Option<SimulatedDetectors>,
}

/// How melt shows against powder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum MeltBrightness {
    Bright,
    Dark,
    /// Only texture tells them apart.
    Same,
}

impl Default for SimulateConfig {
    fn default() -> Self {
        Self {
            powder_level: 1300.0,
            contrast: 900.0,
            melt: MeltBrightness::Bright,
            blur_mm: 0.05,
            edge_roughness_mm: 0.025,
            oversize_mm: 0.01,
            powder_grain: 0.06,
            melt_ridges: 0.02,
            noise: 0.12,
            impulse_share: 0.0005,
            shading: 0.25,
            vignette: 0.08,
            gain_drift: 0.03,
            hum: 0.03,
            hum_hz: 50.0,
            lag_px: 0.5,
            samples_per_px: 0.9987,
            line_marks: false,
            shift_mm: [0.1, -0.05],
            rotation_deg: 0.1,
            scale: 1.001,
            drift_mm: 0.05,
            aspect: 1.0,
            halo: 0.0,
            moat: 0.0,
            edge_relief: 0.0,
            bright_contour: 0.0,
            contour_groove: 0.0,
            part_spread: 0.0,
            rake_lines: 0.0,
            buried_top: 0.0,
            start_plate: 0.0,
            tank_wall: 0.0,
            droop_per_line: 0.0,
            level_step: 0.0,
            flicker: 0.0,
            line_jitter_px: 0.0,
            field_gain: 0.1,
            field_shift_mm: 0.01,
            detectors: None,
        }
    }
}

impl SimulateConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let keys = [
            ("powder_level", self.powder_level, 0.0..=4095.0),
            ("contrast", self.contrast, 1.0..=4095.0),
            ("blur_mm", self.blur_mm, 0.0..=0.5),
            ("edge_roughness_mm", self.edge_roughness_mm, 0.0..=0.2),
            ("oversize_mm", self.oversize_mm, -0.5..=0.5),
            ("powder_grain", self.powder_grain, 0.0..=2.0),
            ("melt_ridges", self.melt_ridges, 0.0..=2.0),
            ("noise", self.noise, 0.0..=2.0),
            ("impulse_share", self.impulse_share, 0.0..=0.1),
            ("shading", self.shading, 0.0..=4.0),
            ("vignette", self.vignette, 0.0..=0.9),
            ("gain_drift", self.gain_drift, 0.0..=0.5),
            ("hum", self.hum, 0.0..=2.0),
            ("hum_hz", self.hum_hz, 1.0..=1000.0),
            ("lag_px", self.lag_px, 0.0..=20.0),
            ("samples_per_px", self.samples_per_px, 0.8..=1.25),
            ("shift_mm", self.shift_mm[0], -20.0..=20.0),
            ("shift_mm", self.shift_mm[1], -20.0..=20.0),
            ("rotation_deg", self.rotation_deg, -180.0..=180.0),
            ("scale", self.scale, 0.5..=2.0),
            ("drift_mm", self.drift_mm, 0.0..=5.0),
            ("aspect", self.aspect, 0.5..=2.0),
            ("halo", self.halo, 0.0..=1.0),
            ("moat", self.moat, 0.0..=1.0),
            ("edge_relief", self.edge_relief, 0.0..=2.0),
            ("bright_contour", self.bright_contour, 0.0..=1.0),
            ("contour_groove", self.contour_groove, 0.0..=1.0),
            ("part_spread", self.part_spread, 0.0..=1.0),
            ("rake_lines", self.rake_lines, 0.0..=1.0),
            ("buried_top", self.buried_top, 0.0..=1.0),
            ("start_plate", self.start_plate, 0.0..=1.0),
            ("tank_wall", self.tank_wall, 0.0..=2.0),
            ("droop_per_line", self.droop_per_line, 0.0..=20.0),
            ("level_step", self.level_step, -2.0..=2.0),
            ("flicker", self.flicker, 0.0..=1.0),
            ("line_jitter_px", self.line_jitter_px, 0.0..=20.0),
            ("field_gain", self.field_gain, 0.0..=0.5),
            ("field_shift_mm", self.field_shift_mm, 0.0..=20.0),
        ];
        require_each_within("simulate", keys)
    }
}
