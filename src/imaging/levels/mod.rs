//! Chooses the levels of powder and melt, and says how far they can be trusted.
//!
//! The design says where to look for each class. It never says what a pixel is.

mod contrast;
mod samples;
mod shading;
mod steps;
mod surface;

use glam::{Affine2, IVec2};
use serde::{Deserialize, Serialize};

use contrast::{Contrast, Reading};
use samples::{Class, Noise, PureCells, Sample};
pub use shading::Shading;

use super::Expected;
use super::probe::Probe;
use super::scene::Scene;
use super::stats::{median, quantile};
use crate::raster::Grid;

/// A step of fewer standard deviations cannot be thresholded. Pure noise shows one of about 2.
const LEAST_SIGMAS: f32 = 3.5;
/// With nothing else to go by, only what stands half of this out of the noise is called solid.
const GUESSED_SIGMAS: f32 = 12.0;
/// A step under this share of the last one is the ghost of a part that lies under the powder.
const LEAST_SHARE_OF_LAST: f32 = 0.4;

/// The levels of a frame as a whole, with melt the brighter.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Summary {
    pub powder: f32,
    pub step: f32,
    pub noise: f32,
}

/// Where the contrast came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The design's edges, in this frame.
    Measured,
    /// An earlier frame, whose level and noise this one shares.
    Remembered,
    /// Something away from the design's edges, which at least shows that the sensor sees.
    Stray,
    /// Nothing: the frame is plain.
    Guessed,
    /// The design's edges, which step the wrong way.
    Inverted,
}

pub struct Levels {
    pub shading: Shading,
    pub summary: Summary,
    pub basis: Basis,
    /// Whether every reading of the commoner class had one and the same value.
    pub is_noiseless: bool,
}

/// What the levels of one frame are chosen from.
pub struct Evidence<'a> {
    pub scene: &'a Scene,
    pub grid: &'a Grid,
    pub expected: &'a Expected,
    pub probes: &'a [Probe],
    pub full_scale: u16,
    /// The value of no signal: 0, or the full scale where values were inverted.
    pub black: f32,
    pub last: Option<Summary>,
}

impl Evidence<'_> {
    /// The levels, if the design lies in the frame as `to_scan` says.
    pub fn levels(&self, to_scan: &Affine2) -> Levels {
        let _stage = tracing::trace_span!("levels").entered();
        let cells = PureCells::new(self.scene, self.expected, to_scan);
        let readings = contrast::read(self.scene, self.probes, to_scan);
        let steps: Vec<f32> = readings.iter().map(Reading::step).collect();
        let common = cells.commoner_class();
        let scatter = cells
            .noise(common)
            .unwrap_or_else(|| Noise::of_differences(&steps));
        let noise = scatter.effective(self.full_scale);
        let is_noiseless = scatter.quantum.is_infinite();
        let samples = with_enough_powder(cells.tile_samples(), &readings);
        let level = median(
            samples
                .iter()
                .filter(|sample| sample.class == common)
                .map(|sample| sample.value),
        )
        .unwrap_or(0.0);
        let contrast_of = |step: f32| {
            Contrast::new(
                step,
                if common == Class::Melt {
                    level - step
                } else {
                    level
                },
                self.black,
            )
        };

        let last = self
            .last
            .filter(|last| !is_noiseless && self.resembles(last, common, level, noise));
        let least_step = last
            .map_or(0.0, |last| LEAST_SHARE_OF_LAST * last.step)
            .max(LEAST_SIGMAS * noise);
        let measured =
            contrast::measure(&readings, self.black).filter(|contrast| contrast.step >= least_step);
        let usual_step = median(steps).unwrap_or(0.0);
        let (basis, contrast) = if usual_step <= -LEAST_SIGMAS * noise {
            (Basis::Inverted, contrast_of(-usual_step))
        } else if let Some(contrast) = measured {
            (Basis::Measured, contrast)
        } else if let Some(last) = last {
            (Basis::Remembered, contrast_of(last.step))
        } else {
            let guess = contrast_of(GUESSED_SIGMAS * noise);
            let of_common: Vec<Sample> = samples
                .iter()
                .copied()
                .filter(|sample| sample.class == common)
                .collect();
            match stray_step(&cells, common, &Shading::fit(self.grid, &of_common, &guess)) {
                Some(step) => (Basis::Stray, contrast_of(step)),
                None => (Basis::Guessed, guess),
            }
        };
        let powder = if common == Class::Melt {
            contrast.powder_beside(level)
        } else {
            level
        };
        Levels {
            shading: Shading::fit(self.grid, &samples, &contrast),
            summary: Summary {
                powder,
                step: contrast.over(powder),
                noise,
            },
            basis,
            is_noiseless,
        }
    }

    /// Whether a frame that is mostly of one class looks as that class did in an earlier one.
    fn resembles(&self, last: &Summary, class: Class, level: f32, noise: f32) -> bool {
        let level_agrees = match class {
            Class::Powder => {
                (level - last.powder).abs()
                    <= (0.25 * (last.powder - self.black).abs()).max(0.5 * last.step)
            }
            // Only its level tells a bed of melt from a bed of powder.
            Class::Melt => (level - last.powder - last.step).abs() <= 0.45 * last.step,
        };
        level_agrees && (0.3..3.0).contains(&(noise / last.noise))
    }
}

/// A lattice that fills the frame leaves no cell pure, so the probes' outer ends stand in.
fn with_enough_powder(mut samples: Vec<Sample>, readings: &[Reading]) -> Vec<Sample> {
    const NO_TILE: IVec2 = IVec2::splat(-2);
    if samples.len() < readings.len() / 4 {
        let outer_end = |reading: &Reading| Sample {
            at: reading.probe.outside(),
            tile: NO_TILE,
            value: reading.outside,
            class: Class::Powder,
            weight: 0.5,
        };
        samples.extend(readings.iter().map(outer_end));
    }
    samples
}

/// The contrast of the cells that plainly belong to the other class, if there are some.
fn stray_step(cells: &PureCells, class: Class, guess: &Shading) -> Option<f32> {
    const FEWEST_CELLS: usize = 4;
    let departures = cells.readings().map(|(at, value)| {
        let share = guess.melt_share(at, value);
        (
            if class == Class::Melt {
                1.0 - share
            } else {
                share
            },
            guess.step.at(at),
        )
    });
    let strays: Vec<f32> = departures
        .filter(|&(share, _)| share > 0.5)
        .map(|(share, step)| share * step)
        .collect();
    if strays.len() < FEWEST_CELLS {
        None
    } else {
        quantile(strays, 0.75)
    }
}
