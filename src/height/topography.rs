//! The height of a scene of which nothing else is known.

use glam::Vec2;

use super::Detectors;
use super::flat_field::FlatField;
use super::integrate::integrate;
use crate::imaging::stats::median;
use crate::raster::Plane;

/// Heights in millimetres above their median, from a plane of signals for each detector. Where
/// there is no signal, the surface is taken to be level. `None` if there is none anywhere.
pub fn topography(
    signals: &[Plane],
    detectors: &Detectors,
    pixel_mm: f64,
    shading_degree: usize,
) -> Option<Plane> {
    let flat = FlatField::of_unknown_bed(signals, shading_degree)?;
    let mut slopes = detectors.slopes(signals, &flat);
    for index in 0..slopes.x.values.len() {
        slopes.set(index, slopes.get(index).unwrap_or(Vec2::ZERO));
    }
    let mut heights = integrate(&slopes, [pixel_mm; 2], f64::INFINITY);
    let zero = median(heights.values.iter().copied())?;
    heights.values.iter_mut().for_each(|value| *value -= zero);
    Some(heights)
}
