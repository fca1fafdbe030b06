//! Chooses the levels of powder and melt, and says how far they can be trusted.
//!
//! The design says where to look for each class. It never says what a pixel is.

mod contrast;
mod halo;
mod samples;
mod shading;
mod steps;
mod surface;

use glam::{Affine2, IVec2, Vec2};
use serde::{Deserialize, Serialize};

use contrast::{Contrast, ProbeReading};
use samples::{Noise, PureCells, Sample};
use shading::PowderFit;
pub use shading::Shading;
use surface::Surface;

use super::probe::Probe;
use super::pyramid::Pyramid;
use super::stats::{median, quantile};
use super::{Class, Expected};
use crate::raster::Grid;

/// A step of fewer standard deviations cannot be thresholded. Pure noise shows one of about 2.
const LEAST_SIGMAS: f32 = 3.5;
/// With nothing else to go by, only what stands half of this out of the noise is called solid.
const GUESSED_SIGMAS: f32 = 12.0;
/// A step under this share of the last one is the ghost of a part that lies under the powder.
const LEAST_SHARE_OF_LAST: f32 = 0.4;

/// With fewer tiles of wide melt, the melt's level is read along the outline.
const FEWEST_MELT_SAMPLES: usize = 6;
/// The melt's level lies between these quantiles. Of two parts alike, the brighter is the sound one.
const MELT_QUANTILES: [f32; 2] = [0.55, 0.95];
/// Powder is as it was if its level has moved by less than this share of its signal, as a drifting
/// gain does, or this share of the step.
const SAME_POWDER_SHARES: [f32; 2] = [0.25, 0.5];
/// Only its level tells a bed of melt from a bed of powder, so that must be nearer than half way.
const SAME_MELT_SHARE: f32 = 0.45;
/// A sensor is as it was if its noise has changed by a factor within this range.
pub const SAME_NOISE_FACTORS: std::ops::Range<f32> = 0.3..3.0;
/// Cells on a stray's border are partly powder, so its level is read at this quantile.
const STRAY_QUANTILE: f32 = 0.75;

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
    /// Whether every reading had one and the same value.
    pub is_noiseless: bool,
    /// The smallest step between the sensor's values.
    pub quantum: f32,
    /// Whether the step is that of wide melt, and not of thin features alone.
    pub has_wide_melt: bool,
    /// Whether some powder is brighter than shading can explain.
    pub has_bright_powder: bool,
}

struct MeltLevel {
    /// Of the step across the edges.
    share: f32,
    is_wide: bool,
}

/// What the levels of one frame are chosen from.
pub struct Evidence<'a> {
    pub pyramid: &'a Pyramid,
    pub grid: &'a Grid,
    pub expected: &'a Expected,
    pub probes: &'a [Probe],
    pub full_scale: u16,
    /// The value of no signal: 0, or the full scale where values were inverted.
    pub black: f32,
    pub median_radius_px: f64,
    pub last: Option<Summary>,
    /// The nodes of the shading in the build's first frames, or nothing.
    pub baseline: &'a [f32],
}

impl Evidence<'_> {
    /// The levels, if the design lies in the frame as `to_scan` says.
    pub fn levels(&self, to_scan: &Affine2) -> Levels {
        let _stage = tracing::trace_span!("levels").entered();
        let mut cells = PureCells::new(self.pyramid, self.grid, self.expected, to_scan);
        let readings = contrast::read(self.pyramid, self.probes, to_scan);
        let steps: Vec<f32> = readings.iter().map(ProbeReading::step).collect();
        let usual_step = median(steps.iter().copied()).unwrap_or(0.0);
        let pixel_mm = self.grid.mean_pixel_mm() as f32;
        let rings = halo::rings(
            self.pyramid,
            self.expected,
            &cells.changed,
            to_scan,
            pixel_mm,
            usual_step.abs(),
        );
        for (reach_mm, halo) in rings {
            cells.set_halo(
                &self
                    .expected
                    .anything
                    .dilated(self.grid.radii_px(reach_mm.into())),
                halo,
            );
        }
        let common = cells.commoner_class();
        // Melt is read only where there is no powder, since its texture may be a fault's.
        let scatter = [Class::Powder, Class::Melt]
            .into_iter()
            .find_map(|class| cells.noise(class, self.median_radius_px))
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
        let (basis, mut contrast) = if usual_step <= -LEAST_SIGMAS * noise {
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
            let powder = PowderFit::new(self.grid, &of_common, &guess, self.baseline);
            let shading = Shading::new(self.grid, powder.level, &of_common, &guess);
            // Sound melt is uneven too, by far less than any step that has been seen.
            let least_stray = (self.last.filter(|_| common == Class::Melt))
                .map_or(0.0, |last| LEAST_SHARE_OF_LAST * last.step);
            match stray_step(&cells, common, &shading).filter(|&step| step >= least_stray) {
                Some(step) => (Basis::Stray, contrast_of(step)),
                None => (Basis::Guessed, guess),
            }
        };
        let fit = PowderFit::new(self.grid, &samples, &contrast, self.baseline);
        let powder_of = |contrast: &Contrast| match common {
            Class::Melt => contrast.powder_beside(level),
            Class::Powder => level,
        };
        let mut has_wide_melt = false;
        if basis == Basis::Measured {
            let as_before = self.share_as_before(&contrast, powder_of(&contrast));
            let melt = self.melt_level(&fit.level, &contrast, &samples, &readings, as_before);
            (contrast, has_wide_melt) = (contrast.times(melt.share), melt.is_wide);
        }
        let powder = powder_of(&contrast);
        Levels {
            shading: Shading::new(self.grid, fit.level, &samples, &contrast),
            summary: Summary {
                powder,
                step: contrast.over(powder),
                noise,
            },
            basis,
            is_noiseless,
            quantum: scatter.known_to(self.full_scale),
            has_wide_melt,
            has_bright_powder: fit.is_capped,
        }
    }

    /// The level of the plate's melt over open powder. The step across an edge is not that, where
    /// there is a halo or a bright contour.
    fn melt_level(
        &self,
        powder: &Surface,
        contrast: &Contrast,
        samples: &[Sample],
        readings: &[ProbeReading],
        as_before: f32,
    ) -> MeltLevel {
        let share_of = |at: Vec2, value: f32| {
            let powder = powder.at(at);
            Some((value - powder) / contrast.over(powder)).filter(|&share| share > 0.5)
        };
        let wide = samples.iter().filter(|sample| sample.class == Class::Melt);
        let mut shares: Vec<f32> = wide
            .filter_map(|sample| share_of(sample.at, sample.value))
            .collect();
        let is_wide = shares.len() >= FEWEST_MELT_SAMPLES;
        if !is_wide {
            let inside = |reading: &ProbeReading| share_of(reading.probe.inside(), reading.inside);
            shares = readings.iter().filter_map(inside).collect();
        }
        let [usual, high] =
            MELT_QUANTILES.map(|rank| quantile(shares.iter().copied(), rank).unwrap_or(1.0));
        // A large part that has turned dull must not outvote a small one that is as it was.
        let share = if is_wide { as_before } else { usual };
        MeltLevel {
            share: share.clamp(usual, high),
            is_wide,
        }
    }

    /// The last frame's step as a share of `contrast`, at the gain that this frame's powder shows.
    fn share_as_before(&self, contrast: &Contrast, powder: f32) -> f32 {
        self.last.map_or(0.0, |last| {
            let signal = |powder: f32| (powder - self.black).abs().max(last.step);
            last.step * signal(powder) / signal(last.powder) / contrast.over(powder)
        })
    }

    /// Whether a frame that is mostly of one class looks as that class did in an earlier one.
    fn resembles(&self, last: &Summary, class: Class, level: f32, noise: f32) -> bool {
        let [of_signal, of_step] = SAME_POWDER_SHARES;
        let level_agrees = match class {
            Class::Powder => {
                (level - last.powder).abs()
                    <= (of_signal * (last.powder - self.black).abs()).max(of_step * last.step)
            }
            Class::Melt => (level - last.powder - last.step).abs() <= SAME_MELT_SHARE * last.step,
        };
        level_agrees && SAME_NOISE_FACTORS.contains(&(noise / last.noise))
    }
}

/// A lattice that fills the frame leaves no cell pure, so the probes' outer ends stand in.
fn with_enough_powder(mut samples: Vec<Sample>, readings: &[ProbeReading]) -> Vec<Sample> {
    /// It is the neighbour of no real tile.
    const NO_TILE: IVec2 = IVec2::splat(-2);
    /// In cells. One pixel is a noisier reading than a cell's mean.
    const PROBE_WEIGHT: f32 = 0.5;
    if samples.len() < readings.len() / 4 {
        let outer_end = |reading: &ProbeReading| Sample {
            at: reading.probe.outside(),
            tile: NO_TILE,
            value: reading.outside,
            class: Class::Powder,
            weight: PROBE_WEIGHT,
            is_open: true,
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
        quantile(strays, STRAY_QUANTILE)
    }
}
