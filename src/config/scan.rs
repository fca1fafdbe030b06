//! `[scan]`: how the machine melts a layer.
//!
//! Each key is also a flag of `ebmon plan`, so the section holds only what was said. The defaults
//! depend on one another, and `plan::Settings` fills them in.

use serde::{Deserialize, Serialize};

use super::{Invalid, require_within};

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, clap::Args)]
#[serde(deny_unknown_fields, default)]
#[command(next_help_heading = "Scan settings (each overrides its key in [scan])")]
pub struct ScanConfig {
    /// How the inside of a section is filled [default: meander]
    #[arg(long, ignore_case = true)]
    pub pattern: Option<Pattern>,
    /// The distance between hatch lines [default: 0.1]
    #[arg(long, value_name = "MM")]
    pub hatch_mm: Option<f64>,
    /// The hatch's direction in layer 1, anticlockwise from X [default: 0]
    #[arg(long, value_name = "DEG")]
    pub angle_deg: Option<f64>,
    /// How far the hatch turns with each layer [default: 66.7]
    #[arg(long, value_name = "DEG")]
    pub rotation_deg: Option<f64>,
    /// The width of a stripe [default: 5]
    #[arg(long, value_name = "MM")]
    pub stripe_mm: Option<f64>,
    /// The side of an island [default: 5]
    #[arg(long, value_name = "MM")]
    pub island_mm: Option<f64>,
    /// How far neighbouring stripes or islands overlap [default: 0]
    #[arg(long, value_name = "MM")]
    pub overlap_mm: Option<f64>,
    /// How far the beam stays inside the outline [default: half the hatch; 0 with no contours]
    #[arg(long, value_name = "MM")]
    pub spot_compensation_mm: Option<f64>,
    /// The number of contours that form the surface [default: 1]
    #[arg(long, value_name = "N", visible_alias = "contours")]
    pub outer_contours: Option<u32>,
    /// The number of contours between those and the hatch [default: 0]
    #[arg(long, value_name = "N")]
    pub inner_contours: Option<u32>,
    /// The distance between contours [default: the hatch]
    #[arg(long, value_name = "MM")]
    pub contour_spacing_mm: Option<f64>,
    /// How far the hatch stays inside the last contour [default: half the hatch]
    #[arg(long, value_name = "MM")]
    pub hatch_offset_mm: Option<f64>,
    /// The beam's power, unless it is given as a current [default: 600]
    #[arg(long, value_name = "W")]
    pub power_w: Option<f64>,
    /// The beam's current; the power is this times the voltage
    #[arg(long, value_name = "MA")]
    pub current_ma: Option<f64>,
    /// The accelerating voltage [default: 60]
    #[arg(long, value_name = "KV")]
    pub voltage_kv: Option<f64>,
    /// The power along contours [default: the beam's]
    #[arg(long, value_name = "W")]
    pub contour_power_w: Option<f64>,
    /// The current along contours, in place of their power
    #[arg(long, value_name = "MA")]
    pub contour_current_ma: Option<f64>,
    /// The beam's width, for an Open Beam Path file [default: 250]
    #[arg(long, value_name = "UM")]
    pub spot_size_um: Option<f64>,
    /// The speed along the hatch [default: 3000]
    #[arg(long, value_name = "MM/S")]
    pub speed_mm_s: Option<f64>,
    /// The speed along outer contours [default: the hatch's]
    #[arg(long, value_name = "MM/S")]
    pub contour_speed_mm_s: Option<f64>,
    /// The speed along inner contours [default: the outer contours']
    #[arg(long, value_name = "MM/S")]
    pub inner_contour_speed_mm_s: Option<f64>,
    /// The speed between vectors [default: 1000000]
    #[arg(long, value_name = "MM/S")]
    pub jump_speed_mm_s: Option<f64>,
    /// The greatest distance between exposure points [default: 0.05]
    #[arg(long, value_name = "MM")]
    pub point_distance_mm: Option<f64>,
    /// How long a pulsed beam stays on each point of the hatch, in place of its speed
    #[arg(long, value_name = "US")]
    pub point_time_us: Option<f64>,
    /// The time to preheat each layer [default: 15]
    #[arg(long, value_name = "S")]
    pub preheat_s: Option<f64>,
    /// The time to spread each layer [default: 10]
    #[arg(long, value_name = "S")]
    pub recoat_s: Option<f64>,
    /// The time to image each layer [default: 27.3]
    #[arg(long, value_name = "S")]
    pub imaging_s: Option<f64>,
    /// The machine's measured build rate, all waits included, for the estimate by volume
    #[arg(long, value_name = "CM3/H")]
    pub build_rate_cm3_h: Option<f64>,
    /// How far a repair reaches past what is missing [default: the edge tolerance + 0.2]
    #[arg(long, value_name = "MM", visible_alias = "margin-mm")]
    pub repair_margin_mm: Option<f64>,
}

/// How the inside of a section is filled.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, clap::ValueEnum, utoipa::ToSchema,
)]
#[serde(rename_all = "kebab-case")]
pub enum Pattern {
    /// To and fro across the whole section
    Meander,
    /// To and fro across one band after another
    #[serde(alias = "stripe")]
    #[value(alias = "stripe")]
    Stripes,
    /// A chequerboard of squares, each at right angles to its neighbours
    #[serde(alias = "island")]
    #[value(alias = "island")]
    Islands,
}

/// Pairs of keys that say the same thing in two ways.
const ALTERNATIVES: [[&str; 2]; 3] = [
    ["power_w", "current_ma"],
    ["contour_power_w", "contour_current_ma"],
    ["speed_mm_s", "point_time_us"],
];

/// Paths are written to the micrometre, so no spacing can be finer.
const MICROMETRE_MM: f64 = 0.001;

/// The lowest and highest value of each numeric key.
const RANGES: [(&str, f64, f64); 28] = [
    ("hatch_mm", MICROMETRE_MM, 1e3),
    ("angle_deg", -360.0, 360.0),
    ("rotation_deg", -360.0, 360.0),
    ("stripe_mm", MICROMETRE_MM, 1e4),
    ("island_mm", MICROMETRE_MM, 1e4),
    ("overlap_mm", 0.0, 1e3),
    ("spot_compensation_mm", 0.0, 1e3),
    ("outer_contours", 0.0, 100.0),
    ("inner_contours", 0.0, 100.0),
    ("contour_spacing_mm", MICROMETRE_MM, 1e3),
    ("hatch_offset_mm", 0.0, 1e3),
    ("power_w", 0.001, 1e6),
    ("current_ma", 0.001, 1e4),
    ("voltage_kv", 0.001, 1e3),
    ("contour_power_w", 0.001, 1e6),
    ("contour_current_ma", 0.001, 1e4),
    ("spot_size_um", 1.0, 1e5),
    ("speed_mm_s", 0.01, 1e8),
    ("contour_speed_mm_s", 0.01, 1e8),
    ("inner_contour_speed_mm_s", 0.01, 1e8),
    ("jump_speed_mm_s", 0.01, 1e8),
    ("point_distance_mm", MICROMETRE_MM, 1e3),
    ("point_time_us", 0.001, 1e7),
    ("preheat_s", 0.0, 1e5),
    ("recoat_s", 0.0, 1e5),
    ("imaging_s", 0.0, 1e5),
    ("build_rate_cm3_h", 0.001, 1e6),
    ("repair_margin_mm", 0.0, 1e3),
];

impl ScanConfig {
    /// The side of a stripe or an island where none is given.
    pub const DEFAULT_BLOCK_MM: f64 = 5.0;
    pub const DEFAULT_HATCH_MM: f64 = 0.1;

    /// These settings, with those of `flags` in their place where it has any.
    pub fn overridden_by(&self, flags: &Self) -> Self {
        let (mut merged, flags) = (self.given(), flags.given());
        for pair in ALTERNATIVES {
            if pair.iter().any(|&key| flags.contains_key(key)) {
                merged.retain(|key, _| !pair.contains(&key));
            }
        }
        merged.extend(flags);
        merged.try_into().expect("both tables came from this type")
    }

    /// The width of the pattern's stripes or islands, and its key; `None` for a meander.
    pub fn block_mm(&self) -> Option<(&'static str, f64)> {
        let (key, width_mm) = match self.pattern? {
            Pattern::Meander => return None,
            Pattern::Stripes => ("stripe_mm", self.stripe_mm),
            Pattern::Islands => ("island_mm", self.island_mm),
        };
        Some((key, width_mm.unwrap_or(Self::DEFAULT_BLOCK_MM)))
    }

    pub fn validate(&self) -> Result<(), Invalid> {
        let given = self.given();
        for (key, lowest, highest) in RANGES {
            let number = |value: &toml::Value| value.clone().try_into::<f64>().ok();
            if let Some(value) = given.get(key).and_then(number) {
                require_within(&format!("scan.{key}"), value, lowest..=highest)?;
            }
        }
        for [key, other] in ALTERNATIVES {
            if given.contains_key(key) && given.contains_key(other) {
                let cause = format!("give this or {other}, not both");
                return Err(Invalid::new("scan", key, cause));
            }
        }
        if self.voltage_kv.is_some() && self.current_ma.or(self.power_w).is_none() {
            let cause = "a voltage gives no power without current_ma";
            return Err(Invalid::new("scan", "voltage_kv", cause));
        }
        self.validate_blocks()
    }

    fn validate_blocks(&self) -> Result<(), Invalid> {
        let Some((key, width_mm)) = self.block_mm() else {
            return Ok(());
        };
        let hatch_mm = self.hatch_mm.unwrap_or(Self::DEFAULT_HATCH_MM);
        if width_mm < hatch_mm {
            let cause = format!("{width_mm} mm is less than the hatch distance, {hatch_mm} mm");
            return Err(Invalid::new("scan", key, cause));
        }
        match self.overlap_mm {
            Some(overlap_mm) if overlap_mm >= width_mm => {
                let cause = format!("{overlap_mm} mm is not less than the width, {width_mm} mm");
                Err(Invalid::new("scan", "overlap_mm", cause))
            }
            _ => Ok(()),
        }
    }

    /// The keys that have a value.
    fn given(&self) -> toml::Table {
        toml::Table::try_from(self).expect("numbers and names make a table")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan(text: &str) -> ScanConfig {
        toml::from_str(text).unwrap()
    }

    #[test]
    fn flags_replace_keys_and_their_alternatives() {
        let file = scan("hatch_mm = 0.2\ncurrent_ma = 10\nrecoat_s = 8");
        let merged = file.overridden_by(&scan("hatch_mm = 0.3\npower_w = 900"));
        assert_eq!(merged, scan("hatch_mm = 0.3\npower_w = 900\nrecoat_s = 8"));
    }

    #[test]
    fn every_numeric_key_has_a_range() {
        let keys = serde_json::to_value(ScanConfig::default()).unwrap();
        for key in keys.as_object().unwrap().keys().filter(|&k| k != "pattern") {
            let error = scan(&format!("{key} = 999999999")).validate().unwrap_err();
            assert_eq!(error.key, format!("scan.{key}"));
        }
    }

    #[test]
    fn settings_that_make_no_sense_name_their_key() {
        for (text, key) in [
            ("hatch_mm = 0", "hatch_mm"),
            ("angle_deg = nan", "angle_deg"),
            ("power_w = 1\ncurrent_ma = 1", "power_w"),
            ("voltage_kv = 60", "voltage_kv"),
            ("pattern = 'islands'\nisland_mm = 0.05", "island_mm"),
            ("pattern = 'stripes'\noverlap_mm = 5", "overlap_mm"),
        ] {
            let error = scan(text).validate().unwrap_err();
            assert_eq!(error.key, format!("scan.{key}"));
        }
    }
}
