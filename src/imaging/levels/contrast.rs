//! The step from powder to melt, read across the design's outline, where shading cannot reach it.

use glam::Affine2;

use crate::imaging::probe::Probe;
use crate::imaging::scene::Scene;
use crate::imaging::stats::{median, quantile};

/// Fewer clear probes than this are not trusted over the thin ones.
const FEWEST_CLEAR: usize = 12;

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
        let signal = at_powder - black;
        Self {
            step,
            at_powder,
            slope: 0.5 * step / signal.abs().max(step).copysign(signal),
        }
    }

    pub fn over(&self, powder: f32) -> f32 {
        (self.step + self.slope * (powder - self.at_powder)).max(0.25 * self.step)
    }

    /// The level of the powder beside melt of this level.
    pub fn powder_beside(&self, melt: f32) -> f32 {
        self.at_powder + (melt - self.step - self.at_powder) / (1.0 + self.slope)
    }
}

/// The values at the two ends of a probe.
#[derive(Clone, Copy)]
pub struct Reading {
    pub probe: Probe,
    pub inside: f32,
    pub outside: f32,
}

impl Reading {
    pub fn step(&self) -> f32 {
        self.inside - self.outside
    }
}

/// Reads each probe that the scene shows.
pub fn read(scene: &Scene, probes: &[Probe], to_scan: &Affine2) -> Vec<Reading> {
    let value_at = |point| {
        Some(to_scan.transform_point2(point))
            .filter(|&point| scene.shows(point))
            .map(|point| scene.sample(point))
    };
    probes
        .iter()
        .filter_map(|&probe| {
            Some(Reading {
                probe,
                inside: value_at(probe.inside())?,
                outside: value_at(probe.outside())?,
            })
        })
        .collect()
}

/// The contrast of what is there, even if most of the design is not.
pub fn measure(readings: &[Reading], black: f32) -> Option<Contrast> {
    let clear: Vec<Reading> = readings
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

fn fit(readings: &[Reading], black: f32) -> Option<Contrast> {
    let high = quantile(readings.iter().map(Reading::step), 0.95)?;
    let present: Vec<&Reading> = readings
        .iter()
        .filter(|reading| reading.step() > high / 2.0)
        .collect();
    let step = median(present.iter().map(|reading| reading.step()))?;
    let guess = Contrast::new(
        step,
        median(present.iter().map(|reading| reading.outside))?,
        black,
    );

    // Against the mean of both ends, whose noise is independent of that of their difference.
    let ridge = (0.1 * step).powi(2) * present.len().max(100) as f32;
    let (mut variance, mut covariance) = (ridge, ridge * guess.slope);
    for reading in present {
        let level = reading.inside.midpoint(reading.outside) - step / 2.0 - guess.at_powder;
        variance += level * level;
        covariance += level * (reading.step() - step);
    }
    let most = 2.0 * guess.slope;
    Some(Contrast {
        slope: (covariance / variance).clamp(most.clamp(-0.5, 0.0), most.max(0.0)),
        ..guess
    })
}
