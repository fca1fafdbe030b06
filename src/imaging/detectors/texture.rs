//! The adaptive texture filter, for beds where melt and powder are equally bright.
//!
//! The energy that a mask `w` gets from a sample is `wᵀ C w`, where `C` is the covariance of the
//! sample's windows. The paper iterates towards the mask with the greatest ratio of two samples'
//! energies; that mask is a generalised eigenvector of their covariances, so it is solved for here.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::config::DetectorsConfig;
use crate::raster::{Bitmap, Frame, Gray16, Grid, Mask, Plane, add_scaled};

const REACH: usize = 5;
const SIDE: usize = 2 * REACH + 1;
const TAPS: usize = SIDE * SIDE;
const MIN_WINDOWS: usize = 10 * TAPS;
const MAX_WINDOWS: usize = 30 * TAPS;
/// White noise of this share of the mean energy is assumed in both samples. It keeps the mask from
/// fitting their chance differences, and from narrowing to a band whose energy fluctuates.
const DAMPING: f64 = 0.05;
/// Two samples of one texture reach a ratio of about 2 by chance.
const MIN_ENERGY_RATIO: f64 = 3.0;
/// Responses are cut at this multiple of the livelier texture's, so that a spike is no blob.
const MAX_RESPONSE: f32 = 2.0;
const POWDER_LEVEL: f32 = 24_000.0;
const MELT_LEVEL: f32 = 40_000.0;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct TextureFilter {
    /// Row after row. They sum to zero, so brightness and shading give no response.
    weights: Vec<f32>,
    /// The mean size of the response to each sample.
    melt_response: f32,
    powder_response: f32,
}

impl TextureFilter {
    /// `None` if either sample is too small, or their textures are alike.
    pub fn train(frame: &Frame, melt_sample: &Mask, powder_sample: &Mask) -> Option<Self> {
        let (melt, powder) = (windows(frame, melt_sample)?, windows(frame, powder_sample)?);
        let mask = most_telling_mask(&melt, &powder)?;
        let response = |windows: &DMatrix<f64>| windows.tr_mul(&mask).abs().mean() as f32;
        Some(Self {
            weights: mask.iter().map(|&weight| weight as f32).collect(),
            melt_response: response(&melt),
            powder_response: response(&powder),
        })
    }

    /// The smoothed size of the response, as a frame in which melt is bright.
    ///
    /// The size is used and not its square, so that an edge lies halfway between the two levels.
    pub fn apply(&self, frame: &Frame, config: &DetectorsConfig, grid: &Grid) -> Frame {
        let (width, height) = frame.samples.dimensions();
        let sigma_px = grid
            .pixel_mm()
            .map(|side| config.texture_smoothing_mm / side);
        let (mut sizes, trusted) = (self.response_sizes(frame), whole_windows(&frame.received));
        // Near a hole or the border, the smoothing takes its value from the windows that are whole.
        sizes.fill(&trusted.complement(), 0.0);
        let mut weights = Plane::zeros(sizes.width, sizes.height);
        weights.fill(&trusted, 1.0);
        let (sizes, weights) = (sizes.blurred(sigma_px), weights.blurred(sigma_px));
        let gain = (MELT_LEVEL - POWDER_LEVEL) / (self.melt_response - self.powder_response);
        let levels = sizes
            .values
            .iter()
            .zip(&weights.values)
            .map(|(size, &weight)| {
                let size = if weight > 0.0 {
                    size / weight
                } else {
                    self.powder_response
                };
                (POWDER_LEVEL + gain * (size - self.powder_response)) as u16
            });
        Frame {
            samples: Gray16::from_vec(width, height, levels.collect()).expect("one level a pixel"),
            full_scale: u16::MAX,
            received: frame.received.clone(),
        }
    }

    fn response_sizes(&self, frame: &Frame) -> Plane {
        let image = Plane::new(
            frame.received.width(),
            frame.samples.iter().map(|&sample| sample.into()),
        );
        let ceiling = MAX_RESPONSE * self.melt_response.max(self.powder_response);
        let mut sizes = Plane::zeros(image.width, image.height);
        if image.width.min(image.height) < SIDE {
            return sizes;
        }
        let rows = sizes
            .values
            .par_chunks_mut(image.width)
            .skip(REACH)
            .take(image.height - 2 * REACH);
        rows.enumerate().for_each(|(top, line)| {
            let line = &mut line[REACH..image.width - REACH];
            for (tap, &weight) in self.weights.iter().enumerate() {
                add_scaled(line, &image.row(top + tap / SIDE)[tap % SIDE..], weight);
            }
            line.iter_mut()
                .for_each(|response| *response = response.abs().min(ceiling));
        });
        sizes
    }
}

/// The pixels whose whole window lies in `mask`, and in the image.
fn whole_windows(mask: &Mask) -> Mask {
    let (width, height) = (mask.width(), mask.height());
    let inside = Mask::from_rows(width, height, |row, out| {
        if row >= REACH && row + REACH < height {
            out.push(REACH..width.saturating_sub(REACH), ());
        }
    });
    let half_diagonal_px = REACH as f64 * std::f64::consts::SQRT_2;
    Bitmap::of_mask(mask)
        .eroded([half_diagonal_px; 2])
        .to_mask()
        .within(&inside)
}

/// Windows from all over a sample, a column each, with their means taken out.
fn windows(frame: &Frame, sample: &Mask) -> Option<DMatrix<f64>> {
    let centres = whole_windows(&sample.within(&frame.received));
    let count = centres.area_px();
    if count < MIN_WINDOWS {
        return None;
    }
    let centres = centres
        .iter()
        .flat_map(|(row, run)| run.columns().map(move |column| (column, row)));
    let centres: Vec<_> = centres.step_by(count.div_ceil(MAX_WINDOWS)).collect();
    let mut windows = DMatrix::from_fn(TAPS, centres.len(), |tap, window| {
        let (column, row) = centres[window];
        let place = (
            (column + tap % SIDE - REACH) as u32,
            (row + tap / SIDE - REACH) as u32,
        );
        f64::from(frame.samples[place][0])
    });
    for mut window in windows.column_iter_mut() {
        window.add_scalar_mut(-window.mean());
    }
    Some(windows)
}

/// The mask with the greatest ratio of energies, whichever sample is the livelier.
fn most_telling_mask(melt: &DMatrix<f64>, powder: &DMatrix<f64>) -> Option<DVector<f64>> {
    let [melt, powder] =
        [melt, powder].map(|windows| windows * windows.transpose() / windows.ncols() as f64);
    let damping = DMatrix::identity(TAPS, TAPS)
        * (DAMPING * (melt.trace() + powder.trace()) / (2 * TAPS) as f64);
    let whitening = (powder + &damping).cholesky()?.l().try_inverse()?;
    let eigen = (&whitening * (melt + damping) * whitening.transpose()).symmetric_eigen();
    let (best, ratio) = eigen
        .eigenvalues
        .map(|ratio| ratio.max(ratio.recip()))
        .argmax();
    let mask = whitening.tr_mul(&eigen.eigenvectors.column(best));
    (ratio >= MIN_ENERGY_RATIO).then(|| mask.add_scalar(-mask.mean()).normalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE_PX: usize = 160;

    fn is_melt(column: usize, _row: usize) -> bool {
        column < 80
    }

    fn is_defect(column: usize, row: usize) -> bool {
        (25..55).contains(&column) && (65..95).contains(&row)
    }

    /// A shaded, noisy bed whose melt and powder have one mean and the given textures.
    fn bed(melt: fn(f32, f32) -> f32, powder: fn(f32, f32) -> f32) -> Frame {
        let mut rng = fastrand::Rng::with_seed(3);
        let samples = Gray16::from_fn(SIDE_PX as u32, SIDE_PX as u32, |x, y| {
            let (column, row) = (x as usize, y as usize);
            let texture = if is_melt(column, row) && !is_defect(column, row) {
                melt
            } else {
                powder
            };
            [
                (1000.0 + 3.0 * y as f32 + 200.0 * rng.f32() + 80.0 * texture(x as f32, y as f32))
                    as u16,
            ]
            .into()
        });
        Frame::whole(samples, 4095)
    }

    fn train(frame: &Frame) -> Option<TextureFilter> {
        let melt = Mask::from_fn(SIDE_PX, SIDE_PX, |x, y| is_melt(x, y).then_some(()));
        TextureFilter::train(frame, &melt, &melt.complement())
    }

    fn wrong_share(frame: &Frame) -> f64 {
        let grid = Grid::new([0.0, 0.0, 8.0, 8.0], [SIDE_PX; 2]).unwrap();
        let energy = train(frame)
            .unwrap()
            .apply(frame, &DetectorsConfig::default(), &grid);
        assert!(
            energy.samples[(40, 80)][0] < 32_000,
            "the defect reads as melt"
        );
        let is_wrong = |&(x, y, level): &(u32, u32, &image::Luma<u16>)| {
            let (x, y) = (x as usize, y as usize);
            (level[0] > 32_000) != (is_melt(x, y) && !is_defect(x, y))
        };
        energy.samples.enumerate_pixels().filter(is_wrong).count() as f64
            / (SIDE_PX * SIDE_PX) as f64
    }

    fn ridges(x: f32, y: f32) -> f32 {
        (1.1 * x + 0.5 * y).sin()
    }

    #[test]
    fn melt_is_bright_whichever_texture_is_livelier() {
        assert!(wrong_share(&bed(ridges, |_, _| 0.0)) < 0.02);
        assert!(wrong_share(&bed(|_, _| 0.0, ridges)) < 0.02);
    }

    #[test]
    fn textures_that_differ_only_in_direction_are_told_apart() {
        assert!(wrong_share(&bed(ridges, |x, y| ridges(y, -x))) < 0.02);
    }

    #[test]
    fn one_texture_trains_no_filter() {
        assert_eq!(train(&bed(ridges, ridges)), None);
        assert_eq!(train(&Frame::whole(Gray16::new(160, 160), 4095)), None);
    }
}
