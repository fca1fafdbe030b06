//! The shape of one wide piece of a part, from the slopes within its own outline.
//!
//! The slopes' zero differs a little between melt and powder, so a piece's tilt is not known. It is
//! levelled on its rim by quantile regression, which rests a plane on the rim's lower part: a lifted
//! corner does not tip it, and a piece that curls at both ends stays symmetric.

use glam::{DMat3, DVec2, DVec3, Vec2};
use nalgebra::DMatrix;

use super::detectors::Slopes;
use super::ground::Ground;
use super::integrate::integrate;
use super::robust::Observations;
use crate::imaging::stats::{median, spread};
use crate::raster::Grid;
use crate::reference::PartId;

/// A smaller core has no shape of its own to speak of.
const LEAST_CORE_CELLS: usize = 25;
/// The shape is carried on from the core to the outline, by up to this many cells.
const EDGE_CELLS: usize = 3;
/// The share of the rim that lies under its plane.
const RIM_QUANTILE: f64 = 0.3;

/// One cell of an island.
#[derive(Clone, Copy)]
pub struct Point {
    /// In the height map.
    pub index: usize,
    /// From the island's middle.
    pub place_mm: DVec2,
    pub height_mm: f64,
    pub is_rim: bool,
}

pub struct Island {
    pub part: PartId,
    pub middle_mm: DVec2,
    pub points: Vec<Point>,
    /// The slope that levelling has taken out.
    pub tilt: DVec2,
    /// The standard deviation that noise gives the difference between two distant heights.
    pub noise_mm: f64,
}

/// Some cells of the height map, with room round them.
struct Window {
    left: usize,
    top: usize,
    width: usize,
    height: usize,
    map_width: usize,
}

impl Window {
    fn around(indices: &[usize], cells: &Grid) -> Self {
        let span = |place: &dyn Fn(usize) -> usize, count: usize| {
            let places = indices.iter().map(|&index| place(index));
            let first = places.clone().min().unwrap_or(0).saturating_sub(EDGE_CELLS);
            (
                first,
                (places.max().unwrap_or(0) + 1 + EDGE_CELLS).min(count) - first,
            )
        };
        let (left, width) = span(&|index| index % cells.width, cells.width);
        let (top, height) = span(&|index| index / cells.width, cells.height);
        Self {
            left,
            top,
            width,
            height,
            map_width: cells.width,
        }
    }

    /// From an index in the height map to one in the window.
    fn own(&self, index: usize) -> usize {
        (index / self.map_width - self.top) * self.width + index % self.map_width - self.left
    }

    fn in_map(&self, own: usize) -> usize {
        (own / self.width + self.top) * self.map_width + own % self.width + self.left
    }

    /// The cells within `reach` of one, each with its offset in cells, Y up.
    fn near(&self, own: usize, reach: usize) -> impl Iterator<Item = (usize, Vec2)> {
        let (width, column, row) = (self.width, own % self.width, own / self.width);
        let rows = row.saturating_sub(reach)..self.height.min(row + reach + 1);
        rows.flat_map(move |y| {
            let columns = column.saturating_sub(reach)..width.min(column + reach + 1);
            let offset = move |x: usize| Vec2::new(x as f32 - column as f32, row as f32 - y as f32);
            columns.map(move |x| (y * width + x, offset(x)))
        })
    }
}

/// The cells of each piece of core whose slopes are known and joined side to side, by flood fill.
///
/// imageproc's labelling gives an image, where this needs a list of cells for each piece.
pub fn cores(ground: &[Ground], slopes: &Slopes) -> Vec<(PartId, Vec<usize>)> {
    let width = slopes.x.width;
    let mut is_free = Vec::from_iter((0..ground.len()).map(|index| slopes.get(index).is_some()));
    let mut cores = Vec::new();
    for first in 0..ground.len() {
        let (Ground::Core(part), true) = (ground[first], is_free[first]) else {
            continue;
        };
        is_free[first] = false;
        let (mut core, mut done) = (vec![first], 0);
        while let Some(&index) = core.get(done) {
            done += 1;
            let beside = [
                (index % width > 0).then(|| index - 1),
                (index % width + 1 < width).then_some(index + 1),
                index.checked_sub(width),
                Some(index + width).filter(|&below| below < ground.len()),
            ];
            for other in beside.into_iter().flatten() {
                if ground[other] == ground[first] && std::mem::take(&mut is_free[other]) {
                    core.push(other);
                }
            }
        }
        if core.len() >= LEAST_CORE_CELLS {
            cores.push((part, core));
        }
    }
    cores
}

impl Island {
    pub fn new(
        part: PartId,
        core: &[usize],
        ground: &[Ground],
        all: &Slopes,
        cells: &Grid,
    ) -> Self {
        let window = Window::around(core, cells);
        let mut slopes = Slopes::unknown(window.width, window.height);
        for &index in core {
            slopes.set(window.own(index), all.get(index).unwrap_or_default());
        }
        let mut heights = integrate(&slopes, cells.pixel_mm(), f64::INFINITY).values;
        let is_edge = |own: usize| ground[window.in_map(own)] == Ground::Edge(part);
        let step_mm = DVec2::from(cells.pixel_mm()).as_vec2();
        extend(&mut heights, &slopes, &window, step_mm, is_edge);

        let place_mm = |index: usize| {
            DVec2::from(cells.mm_of([index % cells.width, index / cells.width].map(|at| at as f64)))
        };
        let middle_mm =
            core.iter().map(|&index| place_mm(index)).sum::<DVec2>() / core.len() as f64;
        let is_known = |own: &usize| heights[*own].is_finite();
        let known_around = |own| window.near(own, 1).filter(|(at, _)| is_known(at)).count();
        let point = |own: usize| Point {
            index: window.in_map(own),
            place_mm: place_mm(window.in_map(own)) - middle_mm,
            height_mm: heights[own].into(),
            is_rim: known_around(own) < 9,
        };
        let mut island = Self {
            part,
            middle_mm,
            points: (0..heights.len()).filter(is_known).map(point).collect(),
            tilt: DVec2::ZERO,
            noise_mm: 0.0,
        };
        // The variance between two points is that of one step, times the resistance between them in
        // a net of unit resistors: a logarithm for a compact piece, and length over width for a long one.
        let (count, cell_mm) = (core.len() as f64, cells.mean_pixel_mm());
        let resistance =
            count.ln() / std::f64::consts::TAU + (island.reach_mm() / cell_mm).powi(2) / count;
        island.noise_mm = slope_noise(&slopes) * cell_mm * resistance.sqrt();
        island.level();
        island
    }

    /// From the middle to the furthest point.
    pub fn reach_mm(&self) -> f64 {
        let distances = self.points.iter().map(|point| point.place_mm.length());
        distances.fold(0.0, f64::max)
    }

    pub fn rim(&self) -> impl Iterator<Item = &Point> + Clone {
        self.points.iter().filter(|point| point.is_rim)
    }

    /// Takes out so much of each of the [`bends`].
    pub fn flatten(&mut self, per_mm: DVec3) {
        for point in &mut self.points {
            point.height_mm -= per_mm.dot(bends(point.place_mm));
        }
        self.level();
    }

    /// The [`bends`] of the island's smooth part, and their standard deviations.
    pub fn own_bends_per_mm(&self) -> Option<[DVec3; 2]> {
        const MOST_POINTS: usize = 400;
        /// A bowl is fitted to all of the points, which makes it this much surer than any two.
        const POOLING: f64 = 3.0;
        /// A fit that misses by more than this many times the noise has followed the foot of a real dome.
        const MOST_MISS_TO_NOISE: f64 = 2.0;
        let step = self.points.len().div_ceil(MOST_POINTS);
        let points = Vec::from_iter(self.points.iter().step_by(step));
        let terms = |at: DVec2| [bends(at), at.extend(1.0)].map(|terms| terms.to_array());
        let observations = Observations {
            terms: DMatrix::from_fn(points.len(), 6, |row, at| {
                terms(points[row].place_mm)[at / 3][at % 3]
            }),
            values: DMatrix::from_fn(points.len(), 1, |row, _| points[row].height_mm),
        };
        let median_mm = median(points.iter().map(|point| point.height_mm as f32))?;
        let lower = (points.iter()).map(|point| point.height_mm as f32 <= median_mm);
        let fit = observations.fit([lower.collect()])?;
        let count = fit.agrees.iter().filter(|&&agrees| agrees).count();
        let variances = observations.covariance(&fit.agrees)?.diagonal() * count as f64;
        let leverage = DVec3::from_slice(variances.as_slice()).map(f64::sqrt);
        let sigma = leverage * self.noise_mm.max(fit.miss) / POOLING;
        (fit.miss <= MOST_MISS_TO_NOISE * self.noise_mm)
            .then(|| [DVec3::from_slice(fit.weights.as_slice()), sigma])
    }

    /// The highest point. Where that is on the rim, the surface goes on rising to its cell's far corner.
    pub fn crest(&self, step_mm: DVec2) -> Point {
        let highest = self
            .points
            .iter()
            .max_by(|a, b| a.height_mm.total_cmp(&b.height_mm));
        let mut crest = *highest.expect("an island has a core");
        if crest.is_rim {
            let reach_mm = (EDGE_CELLS + 1) as f64 * step_mm.max_element();
            let is_near = |point: &&Point| point.place_mm.distance(crest.place_mm) <= reach_mm;
            let plane = plane_through(self.points.iter().filter(is_near), |_| 1.0);
            crest.height_mm += plane.truncate().abs().dot(step_mm) / 2.0;
        }
        crest
    }

    /// Makes the plane of the rim's sound part the zero.
    fn level(&mut self) {
        const REWEIGHINGS: usize = 20;
        const TRIMMINGS: usize = 4;
        const SMALLEST_MISS_MM: f64 = 0.0005;
        /// A point of the rim is lifted if it lies this many standard deviations above the plane.
        const LIFTED_DEVIATIONS: f64 = 2.0;
        let rim = Vec::from_iter(self.rim());
        let mut plane = plane_through(rim.iter().copied(), |_| 1.0);
        for _ in 0..REWEIGHINGS {
            plane = plane_through(rim.iter().copied(), |point| {
                let miss_mm = point.above(plane);
                let side = if miss_mm > 0.0 {
                    RIM_QUANTILE
                } else {
                    1.0 - RIM_QUANTILE
                };
                side / miss_mm.abs().max(SMALLEST_MISS_MM)
            });
        }
        // What is lifted still pulls a little, until it is left out.
        for _ in 0..TRIMMINGS {
            let misses = rim.iter().map(|point| point.above(plane) as f32);
            let most_mm = LIFTED_DEVIATIONS * f64::from(spread(misses).unwrap_or(0.0));
            let is_sound =
                |point: &&Point| point.above(plane).abs() <= most_mm.max(SMALLEST_MISS_MM);
            plane = plane_through(rim.iter().copied().filter(is_sound), |_| 1.0);
        }
        for point in &mut self.points {
            point.height_mm = point.above(plane);
        }
        self.tilt += plane.truncate();
    }
}

/// The heights of a bowl and of the two saddles, whose slopes grow by 1 in each millimetre.
fn bends(DVec2 { x, y }: DVec2) -> DVec3 {
    DVec3::new((x * x + y * y) / 2.0, x * y, (x * x - y * y) / 2.0)
}

impl Point {
    /// A plane is its slopes along X and Y, and its height in the island's middle.
    fn above(&self, plane: DVec3) -> f64 {
        self.height_mm - plane.dot(self.place_mm.extend(1.0))
    }
}

/// By weighted least squares.
fn plane_through<'a>(
    points: impl Iterator<Item = &'a Point>,
    weight: impl Fn(&Point) -> f64,
) -> DVec3 {
    /// Gives points that lie on one line no tilt across it.
    const RIDGE: f64 = 1e-6;
    let (mut normal, mut moments) = (DMat3::IDENTITY * RIDGE, DVec3::ZERO);
    for point in points {
        let (terms, weight) = (point.place_mm.extend(1.0), weight(point));
        normal += DMat3::from_cols(terms * terms.x, terms * terms.y, terms) * weight;
        moments += terms * weight * point.height_mm;
    }
    normal.inverse() * moments
}

/// Carries the heights on into the cells that pass `is_edge`, along the mean slope of the core nearby.
fn extend(
    heights: &mut [f32],
    slopes: &Slopes,
    window: &Window,
    step_mm: Vec2,
    is_edge: impl Fn(usize) -> bool,
) {
    let edge = Vec::from_iter((0..heights.len()).filter(|&own| is_edge(own)));
    for ring in 1..=EDGE_CELLS {
        let carried = |&own: &usize| {
            let known = || {
                window
                    .near(own, 1)
                    .filter(|&(other, _)| heights[other].is_finite())
            };
            let count =
                Some(known().count()).filter(|&count| count > 0 && heights[own].is_nan())?;
            let nearby = window
                .near(own, ring + 1)
                .filter_map(|(other, _)| slopes.get(other));
            let sum = nearby.map(|slope| slope.extend(1.0)).sum::<glam::Vec3>();
            let slope = sum.truncate() / sum.z;
            let guesses =
                known().map(|(other, offset)| heights[other] - slope.dot(offset * step_mm));
            Some((own, guesses.sum::<f32>() / count as f32))
        };
        for (own, height) in Vec::from_iter(edge.iter().filter_map(carried)) {
            heights[own] = height;
        }
    }
}

/// The standard deviation of one cell's slope, from how it differs from that of the cell below.
fn slope_noise(slopes: &Slopes) -> f64 {
    let width = slopes.x.width;
    let step = |index: usize| Some(slopes.get(index)? - slopes.get(index - width)?);
    let steps = (width..slopes.x.values.len()).filter_map(step);
    f64::from(spread(steps.flat_map(|step| step.to_array())).unwrap_or(0.0))
        / std::f64::consts::SQRT_2
}
