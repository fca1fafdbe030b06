//! The level of powder and of melt all over the frame, by robust background estimation.
//!
//! Shading is smooth and a defect is a step. A stiff polynomial is fitted to the powder by trimmed
//! least squares. It then creeps after the samples that lie near it, which follows any smooth light
//! and never climbs a step. The melt's level follows from the powder's and the contrast, so a part
//! that is dull or bright stays so.

use super::contrast::Contrast;
use super::samples::{Sample, TILES_A_SIDE};
use super::steps::beyond_a_step;
use super::surface::{Point, Surface};
use crate::imaging::Class;
use crate::imaging::stats::spread;
use crate::raster::{Bitmap, Grid};

/// A sample that errs by this share of the contrast, as a defect would, is taken for one.
const DEFECT_SHARE: f32 = 0.22;
/// Melt hardly counts where there is powder, because much of it may be missing.
const MELT_WEIGHT: f32 = 0.02;
/// The degree of the polynomial in each round. Where there is a baseline, only its change is fitted.
const DEGREES: [usize; 3] = [2, 2, 4];
const DEGREES_OF_CHANGE: [usize; 3] = [2; 3];
const MOST_CREEPS: usize = 16;
/// Powder that the parts may have changed is hardly followed, as their melt would be levelled by it.
const CHANGED_WEIGHT: f32 = 0.003;
/// What is finer than this is a mark on the powder, and no shading that the melt shares.
const FINEST_MM: f64 = 1.4;
/// The powder may creep above the polynomial by the first share of the contrast, or the second of
/// the shading's range if that is more. Overheated powder has no sharp border, and must not be followed.
const MOST_CREEP: [f32; 2] = [0.15, 0.25];
/// Powder whose tiles scatter by this share of the contrast is mottled. That says nothing of the
/// melt beside it, so it is not followed, and this many of its standard deviations are no defect.
const MOTTLED_SHARE: f32 = 0.035;
const MOTTLE_SIGMAS: f32 = 3.0;
/// Melt this far from any powder is all that shows the shading there. It is followed loosely.
const DEEP_MM: f64 = 8.0;

#[derive(Clone)]
pub struct Shading {
    pub powder: Surface,
    /// Melt less powder.
    pub step: Surface,
}

/// The powder's level, as far as the powder itself shows it.
pub struct PowderFit {
    pub level: Surface,
    /// Whether some powder was brighter than shading can explain.
    pub is_capped: bool,
}

impl PowderFit {
    /// `baseline` has the nodes of the build's first frames, or nothing.
    pub fn new(grid: &Grid, samples: &[Sample], contrast: &Contrast, baseline: &[f32]) -> Self {
        let powder = samples
            .iter()
            .filter(|sample| sample.class == Class::Powder);
        let mottle = Some(scatter(powder.clone()))
            .filter(|&scatter| scatter > MOTTLED_SHARE * contrast.step);
        let stiff = stiff_fit(grid, samples, contrast, baseline, mottle);
        let mut level = stiff.clone();
        if mottle.is_none() {
            let node_mm = f64::from(level.spacing_px) * grid.mean_pixel_mm();
            creep(&mut level, powder, contrast, (FINEST_MM / node_mm).max(1.0));
        }
        let nodes = &stiff.nodes.values;
        let range = nodes.iter().copied().fold(f32::MIN, f32::max)
            - nodes.iter().copied().fold(f32::MAX, f32::min);
        let mut is_capped = false;
        for (node, stiff) in level.nodes.values.iter_mut().zip(nodes) {
            let most = stiff + (MOST_CREEP[0] * contrast.step).max(MOST_CREEP[1] * range);
            is_capped |= *node > most + DEFECT_SHARE * contrast.step;
            *node = node.min(most);
        }
        Self { level, is_capped }
    }
}

impl Shading {
    pub fn new(grid: &Grid, mut powder: Surface, samples: &[Sample], contrast: &Contrast) -> Self {
        let mut near_powder = Bitmap::empty(TILES_A_SIDE, TILES_A_SIDE);
        for sample in samples
            .iter()
            .filter(|sample| sample.class == Class::Powder)
        {
            let tile = (sample.at / powder.spacing_px)
                .as_usizevec2()
                .min([TILES_A_SIDE - 1; 2].into());
            near_powder.fill(tile.y, tile.x..tile.x + 1);
        }
        let deep_tiles = DEEP_MM / grid.mean_pixel_mm() / f64::from(powder.spacing_px);
        let near_powder = near_powder.dilated([deep_tiles; 2]);
        let is_deep = |sample: &&Sample| {
            sample.class == Class::Melt && near_powder.nearest(sample.tile.as_vec2()) != Some(true)
        };
        creep(
            &mut powder,
            samples.iter().filter(is_deep),
            contrast,
            (deep_tiles / 2.0).max(1.0),
        );
        Self {
            step: powder.mapped(|level| contrast.over(level)),
            powder,
        }
    }

    #[cfg(test)]
    pub fn even(grid: &Grid, powder: f32, step: f32) -> Self {
        let [powder, step] = [powder, step].map(|level| Surface::flat(grid).mapped(|_| level));
        Self { powder, step }
    }

    /// How far `value` is from powder (0) to melt (1) at a place.
    pub fn melt_share(&self, at: glam::Vec2, value: f32) -> f32 {
        (value - self.powder.at(at)) / self.step.at(at)
    }
}

/// How much tiles scatter about their neighbours: across the frame, or down it if that is more, as it
/// is among the rake's lines.
fn scatter<'a>(in_reading_order: impl Iterator<Item = &'a Sample>) -> f32 {
    let along = |samples: &[&Sample]| {
        let bend = |[a, b, c]: &[&Sample; 3]| (a.value - 2.0 * b.value + c.value) / 6f32.sqrt();
        spread(samples.array_windows().map(bend)).unwrap_or(0.0)
    };
    let mut samples = Vec::from_iter(in_reading_order);
    let across = along(&samples);
    samples.sort_by_key(|sample| sample.tile.x);
    across.max(along(&samples))
}

/// The powder's level at a sample, and how far from a fit that may lie and be no defect.
fn as_powder(sample: &Sample, contrast: &Contrast) -> (f32, f32) {
    let level = match sample.class {
        Class::Powder => sample.value,
        Class::Melt => contrast.powder_beside(sample.value),
    };
    (level, DEFECT_SHARE * contrast.over(level))
}

fn stiff_fit(
    grid: &Grid,
    samples: &[Sample],
    contrast: &Contrast,
    baseline: &[f32],
    mottle: Option<f32>,
) -> Surface {
    let flat = Surface::flat(grid);
    let (degrees, known, mut change) = match baseline.len() == flat.nodes.values.len() {
        true => (DEGREES_OF_CHANGE, flat.clone().plus(baseline), flat),
        false => (DEGREES, flat.clone(), flat.mapped(|_| contrast.at_powder)),
    };
    let of_mottle = MOTTLE_SIGMAS * mottle.unwrap_or(0.0);
    let is_beyond = beyond_a_step(samples, contrast.step.max(of_mottle / DEFECT_SHARE));
    for (round, degree) in degrees.into_iter().enumerate() {
        let last = change.clone();
        let points = samples.iter().zip(&is_beyond).map(|(sample, is_beyond)| {
            let (level, tolerance) = as_powder(sample, contrast);
            let value = level - known.at(sample.at);
            let is_sound = match round {
                0 => !is_beyond,
                _ => (value - last.at(sample.at)).abs() <= tolerance.max(of_mottle),
            };
            let trust = match sample.class {
                _ if !is_sound => 0.0,
                Class::Melt => MELT_WEIGHT,
                Class::Powder => 1.0,
            };
            Point {
                at: sample.at,
                value,
                weight: trust * sample.weight,
            }
        });
        change.fit_polynomial(points, degree);
    }
    change.plus(&known.nodes.values)
}

/// Follows the samples that lie near the surface, for as long as that brings more of them near.
fn creep<'a>(
    surface: &mut Surface,
    samples: impl Iterator<Item = &'a Sample> + Clone,
    contrast: &Contrast,
    sigma_nodes: f64,
) {
    let mut followed = 0;
    for round in 0..MOST_CREEPS {
        let near = samples.clone().filter_map(|sample| {
            let (level, tolerance) = as_powder(sample, contrast);
            let value = level - surface.at(sample.at);
            // Dark powder is no defect, but it may be a shadow, so its pull is limited.
            let is_shade = sample.class == Class::Powder && value < 0.0;
            (is_shade || value.abs() <= tolerance).then_some(Point {
                at: sample.at,
                value: value.max(-tolerance),
                weight: sample.weight * if sample.is_open { 1.0 } else { CHANGED_WEIGHT },
            })
        });
        let near: Vec<Point> = near.collect();
        if near.is_empty() || (round >= 2 && near.len() <= followed) {
            return;
        }
        followed = near.len();
        surface.add_smoothed(near.into_iter(), sigma_nodes);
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
            500.0 + 200.0 * (-at.distance_squared(Vec2::new(100.0, 120.0)) / 12_000.0).exp()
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
                    is_open: true,
                }
            })
            .collect();
        let contrast = Contrast {
            step: 100.0,
            at_powder: 550.0,
            slope: 0.0,
        };
        let powder = PowderFit::new(&grid, &samples, &contrast, &[]);
        let shading = Shading::new(&grid, powder.level, &samples, &contrast);
        for sample in samples {
            let error = shading.melt_share(sample.at, sample.value)
                - f32::from(u8::from(is_melted(sample.at)));
            assert!(error.abs() < 0.35, "{error} at {}", sample.at);
        }
    }
}
