//! `[calibration]`: the scan's lasting geometry, as `ebmon calibrate` fits it.

use serde::{Deserialize, Serialize};

use super::{Invalid, require_lists_within};

/// Where a place on the bed shows in the scan. `imaging::rectify` has the formula.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct CalibrationConfig {
    /// The scan shows the bed's left on its right.
    pub flip_x: bool,
    /// The scan shows the bed's top at its bottom.
    pub flip_y: bool,
    /// After any flips, the scan shows the bed turned anticlockwise this many times.
    pub quarter_turns: u8,
    /// Scale, rotation and shear about the middle of the field, by rows.
    pub matrix: [[f64; 2]; 2],
    pub offset_mm: [f64; 2],
    /// The share by which the corners lie too far out: pincushion, or barrel if negative.
    pub radial: f64,
    /// How the scale grows along X and along Y, as when the detector looks from one side.
    pub keystone: [f64; 2],
    /// How far the corners are bent along X and along Y, as a share of their distance.
    pub bow: [f64; 2],
}

impl Default for CalibrationConfig {
    fn default() -> Self {
        Self {
            flip_x: false,
            flip_y: false,
            quarter_turns: 0,
            matrix: [[1.0, 0.0], [0.0, 1.0]],
            offset_mm: [0.0; 2],
            radial: 0.0,
            keystone: [0.0; 2],
            bow: [0.0; 2],
        }
    }
}

impl CalibrationConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let [[a, b], [c, d]] = self.matrix;
        if !(0.1..=10.0).contains(&(a * d - b * c).abs()) {
            let cause = "it must change areas by a factor from 0.1 to 10";
            return Err(Invalid::new("calibration", "matrix", cause));
        }
        let checks: [(&str, &[f64], _); 6] = [
            ("quarter_turns", &[self.quarter_turns.into()], 0.0..=3.0),
            ("matrix", &[a, b, c, d], -10.0..=10.0),
            ("offset_mm", &self.offset_mm, -1e3..=1e3),
            ("radial", &[self.radial], -0.25..=0.25),
            ("keystone", &self.keystone, -0.25..=0.25),
            ("bow", &self.bow, -0.25..=0.25),
        ];
        require_lists_within("calibration", &checks)
    }
}
