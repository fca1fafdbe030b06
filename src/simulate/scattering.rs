//! How much of the backscatter each of several detectors collects from each place on the bed.
//!
//! Electrons leave by Lambert's cosine law, and from melt also in a lobe about the mirror direction.
//! A tilted surface returns more of them. A detector takes those within its solid angle, less what
//! higher ground hides. The reconstruction knows none of this: it takes the signal to be linear in the slope.

use fastrand::Rng;
use glam::{DVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::random::{Draw, Texture};
use super::rises::raise;
use super::section::Section;
use super::truth::Truth;
use crate::config::{Config, SimulatedDetectors};
use crate::raster::{Bitmap, Grid, Plane, mix};
use crate::reference::{PartInfo, top_surface};

/// The share of the melt's backscatter that is in the lobe, and the power of the lobe's cosine.
const LOBE_SHARE: f32 = 0.1;
const LOBE_POWER: i32 = 3;
/// The share that the yield has gained when the beam grazes.
const GRAZING_GAIN: f32 = 0.8;
/// A detector is a plate that spans this angle either way, so shadows have soft edges.
const HALF_SPAN_RAD: f32 = 0.25;
/// Each as the distance between bumps and their standard deviation, in millimetres.
const POWDER_BUMPS_MM: [f64; 2] = [0.15, 0.008];
const MELT_BUMPS_MM: [f64; 2] = [0.5, 0.0015];

pub struct Detector {
    place_mm: Vec3,
    pub gain: f32,
    /// In counts.
    pub zero: f32,
}

pub struct Scattering {
    config: SimulatedDetectors,
    /// The set-up, for its limit and for the model of a bare target.
    setup: Config,
    pub detectors: Vec<Detector>,
    grid: Grid,
    powder_bumps: Texture,
    melt_bumps: Texture,
}

impl Scattering {
    /// `None` for a machine with one detector.
    pub fn new(config: &Config, rng: &mut Rng) -> Option<Self> {
        let (own, grid) = (config.simulated_detectors()?, config.imaging.grid());
        let detector = |deg: &f64| Detector {
            place_mm: ((DVec2::from_angle(deg.to_radians()) * own.radius_mm).extend(own.above_mm))
                .as_vec3(),
            gain: (1.0 + own.gain_spread * rng.between(-1.0, 1.0)) as f32,
            zero: (own.zero_spread * config.simulate.contrast * rng.between(-1.0, 1.0)) as f32,
        };
        Some(Self {
            detectors: own.azimuths_deg.iter().map(detector).collect(),
            powder_bumps: Texture::new(POWDER_BUMPS_MM[0] / grid.mean_pixel_mm(), rng),
            melt_bumps: Texture::new(MELT_BUMPS_MM[0] / grid.mean_pixel_mm(), rng),
            config: own,
            setup: config.clone(),
            grid,
        })
    }

    pub fn is_dead(&self, index: usize, layer: u32) -> bool {
        let mut dead = self.config.dead.iter();
        dead.any(|it| it.detector == index + 1 && (it.layers[0]..=it.layers[1]).contains(&layer))
    }

    /// For each detector, what it collects, as a multiple of what it would from the level middle of the bed.
    pub fn collect(
        &self,
        melted: &mut Plane,
        section: &Section,
        parts: &[PartInfo],
        truth: &mut Truth,
        rng: &mut Rng,
    ) -> anyhow::Result<Vec<Plane>> {
        let mut heights = Plane::zeros(self.grid.width, self.grid.height);
        if self.config.bare {
            heights = top_surface(&self.setup)?;
            melted.values.fill(1.0);
        }
        let scaled = self.setup.height.as_ref().filter(|it| it.has_scale());
        let limit_um = scaled.and_then(|height| height.max_rise_um.get());
        let rises = &self.config.rises;
        raise(&mut heights, rises, section, parts, limit_um, truth)?;
        Ok(self.collected(melted, heights, rng))
    }

    /// `heights` are those that the melt has risen by, in millimetres.
    fn collected(&self, melted: &Plane, mut heights: Plane, rng: &mut Rng) -> Vec<Plane> {
        // Only what has risen is high enough to cast a shadow.
        let highest_mm = heights.values.iter().copied().fold(0.0, f32::max);
        let reach_px = self.grid.radii_px(highest_mm.into());
        let may_be_shaded = heights
            .select(&Bitmap::full(heights.width, heights.height), |mm| mm > 0.0)
            .dilated(reach_px);
        self.roughen(&mut heights, melted, rng);
        let step_mm = DVec2::from(self.grid.pixel_mm()).as_vec2();
        let middle_mm = DVec2::from(self.grid.centre_mm());
        let collect = |detector: &Detector| {
            let usual = [0.0, 1.0].map(|melt| scatter(Vec3::Z, detector.place_mm, melt));
            let mut collected = Plane::zeros(heights.width, heights.height);
            for (row, out) in collected.rows_mut() {
                let first_mm =
                    (DVec2::from(self.grid.mm_of([0.0, row as f64])) - middle_mm).as_vec2();
                let [above, here, below] = [
                    row.saturating_sub(1),
                    row,
                    (row + 1).min(heights.height - 1),
                ]
                .map(|row| heights.row(row));
                for (column, (value, melt)) in out.iter_mut().zip(melted.row(row)).enumerate() {
                    let across =
                        here[column.saturating_sub(1)] - here[(column + 1).min(here.len() - 1)];
                    let fall = Vec2::new(across, below[column] - above[column]) / (2.0 * step_mm);
                    let place_mm = first_mm + Vec2::X * step_mm.x * column as f32;
                    let ray = detector.place_mm - place_mm.extend(0.0);
                    let melt = melt.clamp(0.0, 1.0);
                    *value = scatter(fall.extend(1.0).normalize(), ray, melt)
                        / mix(usual[0], usual[1], melt);
                    if !self.config.bare && may_be_shaded.get(column, row) {
                        *value *= unshaded(&heights, [column, row], ray, step_mm, highest_mm);
                    }
                }
            }
            collected
        };
        self.detectors.par_iter().map(collect).collect()
    }

    fn roughen(&self, heights: &mut Plane, melted: &Plane, rng: &mut Rng) {
        let (powder, melt) = (self.powder_bumps.moved(rng), self.melt_bumps.moved(rng));
        let sink_mm = (self.config.melt_sink_um / 1e3) as f32;
        for (row, line) in heights.rows_mut() {
            let (powder, melt) = (powder.row(row), melt.row(row));
            for (column, (height, share)) in line.iter_mut().zip(melted.row(row)).enumerate() {
                let tile = column % Texture::SIDE_PX;
                let of_melt = *height - sink_mm + MELT_BUMPS_MM[1] as f32 * melt[tile];
                // A look may dull or brighten the melt, which is no change of height.
                let share = (4.0 * share - 1.0).clamp(0.0, 1.0);
                *height = mix(POWDER_BUMPS_MM[1] as f32 * powder[tile], of_melt, share);
            }
        }
    }
}

/// What a detector that faces down from the end of `ray` collects of a beam that comes straight down.
#[inline]
fn scatter(normal: Vec3, ray: Vec3, melt: f32) -> f32 {
    let way = ray.normalize();
    let mirrored = 2.0 * normal.z * normal - Vec3::Z;
    let lobe = mirrored.dot(way).max(0.0).powi(LOBE_POWER) * (LOBE_POWER + 1) as f32 / 2.0;
    let emitted = mix(normal.dot(way).max(0.0), lobe, LOBE_SHARE * melt);
    (1.0 + GRAZING_GAIN * (1.0 - normal.z)) * emitted * way.z / ray.length_squared()
}

/// The share of a detector that is above a pixel's horizon.
fn unshaded(
    heights: &Plane,
    [column, row]: [usize; 2],
    ray: Vec3,
    step_mm: Vec2,
    highest_mm: f32,
) -> f32 {
    let lowest_rad = ray.z.atan2(ray.truncate().length()) - HALF_SPAN_RAD;
    let (own_mm, stride_mm) = (heights.row(row)[column], step_mm.min_element());
    let stride_px = ray.truncate().normalize_or_zero() * stride_mm / step_mm * Vec2::new(1.0, -1.0);
    let reach_mm = (highest_mm - own_mm) / lowest_rad.max(HALF_SPAN_RAD).tan();
    let steepness = |steps: i32| {
        let place = Vec2::new(column as f32, row as f32) + stride_px * steps as f32;
        (heights.sample(place.x, place.y) - own_mm) / (steps as f32 * stride_mm)
    };
    let horizon = (1..=(reach_mm / stride_mm) as i32)
        .map(steepness)
        .fold(0.0, f32::max);
    1.0 - ((horizon.atan() - lowest_rad) / (2.0 * HALF_SPAN_RAD)).clamp(0.0, 1.0)
}
