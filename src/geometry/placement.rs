//! Where a file's contents go on the plate.

use glam::{DAffine3, DVec3};
use serde::{Deserialize, Serialize};

/// A unit of length. The aliases are the names that 3MF uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Unit {
    #[serde(alias = "micron")]
    #[value(alias = "micron")]
    Um,
    #[default]
    #[serde(alias = "millimeter", alias = "millimetre")]
    #[value(alias = "millimeter", alias = "millimetre")]
    Mm,
    #[serde(alias = "centimeter", alias = "centimetre")]
    #[value(alias = "centimeter", alias = "centimetre")]
    Cm,
    #[serde(alias = "meter", alias = "metre")]
    #[value(alias = "meter", alias = "metre")]
    M,
    #[serde(alias = "in")]
    #[value(alias = "in")]
    Inch,
    Foot,
}

impl Unit {
    pub fn mm(self) -> f64 {
        match self {
            Self::Um => 0.001,
            Self::Mm => 1.0,
            Self::Cm => 10.0,
            Self::M => 1000.0,
            Self::Inch => 25.4,
            Self::Foot => 304.8,
        }
    }
}

/// Applied in the order of its fields. The default leaves a model where its file puts it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// Overrides the unit that the file states.
    pub unit: Option<Unit>,
    pub scale: [f64; 3],
    pub rotate_z_deg: f64,
    pub translate_mm: [f64; 3],
}

impl Default for Placement {
    fn default() -> Self {
        Self {
            unit: None,
            scale: [1.0; 3],
            rotate_z_deg: 0.0,
            translate_mm: [0.0; 3],
        }
    }
}

impl Placement {
    /// From the numbers in a file whose own unit is `stated` to millimetres on the plate.
    pub fn transform(&self, stated: Unit) -> DAffine3 {
        let scale = DVec3::from(self.scale) * self.unit.unwrap_or(stated).mm();
        DAffine3::from_translation(self.translate_mm.into())
            * DAffine3::from_rotation_z(self.rotate_z_deg.to_radians())
            * DAffine3::from_scale(scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scale_comes_first_then_the_turn_then_the_shift() {
        let placement = Placement {
            unit: Some(Unit::Cm),
            scale: [2.0, 1.0, 3.0],
            rotate_z_deg: 90.0,
            translate_mm: [1.0, 2.0, 3.0],
        };
        let placed = placement.transform(Unit::Inch).transform_point3(DVec3::ONE);
        assert!(placed.abs_diff_eq(DVec3::new(-9.0, 22.0, 33.0), 1e-12));
    }
}
