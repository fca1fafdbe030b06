//! The level of powder and of melt all over the frame.
//!
//! Shading is smooth and a defect is a step, always in one direction: melt that is too dark, or
//! powder that is too bright. A stiff polynomial is fitted without such samples. It then creeps
//! after the samples that lie near it, which follows any smooth light and never climbs a step.

use super::contrast::Contrast;
use super::samples::{Class, Sample};
use super::steps::beyond_a_step;
use super::surface::{Point, Surface};
use crate::raster::Grid;

/// A sample that errs by this share of the contrast, as a defect would, is taken for one.
const DEFECT_SHARE: f32 = 0.25;
/// Melt hardly counts where there is powder, because much of it may be missing.
const MELT_WEIGHT: f32 = 0.02;
const DEGREES: [usize; 3] = [2, 2, 4];
const MOST_CREEPS: usize = 16;

#[derive(Clone)]
pub struct Shading {
    pub powder: Surface,
    /// Melt less powder.
    pub step: Surface,
}

impl Shading {
    pub fn fit(grid: &Grid, samples: &[Sample], contrast: &Contrast) -> Self {
        let as_powder = |sample: &Sample| match sample.class {
            Class::Powder => sample.value,
            Class::Melt => contrast.powder_beside(sample.value),
        };
        let tolerance = |sample: &Sample| DEFECT_SHARE * contrast.over(as_powder(sample));
        let mut powder = Surface::flat(grid).mapped(|_| contrast.at_powder);
        let is_beyond = beyond_a_step(samples, contrast.step);
        for (round, degree) in DEGREES.into_iter().enumerate() {
            let last = powder.clone();
            let points = samples.iter().zip(&is_beyond).map(|(sample, is_beyond)| {
                let value = as_powder(sample);
                let weight = sample.weight
                    * if sample.class == Class::Melt {
                        MELT_WEIGHT
                    } else {
                        1.0
                    };
                let is_sound = if round == 0 {
                    !is_beyond
                } else {
                    !is_defect(sample.class, value - last.at(sample.at), tolerance(sample))
                };
                Point {
                    at: sample.at,
                    value,
                    weight: if is_sound { weight } else { 0.0 },
                }
            });
            powder.fit_polynomial(points, degree);
        }
        let of_class = |class| samples.iter().filter(move |sample| sample.class == class);
        creep(
            &mut powder,
            &of_class(Class::Powder).collect::<Vec<_>>(),
            tolerance,
        );
        let mut step = powder.mapped(|level| contrast.over(level));
        let mut melt = powder.mapped(|level| level + contrast.over(level));
        // A patch of melt that is only dimmer has too small a step to stop a creep, so it is left out now.
        let is_sound = |sample: &&Sample| {
            sample.value > melt.at(sample.at) - 1.2 * DEFECT_SHARE * step.at(sample.at)
        };
        let sound_melt: Vec<_> = of_class(Class::Melt).filter(is_sound).collect();
        creep(&mut melt, &sound_melt, tolerance);

        // Deep inside a large part only the melt has been seen, so the powder follows the melt.
        let nodes = powder
            .nodes
            .values
            .iter_mut()
            .zip(&mut step.nodes.values)
            .zip(melt.nodes.values);
        for ((powder, step), melt) in nodes {
            *step = (melt - *powder).clamp(0.7 * *step, 1.4 * *step);
            *powder = melt - *step;
        }
        Self { powder, step }
    }

    /// How far `value` is from powder (0) to melt (1) at a place.
    pub fn melt_share(&self, at: glam::Vec2, value: f32) -> f32 {
        (value - self.powder.at(at)) / self.step.at(at)
    }
}

fn is_defect(class: Class, residual: f32, tolerance: f32) -> bool {
    match class {
        Class::Powder => residual > tolerance,
        Class::Melt => residual < -tolerance,
    }
}

fn creep(surface: &mut Surface, samples: &[&Sample], tolerance: impl Fn(&Sample) -> f32) {
    let mut followed = 0;
    for round in 0..MOST_CREEPS {
        let (mut sound, mut far_off) = (Vec::new(), 0);
        for sample in samples {
            let (residual, tolerance) = (sample.value - surface.at(sample.at), tolerance(sample));
            if !is_defect(sample.class, residual, tolerance) {
                // What errs the other way is no defect, but it may be a shadow, so its pull is limited.
                sound.push(Point {
                    at: sample.at,
                    value: residual.clamp(-tolerance, tolerance),
                    weight: sample.weight,
                });
                far_off += usize::from(residual.abs() > tolerance);
            }
        }
        if round >= 2 && sound.len() <= followed && far_off * 200 <= sound.len() {
            return;
        }
        followed = sound.len();
        surface.add_smoothed(sound.into_iter());
    }
}

#[cfg(test)]
mod tests {
    use glam::Vec2;

    use super::*;

    #[test]
    fn a_spot_of_light_is_followed_and_defects_are_not() {
        let grid = Grid::new([0.0, 0.0, 32.0, 32.0], [320, 320]).unwrap();
        let light = |at: Vec2| {
            500.0 + 400.0 * (-at.distance_squared(Vec2::new(100.0, 120.0)) / 12_000.0).exp()
        };
        let is_near = |at: Vec2, x: f32, y: f32, radius: f32| at.distance(Vec2::new(x, y)) < radius;
        let is_melted = |at: Vec2| {
            is_near(at, 220.0, 220.0, 80.0) && !is_near(at, 230.0, 220.0, 45.0)
                || is_near(at, 250.0, 50.0, 35.0)
        };
        let samples: Vec<Sample> = (0..32 * 32)
            .map(|tile| Vec2::new((tile % 32) as f32, (tile / 32) as f32) * 10.0 + 5.0)
            .map(|at| {
                let class = if is_near(at, 220.0, 220.0, 80.0) {
                    Class::Melt
                } else {
                    Class::Powder
                };
                Sample {
                    at,
                    tile: (at / 10.0).as_ivec2(),
                    value: light(at) + if is_melted(at) { 100.0 } else { 0.0 },
                    class,
                    weight: 25.0,
                }
            })
            .collect();
        let shading = Shading::fit(
            &grid,
            &samples,
            &Contrast {
                step: 100.0,
                at_powder: 550.0,
                slope: 0.0,
            },
        );
        for sample in samples {
            let error = shading.melt_share(sample.at, sample.value)
                - f32::from(u8::from(is_melted(sample.at)));
            assert!(error.abs() < 0.35, "{error} at {}", sample.at);
        }
    }
}
