//! One part's melt, as cells of about 0.1 mm, smoothed by normalised convolution.
//!
//! The smoothing is matched to the smallest pore. It also erases the ridges of the hatch, which are
//! finer than any fault.

use image::GrayImage;

use super::Place;
use crate::imaging::stats::quantile;
use crate::imaging::{SensorNoise, melt_share};
use crate::raster::{Bitmap, Bounds, BoxSums, Grid, Mask, Plane, Region};

const CELL_MM: f64 = 0.1;
/// The standard deviation of the smoothing, the cells' own width included.
const SMOOTHING_MM: f64 = 0.11;
/// Sound melt is this uneven, as a share of the contrast, under any sensor.
const SOUND_TEXTURE: f32 = 0.01;
/// With less of it, the interior is too small to give a part's level.
const LEAST_INTERIOR_MM2: f64 = 1.0;
/// The variance of an even spread over one cell.
const CELL_VARIANCE: f64 = 1.0 / 12.0;
const QUARTILES: [f32; 3] = [0.25, 0.5, 0.75];

/// Sets of pixels, each within the last.
pub struct Zones<'a> {
    pub section: &'a Bitmap,
    /// Beyond the tolerance band and the ramp of an edge.
    pub melt: &'a Bitmap,
    /// Beyond anything that an edge or a hole does to the melt's level.
    pub interior: &'a Bitmap,
}

pub struct Patch {
    /// The first pixel of the first cell.
    pub origin_px: [usize; 2],
    pub cell_px: [usize; 2],
    pub cell_mm: [f64; 2],
    /// The share of melt in each cell of `melt`, as it is and smoothed.
    pub cells: Plane,
    pub smooth: Plane,
    /// The cells of each of the [`Zones`].
    pub section: Bitmap,
    pub melt: Bitmap,
    pub interior: Bitmap,
    /// The standard deviation of `smooth` on sound melt, and the sensor's part in that.
    pub noise: f32,
    pub sensor_noise: f32,
    /// The level of its sound melt: the plate's, if a quarter of the part has that.
    pub level: f32,
    pub median_level: Option<f32>,
}

impl Patch {
    pub fn new(
        levelled: &GrayImage,
        part: &Region,
        zones: &Zones,
        grid: &Grid,
        sensor: SensorNoise,
    ) -> Self {
        let cell_px = grid
            .radii_px(CELL_MM)
            .map(|px| (px.round() as usize).max(1));
        let cell_mm = [0, 1].map(|axis| cell_px[axis] as f64 * grid.pixel_mm()[axis]);
        let bounds = part.bounds();
        let origin_px = bounds.axes().map(|range| range.start);
        let [width, height] = [0, 1].map(|axis| bounds.axes()[axis].len().div_ceil(cell_px[axis]));
        // A cell is in a zone if its middle pixel is.
        let [half_x, half_y] = cell_px.map(|px| px / 2);
        let middles = part
            .spans()
            .iter()
            .filter(|span| (span.row - origin_px[1]) % cell_px[1] == half_y);
        let middles = Vec::from_iter(middles);
        let cell = |column: usize| {
            (column - origin_px[0])
                .saturating_sub(half_x)
                .div_ceil(cell_px[0])
        };
        let [section, melt, interior] = [zones.section, zones.melt, zones.interior].map(|zone| {
            let mut in_zone = Bitmap::empty(width, height);
            for span in &middles {
                for columns in zone.runs_in(span.row, span.columns.clone()) {
                    let row = (span.row - origin_px[1]) / cell_px[1];
                    in_zone.fill(row, cell(columns.start)..cell(columns.end));
                }
            }
            in_zone
        });
        let sigma_cells = cell_mm.map(|mm| {
            ((SMOOTHING_MM / mm).powi(2) - CELL_VARIANCE)
                .max(0.0)
                .sqrt()
        });
        let melt_runs = melt.to_mask();
        let cells = cell_means(levelled, &melt_runs, origin_px, cell_px);
        let smooth = blurred_within(&cells, &melt_runs, sigma_cells);
        let sensor_noise = sensor.after_blur((SMOOTHING_MM / grid.mean_pixel_mm()) as f32);
        let mut patch = Self {
            origin_px,
            cell_px,
            cell_mm,
            cells,
            smooth,
            section,
            melt,
            interior,
            noise: sensor_noise.hypot(SOUND_TEXTURE),
            sensor_noise,
            level: 1.0,
            median_level: None,
        };
        let is_wide = patch.area_mm2(patch.interior.area_px()) >= LEAST_INTERIOR_MM2;
        let values = patch.sample(if is_wide {
            &patch.interior
        } else {
            &patch.melt
        });
        let [low, median, high] = QUARTILES.map(|rank| quantile(values.iter().copied(), rank));
        patch.level = 1f32.clamp(low.unwrap_or(1.0), high.unwrap_or(1.0));
        patch.median_level = median.filter(|_| is_wide);
        patch
    }

    /// The smoothed values of some of the cells in a set, from all over it.
    pub fn sample(&self, cells: &Bitmap) -> Vec<f32> {
        const MOST_VALUES: usize = 1500;
        let stride = 1 + cells.area_px() / MOST_VALUES;
        let (mut values, mut to_skip) = (Vec::new(), 0);
        for row in 0..cells.height() {
            for columns in cells.runs_in(row, 0..cells.width()) {
                let run = &self.smooth.row(row)[columns];
                values.extend(run.iter().skip(to_skip).step_by(stride));
                to_skip = (to_skip + stride - run.len() % stride) % stride;
            }
        }
        values
    }

    /// The cells of `within` whose smoothed value passes `keep`.
    pub fn select(&self, within: &Bitmap, keep: impl Fn(f32) -> bool) -> Bitmap {
        self.smooth.select(within, keep)
    }

    pub fn area_mm2(&self, cells: usize) -> f64 {
        cells as f64 * self.cell_mm[0] * self.cell_mm[1]
    }

    /// A length in cells, across and down.
    pub fn in_cells(&self, length_mm: f64) -> [f64; 2] {
        self.cell_mm.map(|cell_mm| length_mm / cell_mm)
    }

    /// The diagonal of the box round some cells.
    pub fn length_mm(&self, cells: &Region) -> f64 {
        let [across, down] = cells.bounds().axes().map(|range| range.len() as f64);
        (across * self.cell_mm[0]).hypot(down * self.cell_mm[1])
    }

    /// The place of some cells, from their number and the box round them.
    pub fn place(&self, cells: usize, bounds: &Bounds) -> Place {
        let [columns, rows] = [0, 1].map(|axis| {
            let px = |cell: usize| self.origin_px[axis] + cell * self.cell_px[axis];
            px(bounds.axes()[axis].start)..px(bounds.axes()[axis].end)
        });
        Place {
            area_mm2: self.area_mm2(cells),
            bounds: Bounds { columns, rows },
        }
    }
}

/// Zero outside `zone`. A cell that would reach past the image repeats the last row or column.
fn cell_means(
    levelled: &GrayImage,
    zone: &Mask,
    [left, top]: [usize; 2],
    [across, down]: [usize; 2],
) -> Plane {
    let (width, height) = (levelled.width() as usize, levelled.height() as usize);
    let mut cells = Plane::zeros(zone.width(), zone.height());
    let (black, per_value) = (melt_share(0), melt_share(1) - melt_share(0));
    let per_sum = per_value / (across * down) as f32;
    let mut boxes = BoxSums::default();
    for (cell_row, means) in cells.rows_mut() {
        for run in zone.row(cell_row) {
            let first = left + run.columns().start * across;
            let rows = (0..down).map(|row| (top + cell_row * down + row).min(height - 1));
            let rows = rows.map(|row| &levelled.as_raw()[row * width..][first..width]);
            let sums = boxes.of(rows, across, run.length_px());
            for (mean, &sum) in means[run.columns()].iter_mut().zip(sums) {
                *mean = black + per_sum * sum.cast_signed() as f32;
            }
        }
    }
    cells
}

/// A Gaussian blur in which only the cells of `zone` count. The rest must be zero.
fn blurred_within(cells: &Plane, zone: &Mask, sigma_cells: [f64; 2]) -> Plane {
    let (mut sums, weights) = rayon::join(
        || cells.blurred(sigma_cells),
        || {
            let mut weights = Plane::zeros(cells.width, cells.height);
            weights.fill(zone, 1.0);
            weights.blurred(sigma_cells)
        },
    );
    for (sum, weight) in sums.values.iter_mut().zip(weights.values) {
        *sum /= weight.max(f32::EPSILON);
    }
    sums
}
