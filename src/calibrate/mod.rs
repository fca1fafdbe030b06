//! Fits the scan's lasting geometry to a frame of a known target.
//!
//! Each of the eight flips and turns is searched for coarsely and refined. The one that clearly
//! fits best is then refined down to a fraction of a pixel.

mod fit;
mod height;
mod pyramid;
mod search;
mod target;

use rayon::prelude::*;

pub use height::{HeightCalibration, calibrate_height};
pub use target::{height_target, target};

use crate::config::CalibrationConfig;
use crate::imaging::rectify::{ScanGeometry, half_field_mm};
use crate::raster::{Frame, Grid, Mask};
use fit::GeometryFit;
use pyramid::Level;

const MIN_CORRELATION: f64 = 0.8;
/// How many times as much the second-best orientation must leave unexplained.
const MIN_LEAD: f64 = 1.3;
/// And this much more, or noise would decide between two fits that are nearly perfect.
const MIN_EXTRA_UNEXPLAINED: f64 = 0.005;
/// See [`fit::leverage`].
const MAX_LEVERAGE: f64 = 25.0;
const MIN_SHARE_IN_SCAN: f64 = 0.7;

#[derive(Debug)]
pub struct Calibration {
    pub config: CalibrationConfig,
    /// Of the frame with the target's image, from 0 to 1.
    pub correlation: f64,
    /// How far the worst-fitting stretch of the target still lies from its design.
    pub misfit_mm: f64,
    /// False if the target covers too little of the field to fix more than the affine map.
    pub has_distortion: bool,
}

/// Why a frame gives no calibration.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Refusal {
    #[error("the target has no edges in this layer")]
    NoEdges,
    #[error(
        "the frame does not show the target: their best correlation is {0:.2}, and {MIN_CORRELATION} is \
         needed. Check the layer; the scan must be within 15% of the field, 6° and 8% in scale"
    )]
    NoMatch(f64),
    #[error(
        "the target is too symmetric: the frame fits it as well {0} as {1}. Use one that looks \
         different when flipped or turned, such as --write-target makes"
    )]
    Ambiguous(String, String),
    #[error("only {0:.0}% of the target lies in the scan")]
    OutOfScan(f64),
    #[error("the target covers too little of the field to fix the scale and angle at its corners")]
    TooSmall,
    #[error(
        "the fit is poor: part of the target still lies {misfit_mm:.2} mm from its design, and the \
         limit is {limit_mm:.2} mm. The target is damaged, or the distortion is not like a lens's"
    )]
    PoorFit { misfit_mm: f64, limit_mm: f64 },
}

/// `target` is the design on `grid`; `frame` is as scanned, and may be of any size.
pub fn calibrate(
    frame: &Frame,
    target: &Mask,
    grid: &Grid,
    limit_mm: f64,
) -> Result<Calibration, Refusal> {
    if target.is_empty() || target.complement().is_empty() {
        return Err(Refusal::NoEdges);
    }
    let levels = pyramid::build(frame, target);
    let (coarse, fine) = levels.split_at(2);
    let finest = &levels[levels.len() - 1];
    let unmoved = ScanGeometry::new(&CalibrationConfig::default(), grid);
    let terms = [ScanGeometry::TERMS, ScanGeometry::AFFINE_TERMS]
        .into_iter()
        .find(|&terms| fit::leverage(finest, &unmoved, terms) <= MAX_LEVERAGE)
        .ok_or(Refusal::TooSmall)?;
    let (orientation, rough) = best_orientation(coarse, grid, terms)?;
    let fit = fine
        .iter()
        .fold(rough, |fit, level| fit::refine(level, fit.geometry, terms));
    if fit.correlation < MIN_CORRELATION {
        return Err(Refusal::NoMatch(fit.correlation));
    }
    if fit.share_in_scan < MIN_SHARE_IN_SCAN {
        return Err(Refusal::OutOfScan(100.0 * fit.share_in_scan));
    }
    let misfit_mm = fit::worst_misfit(finest, &fit.geometry) * half_field_mm(grid).max_element();
    if misfit_mm > limit_mm {
        return Err(Refusal::PoorFit {
            misfit_mm,
            limit_mm,
        });
    }
    Ok(Calibration {
        config: fit.geometry.to_config(&orientation, grid),
        correlation: fit.correlation,
        misfit_mm,
        has_distortion: terms == ScanGeometry::TERMS,
    })
}

fn best_orientation(
    levels: &[Level],
    grid: &Grid,
    terms: usize,
) -> Result<(CalibrationConfig, GeometryFit), Refusal> {
    let orientations = [
        (false, false, 0),
        (true, false, 0),
        (false, true, 0),
        (false, false, 2),
        (false, false, 1),
        (false, false, 3),
        (true, false, 1),
        (false, true, 1),
    ];
    let mut fits: Vec<_> = orientations
        .into_par_iter()
        .map(|(flip_x, flip_y, quarter_turns)| {
            let orientation = CalibrationConfig {
                flip_x,
                flip_y,
                quarter_turns,
                ..Default::default()
            };
            let start = search::best_start(&levels[0], &orientation, grid);
            let affine = fit::refine(&levels[0], start, ScanGeometry::AFFINE_TERMS);
            let fit = levels
                .iter()
                .fold(affine, |fit, level| fit::refine(level, fit.geometry, terms));
            (orientation, fit)
        })
        .collect();
    fits.sort_by(|(_, a), (_, b)| b.correlation.total_cmp(&a.correlation));
    let ((orientation, best), (rival, second)) = (fits.remove(0), fits.remove(0));
    let unexplained = |fit: &GeometryFit| 1.0 - fit.correlation.powi(2);
    if best.correlation < MIN_CORRELATION {
        Err(Refusal::NoMatch(best.correlation))
    } else if unexplained(&second) < MIN_LEAD * unexplained(&best) + MIN_EXTRA_UNEXPLAINED {
        Err(Refusal::Ambiguous(in_words(&orientation), in_words(&rival)))
    } else {
        Ok((orientation, best))
    }
}

fn in_words(orientation: &CalibrationConfig) -> String {
    let flip = match (orientation.flip_x, orientation.flip_y) {
        (true, _) => "flipped in X",
        (_, true) => "flipped in Y",
        _ => "unflipped",
    };
    match orientation.quarter_turns {
        0 => flip.into(),
        turns => format!("{flip} and turned by {}°", 90 * u32::from(turns)),
    }
}

#[cfg(test)]
mod tests;
