//! Heights from slopes, by least squares: Poisson's equation with free edges.
//!
//! Frankot and Chellappa solve it with a Fourier transform, which needs every slope of a rectangle.
//! A lifted edge is a cliff whose slope no detector sees, so a part must be solved within its own
//! outline. Conjugate gradients do that, with an aggregation multigrid cycle as the preconditioner.

use super::detectors::Slopes;
use crate::raster::{Plane, add_scaled};

const MAX_ROUNDS: usize = 60;
/// The share of the first error's energy that may be left.
const TOLERANCE: f64 = 1e-8;

/// The heights whose differences best match `slopes`, in the unit of `step_mm`; NaN where the slope is.
///
/// With an infinite `reach_mm`, each connected piece has an arbitrary zero. Otherwise heights are
/// drawn towards zero, so that shapes much wider than that fade out.
pub fn integrate(slopes: &Slopes, step_mm: [f64; 2], reach_mm: f64) -> Plane {
    let (width, height) = (slopes.x.width, slopes.x.height);
    let [across, down] = step_mm.map(|mm| mm as f32);
    let mut net = Net::new(width, height);
    let mut load = net.zeros();
    for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column))) {
        let (index, at) = (row * width + column, net.at(column, row));
        let Some(slope) = slopes.get(index) else {
            continue;
        };
        net.anchor[at] = across * down / reach_mm.powi(2) as f32;
        let mut tie = |other: usize, weight: f32, rise: f32| {
            load[at] -= weight * rise;
            load[other] += weight * rise;
            weight
        };
        if let Some(next) = (column + 1 < width)
            .then(|| slopes.get(index + 1))
            .flatten()
        {
            net.east[at] = tie(at + 1, down / across, across * slope.x.midpoint(next.x));
        }
        if let Some(next) = (row + 1 < height)
            .then(|| slopes.get(index + width))
            .flatten()
        {
            let below = at + net.stride();
            net.south[at] = tie(below, across / down, -down * slope.y.midpoint(next.y));
        }
    }
    let stride = net.stride();
    let solution = solve(net, load);
    let value = |index: usize| match slopes.get(index) {
        Some(_) => solution[(index / width + 1) * stride + index % width + 1],
        None => f32::NAN,
    };
    Plane::new(width, (0..width * height).map(value))
}

/// The equations as a net of springs, which tie each point to its neighbours.
///
/// Each vector has a border of zeros, which spares tests for the edge.
struct Net {
    width: usize,
    height: usize,
    east: Vec<f32>,
    south: Vec<f32>,
    /// The tie to zero.
    anchor: Vec<f32>,
    /// One over the sum of a point's ties, or zero if it has none.
    inverse_diagonal: Vec<f32>,
}

fn solve(net: Net, mut residual: Vec<f32>) -> Vec<f32> {
    let coarser = |net: &Net| (net.width * net.height > 1).then(|| net.coarser());
    let mut nets: Vec<Net> = std::iter::successors(Some(net), coarser).collect();
    nets.iter_mut().for_each(Net::sum_ties);
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    let (mut solution, mut direction) = (nets[0].zeros(), cycle(&nets, &residual));
    let first_energy = dot(&residual, &direction);
    let mut energy = first_energy;
    for _ in 0..MAX_ROUNDS {
        let pull = nets[0].pull(&direction);
        let stiffness = dot(&direction, &pull);
        if energy <= TOLERANCE * first_energy || stiffness <= 0.0 {
            break;
        }
        let step = (energy / stiffness) as f32;
        add_scaled(&mut solution, &direction, step);
        add_scaled(&mut residual, &pull, -step);
        let mut next = cycle(&nets, &residual);
        let next_energy = dot(&residual, &next);
        add_scaled(&mut next, &direction, (next_energy / energy) as f32);
        (direction, energy) = (next, next_energy);
    }
    solution
}

/// One V-cycle, for a rough solution. Conjugate gradients need it to be symmetric, so the sweeps
/// after the coarser net mirror those before it.
fn cycle(nets: &[Net], load: &[f32]) -> Vec<f32> {
    let (net, mut heights) = (&nets[0], nets[0].zeros());
    net.relax(&mut heights, load, [0, 1]);
    if let Some(coarse) = nets.get(1) {
        let (pull, mut coarse_load) = (net.pull(&heights), coarse.zeros());
        net.each_with_parent(coarse, |at, parent| {
            coarse_load[parent] += load[at] - pull[at]
        });
        let correction = cycle(&nets[1..], &coarse_load);
        net.each_with_parent(coarse, |at, parent| heights[at] += correction[parent]);
    }
    net.relax(&mut heights, load, [1, 0]);
    heights
}

impl Net {
    fn new(width: usize, height: usize) -> Self {
        let zeros = || vec![0.0; (width + 2) * (height + 2)];
        Self {
            width,
            height,
            east: zeros(),
            south: zeros(),
            anchor: zeros(),
            inverse_diagonal: zeros(),
        }
    }

    fn zeros(&self) -> Vec<f32> {
        vec![0.0; self.east.len()]
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        self.width + 2
    }

    #[inline(always)]
    fn at(&self, column: usize, row: usize) -> usize {
        (row + 1) * self.stride() + column + 1
    }

    /// Each neighbour, with the strength of the tie to it.
    #[inline(always)]
    fn ties(&self, at: usize) -> [(usize, f32); 4] {
        let above = at - self.stride();
        [
            (at - 1, self.east[at - 1]),
            (at + 1, self.east[at]),
            (above, self.south[above]),
            (at + self.stride(), self.south[at]),
        ]
    }

    fn points(&self) -> std::ops::RangeInclusive<usize> {
        self.at(0, 0)..=self.at(self.width - 1, self.height - 1)
    }

    fn sum_ties(&mut self) {
        for at in self.points() {
            let sum = self.anchor[at] + self.ties(at).iter().map(|(_, tie)| tie).sum::<f32>();
            self.inverse_diagonal[at] = if sum > 0.0 { sum.recip() } else { 0.0 };
        }
    }

    fn each_with_parent(&self, coarse: &Self, mut visit: impl FnMut(usize, usize)) {
        for row in 0..self.height {
            for column in 0..self.width {
                visit(self.at(column, row), coarse.at(column / 2, row / 2));
            }
        }
    }

    /// Each point stands for four. Two ties then span twice the distance, so each counts half.
    fn coarser(&self) -> Self {
        let mut coarse = Self::new(self.width.div_ceil(2), self.height.div_ceil(2));
        for row in 0..self.height {
            for column in 0..self.width {
                let (at, parent) = (self.at(column, row), coarse.at(column / 2, row / 2));
                coarse.anchor[parent] += self.anchor[at];
                coarse.east[parent] += (column % 2) as f32 * self.east[at] / 2.0;
                coarse.south[parent] += (row % 2) as f32 * self.south[at] / 2.0;
            }
        }
        coarse
    }

    /// The force with which the ties pull each point back.
    fn pull(&self, heights: &[f32]) -> Vec<f32> {
        let mut pull = self.zeros();
        for at in self.points() {
            pull[at] = self.anchor[at] * heights[at];
            for (other, tie) in self.ties(at) {
                pull[at] += tie * (heights[at] - heights[other]);
            }
        }
        pull
    }

    /// Gauss-Seidel sweeps over the two colours of a chessboard.
    fn relax(&self, heights: &mut [f32], load: &[f32], colours: [usize; 2]) {
        for colour in colours {
            for row in 0..self.height {
                for at in (self.at((row + colour) % 2, row)..self.at(self.width, row)).step_by(2) {
                    let mut force = load[at];
                    for (other, tie) in self.ties(at) {
                        force += tie * heights[other];
                    }
                    heights[at] = force * self.inverse_diagonal[at];
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::*;

    /// A ramp that winds round a hole ends in a cliff, which no surface over a rectangle has.
    #[test]
    fn a_winding_ramp_is_recovered_within_its_outline_from_unequal_steps() {
        let (width, height, step_mm) = (131, 90, [0.1, 0.15]);
        let place = |index: usize| {
            Vec2::new((index % width) as f32 - 65.0, 45.0 - (index / width) as f32)
                * Vec2::new(0.1, 0.15)
        };
        let is_on_ramp = |at: Vec2| (2.0..6.0).contains(&at.length()) && at.to_angle().abs() < 3.0;
        let mut slopes = Slopes::unknown(width, height);
        let ramp = Vec::from_iter((0..width * height).filter(|&index| is_on_ramp(place(index))));
        for &index in &ramp {
            slopes.set(index, place(index).perp() / place(index).length_squared());
        }
        let heights = integrate(&slopes, step_mm, f64::INFINITY).values;
        let error = |index: usize| heights[index] - place(index).to_angle();
        for &index in &ramp {
            assert!((error(index) - error(ramp[0])).abs() < 0.003, "{index}");
        }
        assert!(heights[0].is_nan());
    }

    #[test]
    fn a_single_point_and_a_level_bed_have_no_height() {
        for width in [1, 7] {
            let level = Plane::zeros(width, 1);
            let (x, y) = (level.clone(), level);
            let heights = integrate(&Slopes { x, y }, [1.0; 2], f64::INFINITY);
            assert_eq!(heights.values, vec![0.0; width]);
        }
    }
}
