//! `[height]`: the detectors that height is measured with, and the limit on a part's rise.

use serde::{Deserialize, Serialize};

use super::{Invalid, Limit, require_lists_within};

/// The most that a folder may have files for. A logger has fewer channels.
const MAX_DETECTORS: usize = 16;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct HeightConfig {
    /// Where each detector lies, anticlockwise from the bed's X axis.
    pub azimuths_deg: Vec<f64>,
    /// For each, the share by which its signal rises on a slope of 1 in 1 that faces it. This is the scale.
    pub sensitivity: Vec<f64>,
    /// The false slope that flat metal gains for each millimetre from the middle of the field.
    pub bowl_per_mm: Option<f64>,
    /// The side of the height map's cells.
    pub cell_mm: f64,
    pub max_rise_um: Limit,
    /// A rise that will reach the limit within this many layers gets a warning.
    pub warn_layers: u32,
    /// For each, the word that tells its files from the others'. By default `det1`, `det2` and so on.
    pub file_marks: Vec<String>,
}

impl Default for HeightConfig {
    fn default() -> Self {
        Self {
            azimuths_deg: Vec::new(),
            sensitivity: Vec::new(),
            bowl_per_mm: None,
            cell_mm: 0.2,
            max_rise_um: Limit::of(200.0),
            warn_layers: 20,
            file_marks: Vec::new(),
        }
    }
}

/// Refuses directions that leave the slope along some axis unknown, or nearly so.
pub fn require_spread(azimuths_deg: &[f64]) -> Result<(), &'static str> {
    /// Three directions that span a third of a turn make a triangle of this area in a unit circle.
    const LEAST_AREA: f64 = 0.43;
    let points = azimuths_deg
        .iter()
        .map(|deg| glam::DVec2::from_angle(deg.to_radians()));
    let is_wide = points.clone().any(|a| {
        let makes_area =
            |b: glam::DVec2| (points.clone()).any(|c| (b - a).perp_dot(c - a) / 2.0 >= LEAST_AREA);
        points.clone().any(makes_area)
    });
    (is_wide.then_some(()))
        .ok_or("height needs three or more detectors, in directions that are well apart")
}

impl HeightConfig {
    pub fn has_scale(&self) -> bool {
        !self.sensitivity.is_empty()
    }

    /// Each detector's file mark, given or default, in lower case.
    pub fn marks(&self) -> Vec<String> {
        let mark = |index: usize| match self.file_marks.get(index) {
            Some(mark) => mark.to_ascii_lowercase(),
            None => format!("det{}", index + 1),
        };
        (0..self.azimuths_deg.len()).map(mark).collect()
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let refuse = |key, cause: String| Err(Invalid::new("height", key, cause));
        let count = self.azimuths_deg.len();
        if count > MAX_DETECTORS {
            let cause = format!("{count} detectors are more than {MAX_DETECTORS}");
            return refuse("azimuths_deg", cause);
        }
        let checks: [(&str, &[f64], _); 6] = [
            ("azimuths_deg", &self.azimuths_deg, -720.0..=720.0),
            ("sensitivity", &self.sensitivity, 0.01..=100.0),
            ("bowl_per_mm", self.bowl_per_mm.as_slice(), -1.0..=1.0),
            ("cell_mm", &[self.cell_mm], 0.05..=1.0),
            (
                "max_rise_um",
                &Vec::from_iter(self.max_rise_um.get()),
                1.0..=1e4,
            ),
            ("warn_layers", &[self.warn_layers.into()], 0.0..=1e4),
        ];
        require_lists_within("height", &checks)?;
        require_spread(&self.azimuths_deg).or_else(|cause| refuse("azimuths_deg", cause.into()))?;
        for (key, length) in [
            ("sensitivity", self.sensitivity.len()),
            ("file_marks", self.file_marks.len()),
        ] {
            if length != 0 && length != count {
                let cause = format!("it has {length} entries, and azimuths_deg has {count}");
                return refuse(key, cause);
            }
        }
        let marks = self.marks();
        let is_unfit = |(index, mark): (usize, &String)| {
            mark.trim().is_empty() || mark.contains(['/', '\\']) || marks[..index].contains(mark)
        };
        if marks.iter().enumerate().any(is_unfit) {
            let cause = "each must be a different part of a file's name".into();
            return refuse("file_marks", cause);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn senseless_values_are_refused_by_name() {
        let refused = |table: &str| {
            let config: HeightConfig = toml::from_str(table).unwrap();
            config.validate().err().map(|invalid| invalid.key)
        };
        for azimuths in [
            "[]",
            "[0, 180]",
            "[0, 180, 360]",
            "[0, 10, 20]",
            "[0, 90, nan]",
        ] {
            let key = refused(&format!("azimuths_deg = {azimuths}"));
            assert_eq!(key.as_deref(), Some("height.azimuths_deg"), "{azimuths}");
        }
        assert_eq!(refused("azimuths_deg = [0, 90, 180]"), None);
        for (key, value) in [
            ("sensitivity", "[1, 1]"),
            ("sensitivity", "[1, 1, 0]"),
            ("file_marks", "['a', 'b', 'A']"),
            ("max_rise_um", "-1"),
        ] {
            let table = format!("azimuths_deg = [0, 90, 180]\n{key} = {value}");
            assert_eq!(refused(&table), Some(format!("height.{key}")));
        }
    }
}
