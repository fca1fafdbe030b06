//! An image of real numbers, with a separable Gaussian blur and bilinear interpolation.
//!
//! These are whole-row loops that the compiler vectorises; imageproc's filters go pixel by pixel,
//! which is several times as slow.

use super::{Bitmap, Mask, bits};

#[derive(Clone)]
pub struct Plane {
    pub width: usize,
    pub height: usize,
    pub values: Vec<f32>,
}

impl Plane {
    pub fn zeros(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            values: vec![0.0; width * height],
        }
    }

    /// Takes the values row after row.
    pub fn new(width: usize, values: impl IntoIterator<Item = f32>) -> Self {
        let values: Vec<f32> = values.into_iter().collect();
        Self {
            width,
            height: values.len() / width,
            values,
        }
    }

    pub fn row(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = (usize, &mut [f32])> {
        self.values.chunks_exact_mut(self.width).enumerate()
    }

    pub fn fill(&mut self, mask: &Mask, value: f32) {
        for (row, run) in mask.iter() {
            self.values[row * self.width..][run.columns()].fill(value);
        }
    }

    /// The pixels of `within` whose value passes `keep`.
    pub fn select(&self, within: &Bitmap, keep: impl Fn(f32) -> bool) -> Bitmap {
        Bitmap::of_words(self.width, self.height, |words| {
            for (row, words) in words.chunks_mut(within.stride()).enumerate() {
                let candidates = self.row(row).chunks(64).zip(within.row(row));
                for (word, (values, &allowed)) in words.iter_mut().zip(candidates) {
                    if allowed != 0 {
                        let mut are_kept = [0; 64];
                        for (is_kept, &value) in are_kept.iter_mut().zip(values) {
                            *is_kept = u8::from(keep(value));
                        }
                        *word = allowed & bits::above(&are_kept, 0);
                    }
                }
            }
        })
    }

    /// Interpolates each pixel into a block of `factors`, and cuts the result to `[width, height]`.
    pub fn enlarged(&self, factors: [usize; 2], [width, height]: [usize; 2]) -> Self {
        let between = |px: usize, axis: usize, length: usize| {
            neighbours((px as f32 + 0.5) / factors[axis] as f32 - 0.5, length)
        };
        let columns: Vec<_> = (0..width)
            .map(|column| between(column, 0, self.width))
            .collect();
        let (mut wide, mut enlarged) =
            (Self::zeros(width, self.height), Self::zeros(width, height));
        for (row, out) in wide.rows_mut() {
            let row = self.row(row);
            for (out, &(left, right, across)) in out.iter_mut().zip(&columns) {
                *out = mix(row[left], row[right], across);
            }
        }
        for (row, out) in enlarged.rows_mut() {
            let (above, below, down) = between(row, 1, self.height);
            add_scaled(out, wide.row(above), 1.0 - down);
            add_scaled(out, wide.row(below), down);
        }
        enlarged
    }

    /// The value between pixels. The edges repeat.
    #[inline]
    pub fn sample(&self, column: f32, row: f32) -> f32 {
        let (left, right, across) = neighbours(column, self.width);
        let (above, below, down) = neighbours(row, self.height);
        let along = |start: usize| {
            mix(
                self.values[start + left],
                self.values[start + right],
                across,
            )
        };
        mix(along(above * self.width), along(below * self.width), down)
    }

    /// Applies a Gaussian blur with a deviation for each axis. The edges repeat.
    pub fn blurred(&self, sigma_px: [f64; 2]) -> Self {
        let [across, down] = sigma_px.map(gaussian);
        let (reach_x, reach_y) = (across.len() / 2, down.len() / 2);
        let mut blurred = Self::zeros(self.width, self.height);
        let mut line = vec![0.0; self.width + 2 * reach_x];
        let has_values = |row: &[f32]| row.iter().fold(0, |any, value| any | value.to_bits()) != 0;
        let has_values = Vec::from_iter(self.values.chunks(self.width).map(has_values));
        let (columns, mut rows) = (Vec::from_iter(0..across.len()), Vec::new());
        for (row, out) in blurred.rows_mut() {
            // A model of several bodies has many rows with nothing near them.
            let near = row.saturating_sub(reach_y)..(row + reach_y + 1).min(self.height);
            if !has_values[near].contains(&true) {
                continue;
            }
            let source = |tap: usize| (row + tap).saturating_sub(reach_y).min(self.height - 1);
            rows.clear();
            rows.extend((0..down.len()).map(|tap| source(tap) * self.width));
            convolve(
                &self.values,
                &rows,
                &down,
                &mut line[reach_x..][..self.width],
            );
            let (first, last) = (line[reach_x], line[reach_x + self.width - 1]);
            line[..reach_x].fill(first);
            line[reach_x + self.width..].fill(last);
            convolve(&line, &columns, &across, out);
        }
        blurred
    }
}

/// The pixels on either side of `place` in a line of `length`, and how far along it is.
#[inline]
pub fn neighbours(place: f32, length: usize) -> (usize, usize, f32) {
    let last = length as i32 - 1;
    let place = place.max(0.0).min(last as f32);
    let before = place as i32;
    (
        before as usize,
        (before + 1).min(last) as usize,
        place - before as f32,
    )
}

#[inline]
pub fn mix(from: f32, to: f32, share: f32) -> f32 {
    from + (to - from) * share
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn add_scaled(sums: &mut [f32], values: &[f32], weight: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}

/// Makes `out` the weighted sum of the stretches of `values` that begin at `starts`.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn convolve(values: &[f32], starts: &[usize], weights: &[f32], out: &mut [f32]) {
    /// So many sums stay in registers from the first tap to the last.
    const LANES: usize = 32;
    let Some(last) = out.len().checked_sub(LANES) else {
        out.fill(0.0);
        let taps = starts.iter().zip(weights);
        return taps.for_each(|(&start, &weight)| add_scaled(out, &values[start..], weight));
    };
    for first in (0..last).step_by(LANES).chain([last]) {
        let mut sums = [0.0; LANES];
        for (&start, weight) in starts.iter().zip(weights) {
            for (sum, value) in sums.iter_mut().zip(&values[start + first..][..LANES]) {
                *sum += weight * value;
            }
        }
        out[first..][..LANES].copy_from_slice(&sums);
    }
}

fn gaussian(sigma_px: f64) -> Vec<f32> {
    let sigma_px = sigma_px.clamp(0.01, 50.0);
    let reach = (3.0 * sigma_px).round() as i32;
    let weights = (-reach..=reach).map(|px| (-0.5 * (f64::from(px) / sigma_px).powi(2)).exp());
    let total: f64 = weights.clone().sum();
    weights.map(|weight| (weight / total) as f32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blurred_point_keeps_its_sum_and_has_the_stated_spread() {
        let mut point = Plane::zeros(31, 31);
        point.values[15 * 31 + 15] = 1.0;
        let spot = point.blurred([2.0, 1.0]).values;
        let moment = |weight: fn(usize) -> f32| -> f32 {
            spot.iter().enumerate().map(|(i, v)| v * weight(i)).sum()
        };
        assert!((moment(|_| 1.0) - 1.0).abs() < 1e-5);
        assert!((moment(|i| ((i % 31) as f32 - 15.0).powi(2)) - 4.0).abs() < 0.1);
        assert!((moment(|i| ((i / 31) as f32 - 15.0).powi(2)) - 1.0).abs() < 0.05);
    }

    #[test]
    fn the_blur_agrees_with_imageproc() {
        let mut rng = fastrand::Rng::with_seed(6);
        let noise = Plane::new(40, (0..40 * 30).map(|_| rng.f32()));
        let image =
            image::ImageBuffer::<image::Luma<f32>, _>::from_raw(40, 30, noise.values.clone());
        // imageproc cuts its kernel off at two deviations, and this at three. Here both reach 2 px.
        let theirs = imageproc::filter::gaussian_blur_f32(&image.unwrap(), 0.75);
        let ours = noise.blurred([0.75; 2]).values;
        assert!(
            ours.iter()
                .zip(theirs.iter())
                .all(|(a, b)| (a - b).abs() < 1e-5)
        );
    }
}
