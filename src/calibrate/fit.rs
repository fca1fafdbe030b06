//! Refines a geometry by Gauss-Newton steps on the images' own values, as Lucas and Kanade do.
//!
//! The scan is taken to be the target times a gain, so melt may be brighter or darker than powder.

use glam::{DMat2, DVec2};
use nalgebra::{DMatrix, DVector};

use super::pyramid::{Level, slope_at, value_at};
use crate::imaging::rectify::ScanGeometry;

const MAX_STEPS: usize = 30;
const SETTLED_PX: f64 = 0.01;
/// The misfit is measured in this many tiles a side.
const TILES: usize = 6;
/// As a share of a mean tile's weight. It keeps a tile with few edges, or with one straight edge,
/// from asking for a long shift.
const TILE_DAMPING: f64 = 0.05;
/// Keeps a blank image from dividing by zero.
const LEAST_ENERGY: f64 = 1e-9;

pub struct GeometryFit {
    pub geometry: ScanGeometry,
    /// From 0 to 1, for either polarity.
    pub correlation: f64,
    pub share_in_scan: f64,
}

/// Adjusts the first `terms` weights.
pub fn refine(level: &Level, mut geometry: ScanGeometry, terms: usize) -> GeometryFit {
    for _ in 0..MAX_STEPS {
        let comparison = Comparison::new(level, &geometry);
        let effects = effects(
            &geometry,
            terms,
            comparison
                .samples
                .iter()
                .map(|sample| (sample.bed, sample.slope)),
        );
        let errors = DVector::from_iterator(
            comparison.samples.len(),
            comparison
                .samples
                .iter()
                .map(|sample| comparison.error(sample)),
        );
        let Some(normal) = (&effects * effects.transpose()).cholesky() else {
            break;
        };
        let step = normal.solve(&(effects * errors));
        geometry
            .weights
            .iter_mut()
            .zip(&step)
            .for_each(|(weight, change)| *weight -= change);
        if step.amax() * (level.scan.width as f64) < SETTLED_PX {
            break;
        }
    }
    let comparison = Comparison::new(level, &geometry);
    let share_in_scan = comparison.samples.len() as f64 / level.points.len() as f64;
    GeometryFit {
        geometry,
        correlation: comparison.correlation,
        share_in_scan,
    }
}

/// The standard deviation that a fit would have at the field's worst corner, over that of a plain
/// shift. It is large if the target covers too little of the field to fix `terms` weights.
pub fn leverage(level: &Level, geometry: &ScanGeometry, terms: usize) -> f64 {
    let slopes = level
        .points
        .iter()
        .map(|point| (point.bed, slope_at(&level.target, point.bed)));
    let effects_at_points = effects(geometry, terms, slopes);
    let normal = &effects_at_points * effects_at_points.transpose();
    let shift_variance = geometry.terms(DVec2::ZERO)[0].length_squared() / normal[(0, 0)];
    let Some(covariance) = normal.cholesky().map(|normal| normal.inverse()) else {
        return f64::INFINITY;
    };
    let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)].map(DVec2::from);
    let moves = effects(
        geometry,
        terms,
        corners
            .iter()
            .flat_map(|&corner| DVec2::AXES.map(|axis| (corner, axis))),
    );
    ((moves.transpose() * covariance * &moves).diagonal().max() / shift_variance).sqrt()
}

/// The longest further shift that any tile of the target asks for, in field coordinates.
pub fn worst_misfit(level: &Level, geometry: &ScanGeometry) -> f64 {
    let comparison = Comparison::new(level, geometry);
    let mut tiles = [(DMat2::ZERO, DVec2::ZERO); TILES * TILES];
    for sample in &comparison.samples {
        let tile = ((sample.bed + 1.0) / 2.0 * TILES as f64).as_usizevec2();
        let (normal, pull) = &mut tiles[tile.y * TILES + tile.x];
        *normal += DMat2::from_cols(sample.slope * sample.slope.x, sample.slope * sample.slope.y);
        *pull += sample.slope * comparison.error(sample);
    }
    let weight = |normal: &DMat2| normal.x_axis.x + normal.y_axis.y;
    let mean_weight =
        tiles.iter().map(|(normal, _)| weight(normal)).sum::<f64>() / tiles.len() as f64;
    let damping = DMat2::from_diagonal(DVec2::splat(TILE_DAMPING * mean_weight));
    tiles
        .iter()
        .map(|&(normal, pull)| ((normal + damping).inverse() * pull).length())
        .fold(0.0, f64::max)
}

/// What a unit of each weight does to the value at each `(place, slope)`: a column for each place.
fn effects(
    geometry: &ScanGeometry,
    terms: usize,
    slopes: impl Iterator<Item = (DVec2, DVec2)>,
) -> DMatrix<f64> {
    let columns = slopes.flat_map(|(bed, slope)| {
        geometry
            .terms(bed)
            .into_iter()
            .take(terms)
            .map(move |term| term.dot(slope))
    });
    let values: Vec<f64> = columns.collect();
    DMatrix::from_vec(terms, values.len() / terms, values)
}

/// The scan at those of the target's points that fall in it.
struct Comparison {
    samples: Vec<Sample>,
    gain: f64,
    correlation: f64,
}

struct Sample {
    bed: DVec2,
    target: f64,
    scan: f64,
    slope: DVec2,
}

impl Comparison {
    fn new(level: &Level, geometry: &ScanGeometry) -> Self {
        let samples: Vec<_> = (level.points.iter())
            .filter_map(|point| {
                let place = geometry.scan_of(point.bed);
                (place.abs().max_element() < 1.0).then(|| Sample {
                    bed: point.bed,
                    target: point.value,
                    scan: value_at(&level.scan, place),
                    slope: slope_at(&level.scan, place),
                })
            })
            .collect();
        let sum = |term: fn(&Sample) -> f64| samples.iter().map(term).sum::<f64>();
        let shared = sum(|s| s.target * s.scan);
        let [target_energy, scan_energy] = [sum(|s| s.target * s.target), sum(|s| s.scan * s.scan)]
            .map(|energy| energy.max(LEAST_ENERGY));
        Self {
            gain: shared / target_energy,
            correlation: shared.abs() / (target_energy * scan_energy).sqrt(),
            samples,
        }
    }

    fn error(&self, sample: &Sample) -> f64 {
        sample.scan - self.gain * sample.target
    }
}
