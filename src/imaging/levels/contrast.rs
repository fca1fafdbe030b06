//! The step from powder to melt, read across the design's outline, where shading cannot reach it.
//!
//! The step is a median of paired differences, and ridge regression gives its slope against the
//! powder's level. A threshold from the histogram would depend on how much of the bed is melt.

use glam::Affine2;

use crate::imaging::probe::Probe;
use crate::imaging::pyramid::Pyramid;
use crate::imaging::stats::{median, quantile};

/// Fewer clear probes than this are not trusted over the thin ones.
const FEWEST_CLEAR: usize = 12;
/// Where melt is dark, the step shrinks as the inverted level rises. It must not shrink as fast.
const STEEPEST_FALL: f32 = -0.7;
/// The powder's signal counts as at least this share of the step, so that black powder gives no
/// infinite slope.
const LEAST_SIGNAL_SHARE: f32 = 0.3;
/// Shading leaves at least this share of the step, so that levelling never divides by nothing.
const LEAST_STEP_SHARE: f32 = 0.15;
/// The share of the shading that multiplies, where nothing shows it.
const UNKNOWN_MULTIPLYING: f32 = 0.5;
/// Each share that is tried, with the weight of its votes. A near tie goes to the middle one.
const SHADING_TRIALS: [(f32, f32); 3] = [(UNKNOWN_MULTIPLYING, 1.1), (0.0, 1.0), (1.0, 1.0)];
/// The step at this quantile is a real edge's, even if most of the design is missing.
const PRESENT_QUANTILE: f32 = 0.95;
/// Steps are alike if they have this share of the step at this quantile.
const ALIKE_SHARE: f32 = 0.65;
const ALIKE_QUANTILE: f32 = 0.9;
/// Levels must vary by about this share of the step, over so many probes, to change the slope.
const RIDGE_SHARE: f32 = 0.1;
const RIDGE_PROBES: usize = 100;

/// Melt less powder, as a straight line in the powder's level.
#[derive(Clone, Copy, Debug)]
pub struct Contrast {
    pub step: f32,
    /// The powder's level where the step is that size.
    pub at_powder: f32,
    /// 0 for shading that adds to the signal, and more for shading that multiplies it.
    pub slope: f32,
}

impl Contrast {
    /// Shading of unknown kind is taken to be half of each. `black` is the value of no signal.
    pub fn new(step: f32, at_powder: f32, black: f32) -> Self {
        Self::with_share(step, at_powder, black, UNKNOWN_MULTIPLYING)
    }

    /// `multiplying` is the share of the shading that multiplies the signal.
    fn with_share(step: f32, at_powder: f32, black: f32, multiplying: f32) -> Self {
        let signal = at_powder - black;
        let slope =
            multiplying * step / signal.abs().max(LEAST_SIGNAL_SHARE * step).copysign(signal);
        Self {
            step,
            at_powder,
            slope: slope.max(STEEPEST_FALL),
        }
    }

    pub fn times(&self, factor: f32) -> Self {
        Self {
            step: factor * self.step,
            slope: (factor * self.slope).max(STEEPEST_FALL),
            ..*self
        }
    }

    pub fn over(&self, powder: f32) -> f32 {
        (self.step + self.slope * (powder - self.at_powder)).max(LEAST_STEP_SHARE * self.step)
    }

    /// The level of the powder beside melt of this level.
    pub fn powder_beside(&self, melt: f32) -> f32 {
        self.at_powder + (melt - self.step - self.at_powder) / (1.0 + self.slope)
    }
}

/// The values at the two ends of a probe.
#[derive(Clone, Copy)]
pub struct ProbeReading {
    pub probe: Probe,
    pub inside: f32,
    pub outside: f32,
}

impl ProbeReading {
    pub fn step(&self) -> f32 {
        self.inside - self.outside
    }
}

/// Reads each probe that the frame shows.
pub fn read(pyramid: &Pyramid, probes: &[Probe], to_scan: &Affine2) -> Vec<ProbeReading> {
    let value_at = |point| {
        Some(to_scan.transform_point2(point))
            .filter(|&point| pyramid.shows(point))
            .map(|point| pyramid.sample(point))
    };
    probes
        .iter()
        .filter_map(|&probe| {
            Some(ProbeReading {
                probe,
                inside: value_at(probe.inside())?,
                outside: value_at(probe.outside())?,
            })
        })
        .collect()
}

/// The contrast of what is there, even if most of the design is not.
pub fn measure(readings: &[ProbeReading], black: f32) -> Option<Contrast> {
    let clear: Vec<ProbeReading> = readings
        .iter()
        .copied()
        .filter(|reading| reading.probe.is_clear)
        .collect();
    let of_clear = (clear.len() >= FEWEST_CLEAR)
        .then(|| fit(&clear, black))
        .flatten();
    of_clear
        .into_iter()
        .chain(fit(readings, black))
        .max_by(|a, b| a.step.total_cmp(&b.step))
}

fn fit(readings: &[ProbeReading], black: f32) -> Option<Contrast> {
    let at_powder = median(readings.iter().map(|reading| reading.outside))?;
    let high = quantile(readings.iter().map(ProbeReading::step), PRESENT_QUANTILE)
        .filter(|&high| high > 0.0)?;
    // Under a lamp, a part in the shade has a small step and is there all the same. So each kind
    // of shading is tried, and the one that makes the most steps alike is kept.
    let trials = SHADING_TRIALS.map(|(multiplying, preference)| {
        let shape = Contrast::with_share(high, at_powder, black, multiplying);
        let steps: Vec<f32> = readings
            .iter()
            .map(|reading| reading.step() * high / shape.over(reading.outside))
            .collect();
        let top = quantile(steps.iter().copied(), ALIKE_QUANTILE).unwrap_or(high);
        let alike = steps
            .iter()
            .filter(|&&step| step > ALIKE_SHARE * top)
            .count();
        (preference * alike as f32, multiplying, steps)
    });
    let (_, multiplying, steps) = trials.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let least = quantile(steps.iter().copied(), PRESENT_QUANTILE)? / 2.0;
    let present = || {
        readings
            .iter()
            .zip(&steps)
            .filter(|&(_, &step)| step > least)
    };
    let step = median(present().map(|(_, &step)| step))?;
    let guess = Contrast::with_share(step, at_powder, black, multiplying);

    // Against the mean of both ends, whose noise is independent of that of their difference.
    let ridge = (RIDGE_SHARE * step).powi(2) * present().count().max(RIDGE_PROBES) as f32;
    let (mut variance, mut covariance) = (ridge, 0.0);
    for (reading, _) in present() {
        let level = reading.inside.midpoint(reading.outside) - step / 2.0 - at_powder;
        variance += level * level;
        covariance += level * (reading.step() - guess.over(reading.outside));
    }
    let most = Contrast::with_share(step, at_powder, black, 1.0).slope;
    Some(Contrast {
        slope: (guess.slope + covariance / variance).clamp(most.min(0.0), most.max(0.0)),
        ..guess
    })
}
