//! Finds the detectors' directions and the height scale from a frame of a target of known shape.
//!
//! The target is first placed by cross-correlation. The logarithm of each detector's signal is then
//! regressed on the target's slopes, beside a polynomial for its shading. The slopes' two weights
//! point to the detector, and their length is its sensitivity.

use glam::{IVec2, Vec2};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::config::{CalibrationConfig, HeightConfig, require_spread};
use crate::height::{Detectors, FieldCells, FlatField, MAX_DEGREE, cell_grid, polynomial_terms};
use crate::raster::{Bitmap, Frame, Grid, Plane};

/// A target that is laid by hand may be this far from its place.
const MAX_SHIFT_MM: f64 = 3.0;
/// On a steeper flank the signal is no longer linear in the slope, and cliffs cast shadows.
const MAX_SLOPE: f32 = 0.35;
const CLIFF_REACH_MM: f64 = 1.0;
/// Anything gentler counts as level.
const LEAST_SLOPE: f32 = 0.02;
/// It takes this many cells that slope along each axis.
const LEAST_SLOPING_CELLS: usize = 100;
const MIN_CORRELATION: f32 = 0.8;

pub struct HeightCalibration {
    pub azimuths_deg: Vec<f64>,
    pub sensitivity: Vec<f64>,
    pub bowl_per_mm: f64,
    /// Between the target's slopes and those that this calibration measures.
    pub correlation: f32,
    /// How far the target lay from its place in the model.
    pub shift_mm: [f64; 2],
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum HeightRefusal {
    #[error("height needs three or more detectors, and the frame came from {0}")]
    TooFewDetectors(usize),
    #[error("detector {0} is dead")]
    Dead(usize),
    #[error(
        "the target's model has too few gentle slopes in the field. Use one such as --height \
         --write-target makes"
    )]
    NoSlopes,
    #[error(
        "the frame does not show the target's shape: their slopes correlate by {0:.2}, and \
         {MIN_CORRELATION} is needed. It must lie within {MAX_SHIFT_MM} mm of its place"
    )]
    NoMatch(f32),
    #[error("{0}")]
    Directions(&'static str),
}

/// `top` is the target's height on `grid`.
pub fn calibrate_height(
    frame: &Frame,
    top: &Plane,
    grid: &Grid,
    geometry: &CalibrationConfig,
) -> Result<HeightCalibration, HeightRefusal> {
    if frame.detectors.len() < 3 {
        return Err(HeightRefusal::TooFewDetectors(frame.detectors.len().max(1)));
    }
    if let Some(number) = frame.dead_detectors().next() {
        return Err(HeightRefusal::Dead(number));
    }
    let cells = cell_grid(grid, HeightConfig::default().cell_mm);
    let signals = FieldCells::new(*grid, cells, geometry).signals(frame, None);
    let designed = slopes_of(top, grid, &cells);
    let sloping = |axis: usize| {
        let is_sloping = |(_, slope): &&(IVec2, Vec2)| slope[axis].abs() > LEAST_SLOPE;
        designed.iter().filter(is_sloping).count()
    };
    if sloping(0).min(sloping(1)) < LEAST_SLOPING_CELLS {
        return Err(HeightRefusal::NoSlopes);
    }
    let shift = best_shift(&signals, &designed, &cells).ok_or(HeightRefusal::NoMatch(0.0))?;
    let is_lit = |index: &usize| signals.iter().all(|signal| signal.values[*index] > 0.0);
    let placed = |&(cell, slope): &(IVec2, Vec2)| {
        Some((index_of(cell + shift, &cells).filter(is_lit)?, slope))
    };
    let known = Vec::from_iter(designed.iter().filter_map(placed));
    let towards = regress(&signals, &known).ok_or(HeightRefusal::NoMatch(0.0))?;
    let azimuth_deg = |toward: &Vec2| f64::from(toward.to_angle()).to_degrees().rem_euclid(360.0);
    let azimuths_deg = Vec::from_iter(towards.iter().map(azimuth_deg));
    let sensitivity = Vec::from_iter(towards.iter().map(|toward| f64::from(toward.length())));

    let mut is_level = vec![false; cells.width * cells.height];
    (known.iter()).for_each(|&(index, slope)| is_level[index] = slope.length() < LEAST_SLOPE);
    let flat = FlatField::of_level(&signals, |index| is_level[index])
        .ok_or(HeightRefusal::NoMatch(0.0))?;
    let detectors = Detectors::new(&azimuths_deg, &sensitivity);
    let measured = detectors.slopes(&signals, &flat);
    let flanks = known.iter().filter(|&&(index, _)| !is_level[index]);
    let pairs = flanks.filter_map(|&(index, slope)| Some((slope, measured.get(index)?)));
    let products = pairs.map(|(a, b)| glam::Vec3::new(a.dot(a), b.dot(b), a.dot(b)));
    let sums: glam::Vec3 = products.sum();
    let correlation = (sums.z / (sums.x * sums.y).sqrt()).max(0.0);
    if correlation < MIN_CORRELATION {
        return Err(HeightRefusal::NoMatch(correlation));
    }
    require_spread(&azimuths_deg).map_err(HeightRefusal::Directions)?;
    let [across_mm, down_mm] = cells.pixel_mm();
    Ok(HeightCalibration {
        bowl_per_mm: detectors.bowl_per_mm(&flat, cells.pixel_mm()),
        azimuths_deg,
        sensitivity,
        correlation,
        shift_mm: [
            f64::from(shift.x) * across_mm,
            f64::from(-shift.y) * down_mm,
        ],
    })
}

fn index_of(cell: IVec2, cells: &Grid) -> Option<usize> {
    let (column, row) = (usize::try_from(cell.x).ok()?, usize::try_from(cell.y).ok()?);
    (column < cells.width && row < cells.height).then_some(row * cells.width + column)
}

/// The cells that lie on the target and clear of anything steep, each with its slope.
fn slopes_of(top: &Plane, grid: &Grid, cells: &Grid) -> Vec<(IVec2, Vec2)> {
    let cell_of =
        |index: usize| IVec2::new((index % cells.width) as i32, (index / cells.width) as i32);
    let height = |place: Vec2| {
        let [column, row] = grid.px_of(cells.mm_of(place.as_dvec2().into()));
        top.sample(column as f32, row as f32)
    };
    let slope = |index: usize| {
        let middle = cell_of(index).as_vec2();
        let rise = |way: Vec2| height(middle + way / 2.0) - height(middle - way / 2.0);
        let slope = Vec2::new(rise(Vec2::X), rise(Vec2::NEG_Y));
        match height(middle) > 0.0 {
            true => slope / Vec2::from(cells.pixel_mm().map(|mm| mm as f32)),
            false => Vec2::INFINITY,
        }
    };
    let slopes = Vec::from_iter((0..cells.width * cells.height).map(slope));
    let steepness = Plane::new(cells.width, slopes.iter().map(|slope| slope.length()));
    let everywhere = Bitmap::full(steepness.width, steepness.height);
    let near_steep = (steepness.select(&everywhere, |it| it > MAX_SLOPE))
        .dilated(cells.radii_px(CLIFF_REACH_MM));
    let is_usable = |index: &usize| !near_steep.get(index % cells.width, index / cells.width);
    let usable = (0..slopes.len()).filter(is_usable);
    usable
        .map(|index| (cell_of(index), slopes[index]))
        .collect()
}

/// The shift in cells at which the detectors' shares of the signal follow the slopes most strongly.
fn best_shift(signals: &[Plane], designed: &[(IVec2, Vec2)], cells: &Grid) -> Option<IVec2> {
    let flat = FlatField::of_unknown_bed(signals, MAX_DEGREE)?;
    let evened = |(detector, signal): (usize, &Plane)| {
        let rows = (0..cells.height).flat_map(|row| flat.evened(detector, row, signal.row(row)));
        rows.collect()
    };
    let evened: Vec<Vec<f32>> = signals.iter().enumerate().map(evened).collect();
    let flanks = Vec::from_iter(
        designed
            .iter()
            .filter(|(_, slope)| slope.length() > LEAST_SLOPE),
    );
    let strength = |shift: IVec2| {
        let mut sums = vec![Vec2::ZERO; signals.len()];
        for &&(cell, slope) in &flanks {
            let Some(index) = index_of(cell + shift, cells) else {
                continue;
            };
            let mean = evened.iter().map(|signal| signal[index]).sum::<f32>() / sums.len() as f32;
            for (sum, signal) in sums.iter_mut().zip(&evened).filter(|_| mean > 0.0) {
                *sum += slope * (signal[index] / mean - 1.0);
            }
        }
        let strength: f32 = sums.iter().map(|sum| sum.length_squared()).sum();
        (shift, strength)
    };
    let [across, down] = cells
        .radii_px(MAX_SHIFT_MM)
        .map(|reach| reach.ceil() as i32);
    let shifts = (-down..=down).flat_map(|y| (-across..=across).map(move |x| IVec2::new(x, y)));
    let strengths = Vec::from_iter(shifts).into_par_iter().map(strength);
    Some(strengths.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
}

/// For each detector, how its signal's logarithm grows with the surface's fall along X and Y.
fn regress(signals: &[Plane], known: &[(usize, Vec2)]) -> Option<Vec<Vec2>> {
    let terms_of = |&(index, slope): &(usize, Vec2)| {
        let of_slope = [-slope.x, -slope.y, slope.length_squared()].map(f64::from);
        of_slope
            .into_iter()
            .chain(polynomial_terms(index, &signals[0]))
    };
    let count = terms_of(known.first()?).count();
    let terms = DMatrix::from_iterator(count, known.len(), known.iter().flat_map(terms_of));
    let normal = (&terms * terms.transpose()).cholesky()?;
    let toward = |signal: &Plane| {
        let logs = known
            .iter()
            .map(|&(index, _)| f64::from(signal.values[index]).ln());
        let weights = normal.solve(&(&terms * DVector::from_iterator(known.len(), logs)));
        Vec2::new(weights[0] as f32, weights[1] as f32)
    };
    Some(signals.iter().map(toward).collect())
}
