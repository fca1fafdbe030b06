//! What a frame shows, found without the design, which may be just what is wrong.
//!
//! The frame is averaged down, and levelled by two-means clustering about a quadratic surface.

use glam::DVec2;
use nalgebra::{SMatrix, SVector};

use crate::config::CalibrationConfig;
use crate::imaging::rectify::{ScanGeometry, field_of_px, px_of_field};
use crate::raster::{Frame, Grid, Plane};

/// A picture has a side within this range, where its frame is that large.
const SIDE_PX: [usize; 2] = [128, 480];
/// Smooths what noise and grain the averaging leaves.
pub const BLUR_PX: [f64; 2] = [1.1; 2];
/// Levelling looks at one pixel in this many. A prime, so that it follows no column.
const SAMPLE_STEP: usize = 7;
const LEVELLING_ROUNDS: usize = 5;
/// Classes that are closer than this, in counts, are one level.
const LEAST_STEP: f64 = 1e-3;
/// Added to the normal equations, so that a class may be empty.
const RIDGE: f64 = 1e-6;
/// A place is known only if all the pixels that it lies between are, but for rounding.
const WHOLLY_SEEN: f32 = 0.99;

/// Runs from 0 for powder to 1 for melt.
#[derive(Clone)]
pub struct MeltPicture {
    pub grid: Grid,
    pub melt: Plane,
    /// 1 where the scan shows the bed, and else 0, as `melt` then is.
    pub seen: Plane,
}

impl MeltPicture {
    /// The frame as scanned, with what is brighter as melt. `None` if it is all one level.
    ///
    /// Its pixels are about `pixel_mm` wide. `reverses_odd_rows` tries the other raster.
    pub fn of(frame: &Frame, grid: &Grid, pixel_mm: f64, reverses_odd_rows: bool) -> Option<Self> {
        let side = |px: usize, own_mm: f64| {
            let wanted = (px as f64 * own_mm / pixel_mm) as usize;
            px / px.div_ceil(wanted.clamp(SIDE_PX[0], SIDE_PX[1]))
        };
        let [across_mm, down_mm] = grid.pixel_mm();
        let size = [side(grid.width, across_mm), side(grid.height, down_mm)];
        let grid = Grid::new(grid.fov_mm, size).ok()?;
        let (sums, counts) = binned(frame, size, reverses_odd_rows);
        let means = zipped(
            &sums.blurred(BLUR_PX),
            &counts.blurred(BLUR_PX),
            |sum, count| sum / count.max(f32::MIN_POSITIVE),
        );
        let seen = mapped(&counts, |count| count.min(1.0));
        let levels = ClassLevels::fit(&means, &seen)?;
        let values =
            (means.values.iter().zip(&seen.values).enumerate()).map(|(index, (&value, seen))| {
                levels.share(&means, index, value).clamp(0.0, 1.0) * seen
            });
        let melt = Plane::new(grid.width, values);
        Some(Self { grid, melt, seen })
    }

    /// With what is darker as melt.
    pub fn inverted(&self) -> Self {
        self.with_melt(zipped(&self.melt, &self.seen, |melt, seen| seen - melt))
    }

    pub fn with_melt(&self, melt: Plane) -> Self {
        Self {
            grid: self.grid,
            melt,
            seen: self.seen.clone(),
        }
    }

    /// The bed, if the scan has this geometry.
    pub fn rectified(&self, calibration: &CalibrationConfig) -> Self {
        if *calibration == CalibrationConfig::default() {
            return self.clone();
        }
        let geometry = ScanGeometry::new(calibration, &self.grid);
        let Grid { width, height, .. } = self.grid;
        let size = DVec2::new(width as f64, height as f64);
        let mut bed = self.clone();
        for index in 0..width * height {
            let px = DVec2::new((index % width) as f64, (index / width) as f64);
            let field = geometry.scan_of(field_of_px(px, size));
            let at = px_of_field(field, size).as_vec2();
            let is_seen =
                field.abs().max_element() <= 1.0 && self.seen.sample(at.x, at.y) > WHOLLY_SEEN;
            bed.seen.values[index] = is_seen.into();
            bed.melt.values[index] = self.melt.sample(at.x, at.y) * f32::from(is_seen);
        }
        bed
    }

    /// The share of what is seen that is melt.
    pub fn melt_share(&self) -> f64 {
        total(&self.melt) / total(&self.seen).max(1.0)
    }
}

/// Whether each row is more like the next one reversed: the mark of the wrong raster.
pub fn rows_alternate(frame: &Frame) -> bool {
    /// Wide cells average the noise away, and any lag of the amplifier.
    const CELLS: usize = 32;
    /// Noise adds to both sums alike, so a ratio this far from 1 is no chance.
    const CLEARLY_LESS: f32 = 0.7;
    let height = frame.received.height();
    let (sums, counts) = binned(frame, [CELLS, height], false);
    let means = zipped(&sums, &counts, |sum, count| sum / count);
    let (mut as_read, mut reversed) = (0.0, 0.0);
    // Hum tilts a row one way and the next the other, but hardly shows in the steps between cells.
    let steps = |row: usize| means.row(row).array_windows().map(|[a, b]| b - a);
    for row in 1..height {
        for ((above, below), mirrored) in steps(row - 1).zip(steps(row)).zip(steps(row).rev()) {
            if (above + below + mirrored).is_finite() {
                as_read += (above - below).powi(2);
                reversed += (above + mirrored).powi(2);
            }
        }
    }
    reversed < CLEARLY_LESS * as_read
}

/// The sum and the number of the samples that arrived in each cell.
fn binned(frame: &Frame, [width, height]: [usize; 2], reverses_odd_rows: bool) -> (Plane, Plane) {
    let (columns, rows) = (frame.received.width(), frame.received.height());
    let (mut sums, mut counts) = (Plane::zeros(width, height), Plane::zeros(width, height));
    for (row, run) in frame.received.iter() {
        let samples = &frame.samples.as_raw()[row * columns..][..columns];
        let (start, end) = (usize::from(run.start), usize::from(run.end));
        for cell in 0..width {
            let [from, to] = [cell, cell + 1].map(|at| (at * columns / width).clamp(start, end));
            let is_reversed = reverses_odd_rows && row % 2 == 1;
            let column = if is_reversed { width - 1 - cell } else { cell };
            let index = row * height / rows * width + column;
            let sum: u32 = samples[from..to].iter().copied().map(u32::from).sum();
            sums.values[index] += sum as f32;
            counts.values[index] += (to - from) as f32;
        }
    }
    (sums, counts)
}

/// The darker class's level as a quadratic in the place, and last the step up to the brighter one.
struct ClassLevels(SVector<f64, 7>);

impl ClassLevels {
    fn fit(image: &Plane, seen: &Plane) -> Option<Self> {
        let indices = (0..image.values.len()).step_by(SAMPLE_STEP);
        let indices: Vec<_> = indices.filter(|&at| seen.values[at] > 0.0).collect();
        // A wide part is found best in the image as it is, and a faint one once shading is gone.
        let starts = [
            Self(SVector::zeros()),
            Self::solve(image, &indices, |_| false)?.0,
        ];
        let fits = starts.into_iter().filter_map(|start| {
            let above = |at: usize| image.values[at] - start.dark_level(image, at);
            let (low, high) = (indices.iter().map(|&at| above(at)))
                .fold((f32::MAX, f32::MIN), |(low, high), v| {
                    (low.min(v), high.max(v))
                });
            let mut fit = Self::solve(image, &indices, |at| above(at) > low.midpoint(high))?;
            for _ in 0..LEVELLING_ROUNDS {
                let is_bright = |at| fit.0.share(image, at, image.values[at]) > 0.5;
                fit = Self::solve(image, &indices, is_bright)?;
            }
            Some(fit)
        });
        let (levels, _) = fits.min_by(|a, b| a.1.total_cmp(&b.1))?;
        (levels.0[6] > LEAST_STEP).then_some(levels)
    }

    /// The least-squares levels for these classes, and the sum of squares that they leave.
    fn solve(
        image: &Plane,
        indices: &[usize],
        is_bright: impl Fn(usize) -> bool,
    ) -> Option<(Self, f64)> {
        let mut normal = SMatrix::<f64, 7, 7>::identity() * RIDGE;
        let (mut moments, mut squares) = (SVector::<f64, 7>::zeros(), 0.0);
        for &at in indices {
            let (terms, value) = (terms(image, at, is_bright(at)), f64::from(image.values[at]));
            for (row, &term) in terms.iter().enumerate() {
                let sums = normal.data.0[row].iter_mut();
                sums.zip(&terms)
                    .for_each(|(sum, other)| *sum += term * other);
                moments[row] += term * value;
            }
            squares += value * value;
        }
        let weights = normal.cholesky()?.solve(&moments);
        Some((Self(weights), squares - weights.dot(&moments)))
    }

    fn dark_level(&self, image: &Plane, index: usize) -> f32 {
        let products = terms(image, index, false)
            .into_iter()
            .zip(self.0.as_slice());
        products.map(|(term, weight)| term * weight).sum::<f64>() as f32
    }

    /// How far `value` lies from the darker level towards the brighter.
    fn share(&self, image: &Plane, index: usize, value: f32) -> f32 {
        (value - self.dark_level(image, index)) / self.0[6] as f32
    }
}

fn terms(image: &Plane, index: usize, is_bright: bool) -> [f64; 7] {
    let x = (index % image.width) as f64 / image.width as f64 - 0.5;
    let y = (index / image.width) as f64 / image.height as f64 - 0.5;
    [1.0, x, y, x * x, x * y, y * y, is_bright.into()]
}

pub fn mapped(plane: &Plane, map: impl Fn(f32) -> f32) -> Plane {
    Plane::new(plane.width, plane.values.iter().map(|&value| map(value)))
}

pub fn zipped(a: &Plane, b: &Plane, join: impl Fn(f32, f32) -> f32) -> Plane {
    let pairs = a.values.iter().zip(&b.values);
    Plane::new(a.width, pairs.map(|(&a, &b)| join(a, b)))
}

pub fn product(a: &Plane, b: &Plane) -> Plane {
    zipped(a, b, |a, b| a * b)
}

pub fn total(plane: &Plane) -> f64 {
    plane.values.iter().map(|&value| f64::from(value)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Gray16;

    #[test]
    fn rows_alternate_under_the_wrong_raster_but_not_under_hum() {
        const SIDE_PX: u32 = 320;
        let frame = |is_reversed: bool, hum: f32| {
            let samples = Gray16::from_fn(SIDE_PX, SIDE_PX, |x, y| {
                let is_odd = y % 2 == 1;
                let turned = if is_odd { SIDE_PX - 1 - x } else { x };
                let column = if is_reversed { turned } else { x };
                let melt = (40..80).contains(&column) && (100..140).contains(&y);
                let tilt = hum * turned as f32 / SIDE_PX as f32;
                [1000 + 300 * u16::from(melt) + tilt as u16].into()
            });
            Frame::whole(samples, 4095)
        };
        assert!(rows_alternate(&frame(true, 0.0)));
        assert!(!rows_alternate(&frame(false, 0.0)));
        assert!(!rows_alternate(&frame(false, 100.0)));
    }
}
