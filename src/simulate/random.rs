//! Seeded draws, and noise that is cheap enough to add to every sample.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use fastrand::Rng;
use glam::DVec2;

use crate::raster::mix;

/// Draws from the distributions that the simulator needs.
pub trait Draw {
    fn between(&mut self, low: f64, high: f64) -> f64;

    fn within(&mut self, [low, high]: [f64; 2]) -> f64 {
        self.between(low, high)
    }

    /// As likely in each octave from `low` to `high`.
    fn log_between(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn angle(&mut self) -> f64 {
        self.between(0.0, TAU)
    }

    fn direction(&mut self) -> DVec2 {
        DVec2::from_angle(self.angle())
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }
}

impl Draw for Rng {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.f64()
    }
}

/// A standard normal value, looked up: computing one would cost more than the rest of a sample.
pub struct Normal(Box<[f32; 1 << 16]>);

pub static NORMAL: LazyLock<Normal> = LazyLock::new(|| {
    let mut rng = Rng::with_seed(0);
    let mut box_muller = || ((-2.0 * (1.0 - rng.f64()).ln()).sqrt() * rng.angle().cos()) as f32;
    let values: Vec<f32> = (0..1 << 16).map(|_| box_muller()).collect();
    Normal(values.try_into().expect("one value for each u16"))
});

impl Normal {
    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> f32 {
        self.0[usize::from(rng.u16(..))]
    }
}

/// Value noise: a smooth random surface with a standard deviation of 1, which tiles without a seam.
pub struct Texture {
    /// Each row is stored twice over, so that any stretch of it is one slice.
    values: Vec<f32>,
}

impl Texture {
    pub const SIDE_PX: usize = 512;

    /// Bumps are about `feature_px` apart.
    pub fn new(feature_px: f64, rng: &mut Rng) -> Self {
        const SIDE: usize = Texture::SIDE_PX;
        /// A higher bump would look like a defect.
        const HIGHEST: f32 = 2.5;
        let knots = ((SIDE as f64 / feature_px) as usize).clamp(2, SIDE);
        let heights: Vec<f32> = (0..knots * knots)
            .map(|_| NORMAL.draw(rng).clamp(-HIGHEST, HIGHEST))
            .collect();
        let blends: Vec<_> = (0..SIDE)
            .map(|px| {
                let place = (px * knots) as f32 / SIDE as f32;
                let (knot, t) = (place as usize, place.fract());
                (knot, (knot + 1) % knots, t * t * (3.0 - 2.0 * t))
            })
            .collect();
        let mut values = Vec::with_capacity(2 * SIDE * SIDE);
        for &(above, below, down) in &blends {
            let along = |row: usize, (left, right, across): (usize, usize, f32)| {
                mix(
                    heights[row * knots + left],
                    heights[row * knots + right],
                    across,
                )
            };
            values.extend(
                blends
                    .iter()
                    .map(|&x| mix(along(above, x), along(below, x), down)),
            );
            values.extend_from_within(values.len() - SIDE..);
        }
        let count = values.len() as f32;
        let mean = values.iter().sum::<f32>() / count;
        let spread = (values.iter().map(|v| (v - mean).powi(2)).sum::<f32>() / count).sqrt();
        values.iter_mut().for_each(|v| *v = (*v - mean) / spread);
        Self { values }
    }

    /// The texture from a random origin, which serves as a new one.
    pub fn moved(&self, rng: &mut Rng) -> MovedTexture<'_> {
        MovedTexture {
            values: &self.values,
            origin: [0; 2].map(|_| rng.usize(..Self::SIDE_PX)),
        }
    }
}

pub struct MovedTexture<'a> {
    values: &'a [f32],
    origin: [usize; 2],
}

impl MovedTexture<'_> {
    /// One period of a row.
    pub fn row(&self, row: usize) -> &[f32; Texture::SIDE_PX] {
        let start = (row + self.origin[1]) % Texture::SIDE_PX * 2 * Texture::SIDE_PX;
        self.values[start + self.origin[0]..]
            .first_chunk()
            .expect("rows are stored twice over")
    }
}
