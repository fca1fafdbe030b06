//! Finds the mask that best tells two textures apart.
//!
//! The energy that a mask `w` gets from a sample is `wᵀ C w`, where `C` is the covariance of the
//! sample's windows. The paper iterates towards the greatest ratio of two samples' energies. The
//! maxima of that ratio are generalised eigenvectors of the covariances, so they are solved for.

use nalgebra::{DMatrix, DVector};

use crate::raster::{Mask, Plane};

/// How far the mask extends from its middle.
pub const REACH: usize = 5;
pub const SIDE: usize = 2 * REACH + 1;
const TAPS: usize = SIDE * SIDE;
const MIN_WINDOWS: usize = 10 * TAPS;
const MAX_WINDOWS: usize = 30 * TAPS;
/// White noise of this share of the mean energy is assumed in both samples, so that the mask does
/// not fit their chance differences.
const DAMPING: f64 = 0.05;
/// Two samples of one texture reach a ratio of about 2 by chance.
const MIN_ENERGY_RATIO: f64 = 3.0;
/// A mask is nearly the best if the logarithm of its ratio is this share of the best's.
const NEARLY_BEST: f64 = 0.6;

/// Windows about pixels from all over `centres`, a column each, with their means taken out.
pub fn windows(image: &Plane, centres: &Mask) -> Option<DMatrix<f64>> {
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
        f64::from(image.row(row + tap / SIDE - REACH)[column + tap % SIDE - REACH])
    });
    for mut window in windows.column_iter_mut() {
        window.add_scalar_mut(-window.mean());
    }
    Some(windows)
}

/// The most compact blend of the masks with nearly the greatest ratio, whichever sample is livelier.
///
/// The best mask alone passes one narrow band. On a grain, which has many, its response would swell
/// and fade over more pixels than a defect has.
pub fn most_telling_mask(melt: &DMatrix<f64>, powder: &DMatrix<f64>) -> Option<DVector<f64>> {
    let [melt, powder] =
        [melt, powder].map(|windows| windows * windows.transpose() / windows.ncols() as f64);
    let damping = DMatrix::identity(TAPS, TAPS)
        * (DAMPING * (melt.trace() + powder.trace()) / (2 * TAPS) as f64);
    let whitening = (powder + &damping).cholesky()?.l().try_inverse()?;
    let eigen = (&whitening * (melt + damping) * whitening.transpose()).symmetric_eigen();
    let log_ratios = eigen.eigenvalues.map(f64::ln);
    let best = log_ratios[log_ratios.iamax()];
    if best.abs() < MIN_ENERGY_RATIO.ln() {
        return None;
    }
    let nearly_best: Vec<_> = (0..TAPS)
        .filter(|&index| log_ratios[index] / best >= NEARLY_BEST)
        .collect();
    let basis = whitening
        .tr_mul(&eigen.eigenvectors.select_columns(&nearly_best))
        .qr()
        .q();
    // Projecting the middle pixel onto them gives the blend that is most like a point.
    let mask = &basis * basis.row(TAPS / 2).transpose();
    mask.add_scalar(-mask.mean()).try_normalize(0.0)
}
