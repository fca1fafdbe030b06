//! Smooth surfaces over the frame, fitted to scattered samples: by polynomial least squares, and by
//! normalised convolution for what a polynomial is too stiff to follow.

use glam::Vec2;
use nalgebra::{SMatrix, SVector};

use super::samples::TILES_A_SIDE;
use crate::raster::{Grid, Plane, add_scaled, neighbours};

/// The terms of a polynomial of the fourth degree in x and y, lowest first.
const TERMS: usize = 15;
type Terms = SVector<f64, TERMS>;

/// A slight pull towards flatness keeps the surface calm far from any point. These are the shares
/// of the points' weight that pull on the terms up to the second degree, and on the higher ones.
const LOW_RIDGE: f64 = 1e-4;
const HIGH_RIDGE: f64 = 1e-3;
const LOW_TERMS: usize = 6;

/// A value on the reference's grid, and how much it counts.
#[derive(Clone, Copy)]
pub struct Point {
    pub at: Vec2,
    pub value: f32,
    pub weight: f32,
}

/// Values at evenly spaced nodes, with straight lines between them.
#[derive(Clone)]
pub struct Surface {
    pub nodes: Plane,
    pub spacing_px: f32,
}

impl Surface {
    pub fn flat(grid: &Grid) -> Self {
        let spacing_px = grid.width.max(grid.height).div_ceil(TILES_A_SIDE);
        let [columns, rows] = [grid.width, grid.height].map(|side| side.div_ceil(spacing_px) + 1);
        Self {
            nodes: Plane::zeros(columns, rows),
            spacing_px: spacing_px as f32,
        }
    }

    #[inline]
    pub fn at(&self, point: Vec2) -> f32 {
        let place = point / self.spacing_px;
        self.nodes.sample(place.x, place.y)
    }

    /// Adds another's nodes to its own, if there are any.
    pub fn plus(mut self, nodes: &[f32]) -> Self {
        add_scaled(&mut self.nodes.values, nodes, 1.0);
        self
    }

    pub fn mapped(&self, change: impl Fn(f32) -> f32) -> Self {
        Self {
            nodes: Plane::new(
                self.nodes.width,
                self.nodes.values.iter().map(|&value| change(value)),
            ),
            ..*self
        }
    }

    /// Becomes the polynomial of the second or fourth `degree` that fits best, if any does.
    pub fn fit_polynomial(&mut self, points: impl Iterator<Item = Point>, degree: usize) {
        let half_size = Vec2::new(
            self.nodes.width as f32 - 1.0,
            self.nodes.height as f32 - 1.0,
        ) / 2.0;
        let terms_at = |in_nodes: Vec2| terms(in_nodes / half_size - 1.0, degree);
        let (mut normal, mut moment) = (SMatrix::<f64, TERMS, TERMS>::zeros(), Terms::zeros());
        for point in points.filter(|point| point.weight > 0.0) {
            let terms = terms_at(point.at / self.spacing_px);
            let weighted = terms * f64::from(point.weight);
            add_outer_product(&mut normal.data.0, &weighted.data.0[0], &terms.data.0[0]);
            moment += weighted * f64::from(point.value);
        }
        for term in 1..TERMS {
            normal[(term, term)] += normal[(0, 0)]
                * if term < LOW_TERMS {
                    LOW_RIDGE
                } else {
                    HIGH_RIDGE
                };
        }
        let Some(coefficients) = normal.cholesky().map(|factors| factors.solve(&moment)) else {
            return;
        };
        for (row, values) in self.nodes.rows_mut() {
            for (column, value) in values.iter_mut().enumerate() {
                *value = coefficients.dot(&terms_at(Vec2::new(column as f32, row as f32))) as f32;
            }
        }
    }

    /// Adds the local mean of some residuals, which fades to nothing away from them.
    pub fn add_smoothed(&mut self, residuals: impl Iterator<Item = Point>, sigma_nodes: f64) {
        /// The weight, in cells, of the belief that nothing needs adding.
        const PRIOR_WEIGHT: f32 = 0.3;
        let (width, height) = (self.nodes.width, self.nodes.height);
        let (mut sums, mut weights) = (Plane::zeros(width, height), Plane::zeros(width, height));
        for point in residuals {
            let (left, right, across) = neighbours(point.at.x / self.spacing_px, width);
            let (above, below, down) = neighbours(point.at.y / self.spacing_px, height);
            for (row, row_share) in [(above, 1.0 - down), (below, down)] {
                for (column, share) in [(left, 1.0 - across), (right, across)] {
                    let weight = point.weight * row_share * share;
                    sums.values[row * width + column] += weight * point.value;
                    weights.values[row * width + column] += weight;
                }
            }
        }
        let (sums, weights) = (
            sums.blurred([sigma_nodes; 2]),
            weights.blurred([sigma_nodes; 2]),
        );
        for ((node, sum), weight) in self
            .nodes
            .values
            .iter_mut()
            .zip(sums.values)
            .zip(weights.values)
        {
            *node += sum / (weight + PRIOR_WEIGHT);
        }
    }
}

fn terms(place: Vec2, degree: usize) -> Terms {
    let (x, y) = (f64::from(place.x), f64::from(place.y));
    let (xx, xy, yy) = (x * x, x * y, y * y);
    let mut terms = [
        1.0,
        x,
        y,
        xx,
        xy,
        yy,
        xx * x,
        xx * y,
        x * yy,
        y * yy,
        xx * xx,
        xx * xy,
        xx * yy,
        xy * yy,
        yy * yy,
    ];
    terms[(degree + 1) * (degree + 2) / 2..].fill(0.0);
    terms.into()
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_outer_product(
    matrix: &mut [[f64; TERMS]; TERMS],
    left: &[f64; TERMS],
    right: &[f64; TERMS],
) {
    for (column, factor) in matrix.iter_mut().zip(right) {
        column
            .iter_mut()
            .zip(left)
            .for_each(|(entry, value)| *entry += value * factor);
    }
}
