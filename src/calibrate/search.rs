//! Finds the target roughly, by cross-correlation at a few angles and scales.

use glam::{DMat2, DVec2};

use super::pyramid::{Level, places, value_at};
use crate::config::CalibrationConfig;
use crate::imaging::rectify::{ScanGeometry, half_field_mm};
use crate::raster::{Grid, Plane, add_scaled};

const ANGLES_DEG: [f64; 3] = [0.0, -4.0, 4.0];
const SCALES: [f64; 3] = [1.0, 0.94, 1.06];
const MAX_SHIFT_PX: usize = 10;
const SHIFTS: usize = 2 * MAX_SHIFT_PX + 1;

pub fn best_start(level: &Level, orientation: &CalibrationConfig, grid: &Grid) -> ScanGeometry {
    let poses = ANGLES_DEG
        .iter()
        .flat_map(|angle| SCALES.map(|scale| DMat2::from_angle(angle.to_radians()) * scale));
    let starts = poses.map(|pose| {
        let mut start = CalibrationConfig {
            matrix: pose.transpose().to_cols_array_2d(),
            ..*orientation
        };
        let (strength, shift) = best_shift(level, &ScanGeometry::new(&start, grid));
        start.offset_mm = (pose * (shift * half_field_mm(grid))).into();
        (strength, start)
    });
    let (_, best) = starts
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .expect("there are poses to try");
    ScanGeometry::new(&best, grid)
}

/// The strongest match of either polarity, and its shift on the bed in field coordinates.
fn best_shift(level: &Level, geometry: &ScanGeometry) -> (f32, DVec2) {
    let side = level.target.width;
    let padded_side = side + 2 * MAX_SHIFT_PX;
    let values = places(padded_side).map(|place| {
        let scan = geometry.scan_of(place * padded_side as f64 / side as f64);
        if scan.abs().max_element() <= 1.0 {
            value_at(&level.scan, scan) as f32
        } else {
            0.0
        }
    });
    let padded = Plane::new(padded_side, values);
    let mut matches = Plane::zeros(SHIFTS, SHIFTS);
    for (down, sums) in matches.rows_mut() {
        for (index, &weight) in level.target.values.iter().enumerate() {
            add_scaled(
                sums,
                &padded.row(index / side + down)[index % side..],
                weight,
            );
        }
    }
    let norm = padded
        .values
        .iter()
        .map(|value| value * value)
        .sum::<f32>()
        .sqrt()
        .max(f32::MIN_POSITIVE);
    let strengths = matches.values.iter().map(|sum| sum.abs() / norm);
    let shifts = places(SHIFTS).map(|place| place * SHIFTS as f64 / side as f64);
    strengths
        .zip(shifts)
        .max_by(|(a, _), (b, _)| a.total_cmp(b))
        .expect("there are shifts to try")
}
