//! Slopes from the detectors' signals, by least squares.
//!
//! A surface that falls by `n` for each millimetre gives detector `k` the signal `m (1 + w_k · n)`,
//! where `w_k` points to the detector and `m` is the material's brightness. Each signal over the
//! mean of all is free of `m`. For two opposed pairs this is (L - R) / (L + R) along each axis.

use glam::{DVec2, Mat2, Vec2};

use super::flat_field::FlatField;
use crate::raster::Plane;

/// The rise for each millimetre along X and along Y; NaN where it is not known.
#[derive(Clone)]
pub struct Slopes {
    pub x: Plane,
    pub y: Plane,
}

impl Slopes {
    pub fn unknown(width: usize, height: usize) -> Self {
        let nothing = Plane::new(width, vec![f32::NAN; width * height]);
        Self {
            x: nothing.clone(),
            y: nothing,
        }
    }

    pub fn get(&self, index: usize) -> Option<Vec2> {
        let slope = Vec2::new(self.x.values[index], self.y.values[index]);
        slope.is_finite().then_some(slope)
    }

    pub fn set(&mut self, index: usize, slope: Vec2) {
        (self.x.values[index], self.y.values[index]) = slope.into();
    }
}

/// Where the detectors lie, and how strongly a slope changes their signals.
#[derive(Clone, Debug)]
pub struct Detectors {
    /// What each one's share of the signal says of the fall.
    weights: Vec<Vec2>,
    /// The mean of the `w_k`, which is zero if they are evenly spaced.
    lopsidedness: Vec2,
}

impl Detectors {
    /// The directions must be well apart. With no `sensitivity` for each, slopes are only relative.
    pub fn new(azimuths_deg: &[f64], sensitivity: &[f64]) -> Self {
        let strengths = sensitivity.iter().chain(std::iter::repeat(&1.0));
        let towards: Vec<Vec2> = (azimuths_deg.iter().zip(strengths))
            .map(|(deg, &strength)| Vec2::from_angle(deg.to_radians() as f32) * strength as f32)
            .collect();
        let lopsidedness = towards.iter().sum::<Vec2>() / towards.len() as f32;
        let centred = towards.iter().map(|&toward| toward - lopsidedness);
        let scatter: Mat2 = (centred.clone())
            .map(|w| Mat2::from_cols(w * w.x, w * w.y))
            .sum();
        Self {
            weights: centred.map(|w| scatter.inverse() * w).collect(),
            lopsidedness,
        }
    }

    pub fn count(&self) -> usize {
        self.weights.len()
    }

    /// The slope that would raise each signal by its share in `excess`, if those are small.
    fn slope_of(&self, excess: impl Iterator<Item = f32>) -> Vec2 {
        -(self.weights.iter().zip(excess))
            .map(|(weight, share)| weight * share)
            .sum::<Vec2>()
    }

    /// How fast the false slope that `flat` takes out grows, in the middle of the field.
    pub fn bowl_per_mm(&self, flat: &FlatField, step_mm: [f64; 2]) -> f64 {
        let half_mm = flat.size * DVec2::from(step_mm) / 2.0;
        let growth = |axis: usize| {
            let slope = self.slope_of(flat.gradients(axis)?.into_iter());
            Some(f64::from(slope[axis]) / half_mm[axis])
        };
        (0..2).filter_map(growth).sum::<f64>() / 2.0
    }

    /// `signals` has a plane for each detector, with NaN where nothing is known.
    pub fn slopes(&self, signals: &[Plane], flat: &FlatField) -> Slopes {
        /// Keeps a wall that faces away from all detectors from becoming infinitely steep.
        const LEAST_DIVISOR: f32 = 0.25;
        let (width, height) = (signals[0].width, signals[0].height);
        let mut slopes = Slopes::unknown(width, height);
        for row in 0..height {
            let lines: Vec<Vec<f32>> = (signals.iter().enumerate())
                .map(|(detector, signal)| flat.evened(detector, row, signal.row(row)))
                .collect();
            for column in 0..width {
                let values = lines.iter().map(|line| line[column]);
                let mean = values.clone().sum::<f32>() / self.count() as f32;
                let slope = self.slope_of(values.map(|value| value / mean - 1.0));
                let divisor = (1.0 + self.lopsidedness.dot(slope)).max(LEAST_DIVISOR);
                slopes.set(row * width + column, slope / divisor);
            }
        }
        slopes
    }
}
