//! Flat-field correction: what each detector reads of a level bed, relative to the others.
//!
//! Their gains differ, and each one is nearer to one side of the field, which would turn a flat bed
//! into a bowl. Both change slowly, so a polynomial is fitted to the logarithm of each detector's
//! share of the signal, in each frame afresh.

use glam::DVec2;
use nalgebra::DMatrix;

use super::robust::{Observations, TrimmedFit};
use crate::imaging::rectify::field_of_px;
use crate::raster::Plane;

/// A higher one would begin to follow a part's own shape.
pub const MAX_DEGREE: usize = 3;
/// The powers of X and Y in each term, by degree.
const POWERS: [[i32; 2]; 10] = [
    [0, 0],
    [1, 0],
    [0, 1],
    [2, 0],
    [1, 1],
    [0, 2],
    [3, 0],
    [2, 1],
    [1, 2],
    [0, 3],
];
const BLOCKS_A_SIDE: usize = 32;
/// The blocks that lie further out than this are the field's border.
const BORDER: f64 = 0.85;
/// Those whose distances along both axes add up to more than this are its corners.
const CORNERS: f64 = 1.4;
/// The variance that the fit may have anywhere in the field, as a multiple of that of one block.
const MAX_LEVERAGE: f64 = 4.0;

pub struct FlatField {
    /// A row for each term, and a column for each detector.
    weights: DMatrix<f64>,
    /// In cells.
    pub(super) size: DVec2,
}

/// The mean of some neighbouring places.
struct Block {
    /// From -1 to 1 across the field, with Y up.
    place: DVec2,
    log_shares: Vec<f64>,
}

impl FlatField {
    /// Takes the largest part of the field that agrees, or else its border, to be level. A higher
    /// degree must halve the misfit to be believed. `None` if nothing is known.
    pub fn of_unknown_bed(signals: &[Plane], max_degree: usize) -> Option<Self> {
        let blocks = blocks(signals, |_| true);
        let fits = (0..=max_degree).filter_map(|degree| fit(&blocks, degree));
        let is_better = |best: &TrimmedFit, fit: &TrimmedFit| 2.0 * fit.miss < best.miss;
        let best = fits.reduce(|best, fit| if is_better(&best, &fit) { fit } else { best })?;
        Some(Self::new(best, signals))
    }

    /// Fits the places that pass `is_level`, or all if those are too few to fix a bowl.
    pub fn of_level(signals: &[Plane], is_level: impl Fn(usize) -> bool) -> Option<Self> {
        let blocks = blocks(signals, is_level);
        let mut degrees = (2..=MAX_DEGREE).rev();
        match degrees.find_map(|degree| fit(&blocks, degree)) {
            Some(fit) => Some(Self::new(fit, signals)),
            None => Self::of_unknown_bed(signals, MAX_DEGREE),
        }
    }

    fn new(fit: TrimmedFit, signals: &[Plane]) -> Self {
        Self {
            weights: fit.weights,
            size: size_of(signals),
        }
    }

    /// How the logarithm of each detector's share grows along `axis`, over half of the field.
    pub(super) fn gradients(&self, axis: usize) -> Option<Vec<f32>> {
        let linear = self.weights.row_iter().nth(1 + axis)?;
        Some(linear.iter().map(|&weight| weight as f32).collect())
    }

    /// One row of a detector's signal, as it would be if all read the same of a level bed.
    pub fn evened(&self, detector: usize, row: usize, signal: &[f32]) -> Vec<f32> {
        let y = field_of_px(DVec2::new(0.0, row as f64), self.size).y;
        let mut by_power_of_x = [0.0; MAX_DEGREE + 1];
        for (weight, [of_x, of_y]) in self.weights.column(detector).iter().zip(POWERS) {
            by_power_of_x[of_x as usize] += (weight * y.powi(of_y)) as f32;
        }
        let even = |(column, value): (usize, &f32)| {
            let x = field_of_px(DVec2::new(column as f64, 0.0), self.size).x as f32;
            value * (-(by_power_of_x.iter()).rfold(0.0, |sum, weight| sum * x + weight)).exp()
        };
        signal.iter().enumerate().map(even).collect()
    }
}

/// The terms of the shading's polynomial, at one place in a plane.
pub fn polynomial_terms(index: usize, plane: &Plane) -> [f64; POWERS.len()] {
    let px = DVec2::new((index % plane.width) as f64, (index / plane.width) as f64);
    terms_at(field_of_px(px, size_of(std::slice::from_ref(plane))))
}

fn terms_at(place: DVec2) -> [f64; POWERS.len()] {
    POWERS.map(|[of_x, of_y]| place.x.powi(of_x) * place.y.powi(of_y))
}

/// `None` if the blocks that agree do not fix such a polynomial all over the field.
fn fit(blocks: &[Block], degree: usize) -> Option<TrimmedFit> {
    let count = (degree + 1) * (degree + 2) / 2;
    let term = |place: DVec2, term: usize| terms_at(place)[term];
    let observations = Observations {
        terms: DMatrix::from_fn(blocks.len(), count, |row, at| term(blocks[row].place, at)),
        values: DMatrix::from_fn(
            blocks.len(),
            blocks.first()?.log_shares.len(),
            |row, detector| blocks[row].log_shares[detector],
        ),
    };
    let outside = |reach: f64| {
        let is_outside = |block: &Block| block.place.abs().max_element() >= reach;
        blocks.iter().map(is_outside).collect()
    };
    let corners = (blocks.iter()).map(|block| block.place.abs().element_sum() >= CORNERS);
    let fit = observations.fit([outside(0.0), outside(BORDER), corners.collect()])?;
    let covariance = observations.covariance(&fit.agrees)?;
    let is_fixed = |place: DVec2| {
        let terms = DMatrix::from_fn(count, 1, |at, _| term(place, at));
        terms.dot(&(&covariance * &terms)) <= MAX_LEVERAGE
    };
    let mut places = (0..9).map(|at| DVec2::new((at % 3).into(), (at / 3).into()) - 1.0);
    places.all(is_fixed).then_some(fit)
}

/// The blocks in which a quarter of the places are known and pass `is_level`.
fn blocks(signals: &[Plane], is_level: impl Fn(usize) -> bool) -> Vec<Block> {
    let (width, height) = (signals[0].width, signals[0].height);
    let [across, down] = [width, height].map(|side| side.div_ceil(BLOCKS_A_SIDE));
    let block = |(left, top): (usize, usize)| {
        let (mut sums, mut places, mut count) = (vec![0.0; signals.len()], DVec2::ZERO, 0);
        for row in top..height.min(top + down) {
            for column in left..width.min(left + across) {
                let index = row * width + column;
                let values = signals.iter().map(|signal| signal.values[index]);
                if is_level(index) && values.clone().sum::<f32>() > 0.0 {
                    (sums.iter_mut().zip(values)).for_each(|(sum, value)| *sum += f64::from(value));
                    places += DVec2::new(column as f64, row as f64);
                    count += 1;
                }
            }
        }
        let mean = sums.iter().sum::<f64>() / sums.len() as f64;
        (4 * count >= across * down && sums.iter().all(|&sum| sum > 0.0)).then(|| Block {
            place: field_of_px(places / count as f64, size_of(signals)),
            log_shares: sums.iter().map(|sum| (sum / mean).ln()).collect(),
        })
    };
    let row_of_blocks = |top| (0..width).step_by(across).map(move |left| (left, top));
    let corners = (0..height).step_by(down).flat_map(row_of_blocks);
    corners.filter_map(block).collect()
}

fn size_of(signals: &[Plane]) -> DVec2 {
    DVec2::new(signals[0].width as f64, signals[0].height as f64)
}
