//! From melt on the bed to the signal at the detector: the beam's spot, textures and shading.

use std::f64::consts::TAU;

use fastrand::Rng;
use glam::{DVec2, Vec2};

use super::pose::ScanPlacement;
use super::random::{Draw, Texture};
use crate::config::{MeltBrightness, SimulateConfig};
use crate::raster::{Grid, Plane, mix};

const PARTICLE_MM: f64 = 0.09;
const EDGE_BUMP_MM: f64 = 0.45;
const SWELL_MM: f64 = 2.5;
/// The melt's surface is not quite level, which shows as patches of this share of the contrast.
const SWELL: f32 = 0.025;
const HATCH_MM: f64 = 0.2;
/// The share of the powder's grain that is left on melt.
const MELT_GRAIN: f32 = 0.25;

pub struct Optics {
    machine: SimulateConfig,
    grid: Grid,
    grain: Texture,
    edge_bumps: Texture,
    swell: Texture,
    shading: Shading,
}

impl Optics {
    pub fn new(machine: &SimulateConfig, grid: Grid, rng: &mut Rng) -> Self {
        let pixel_mm = grid.mean_pixel_mm();
        Self {
            machine: machine.clone(),
            grid,
            grain: Texture::new(PARTICLE_MM / pixel_mm, rng),
            edge_bumps: Texture::new(EDGE_BUMP_MM / pixel_mm, rng),
            swell: Texture::new(SWELL_MM / pixel_mm, rng),
            shading: Shading::new(machine, grid, rng),
        }
    }

    /// The detector's signal in counts, from how far each pixel of the design's grid is melted.
    pub fn image(&self, melted: &Plane, placement: &ScanPlacement, rng: &mut Rng) -> Plane {
        let mut image = self.under_spot(melted, placement, rng);
        self.expose(&mut image, rng);
        image
    }

    /// Any plane of the design's grid, as the beam's spot sees it.
    pub fn under_spot(&self, plane: &Plane, placement: &ScanPlacement, rng: &mut Rng) -> Plane {
        let blur_px = self.grid.radii_px(self.machine.blur_mm);
        self.as_scanned(plane, placement, rng).blurred(blur_px)
    }

    /// The part of an image that comes from the heat shield, and so not from the bed's slopes.
    pub fn glow(&self) -> &Plane {
        &self.shading.offset
    }

    /// Moves the melt to the scan's grid. Jostling each pixel roughens edges and breaks no wall.
    fn as_scanned(&self, melted: &Plane, placement: &ScanPlacement, rng: &mut Rng) -> Plane {
        let mut places = Vec::new();
        let roughness_px =
            (self.machine.edge_roughness_mm / DVec2::from(self.grid.pixel_mm())).as_vec2();
        let bumps = [0; 2].map(|_| self.edge_bumps.moved(rng));
        let mut scanned = Plane::zeros(self.grid.width, self.grid.height);
        for (row, out) in scanned.rows_mut() {
            placement.trace_row(row, &mut places);
            let (bumps_x, bumps_y) = (bumps[0].row(row), bumps[1].row(row));
            for (column, (value, place)) in out.iter_mut().zip(&places).enumerate() {
                let tile = column % Texture::SIDE_PX;
                let jostle = Vec2::new(bumps_x[tile], bumps_y[tile]) * roughness_px;
                let place = place + jostle;
                *value = melted.sample(place.x, place.y);
            }
        }
        scanned
    }

    /// Turns shares of melt into counts.
    fn expose(&self, image: &mut Plane, rng: &mut Rng) {
        let machine = &self.machine;
        let melt_step = match machine.melt {
            MeltBrightness::Bright => 1.0,
            MeltBrightness::Dark => -1.0,
            MeltBrightness::Same => 0.0,
        };
        let (level, contrast) = (machine.powder_level as f32, machine.contrast as f32);
        let graininess = machine.powder_grain as f32;
        let (grain, swell) = (self.grain.moved(rng), self.swell.moved(rng));
        let ridges = Ridges::new(machine.melt_ridges, self.grid, rng);
        for (row, line) in image.rows_mut() {
            let (grain, swell) = (grain.row(row), swell.row(row));
            let (gain, offset) = (self.shading.gain.row(row), self.shading.offset.row(row));
            let ridge_phase = ridges.rows[row];
            for (column, value) in line.iter_mut().enumerate() {
                let tile = column % Texture::SIDE_PX;
                let powder = graininess * grain[tile];
                let melt = melt_step * (1.0 + SWELL * swell[tile])
                    + ridge_phase.perp_dot(ridges.columns[column])
                    + MELT_GRAIN * powder;
                *value =
                    gain[column] * (level + contrast * mix(powder, melt, *value)) + offset[column];
            }
        }
    }
}

/// A plane wave in a random direction, split by the angle-difference rule into rows and columns.
struct Ridges {
    rows: Vec<Vec2>,
    columns: Vec<Vec2>,
}

impl Ridges {
    fn new(amplitude: f64, grid: Grid, rng: &mut Rng) -> Self {
        let pitch_px = (HATCH_MM / grid.mean_pixel_mm()).max(4.0);
        let wave = rng.direction() * TAU / pitch_px;
        let phases = |count: usize, step: f64, length: f64| {
            (0..count)
                .map(|px| (DVec2::from_angle(step * px as f64) * length).as_vec2())
                .collect()
        };
        Self {
            rows: phases(grid.height, wave.y, amplitude),
            columns: phases(grid.width, wave.x, 1.0),
        }
    }
}

/// What the detector's place and the heat shield do to the level; the same for a whole build.
struct Shading {
    gain: Plane,
    offset: Plane,
}

impl Shading {
    fn new(machine: &SimulateConfig, grid: Grid, rng: &mut Rng) -> Self {
        // Only the shapes are drawn here: `spanning` gives them the configured strength.
        let axis = rng.direction() * rng.between(0.0, 0.4);
        let gain = spanning(grid, [1.0, 1.0 - machine.vignette], |place| {
            place.distance_squared(axis)
        });
        let tilt = rng.direction() * rng.between(0.0, 1.0);
        let bowl = rng.between(-1.0, 0.3);
        let (glow, glow_centre) = (rng.between(-1.0, 1.0), rng.direction() * rng.f64());
        let half_range = machine.shading * machine.contrast / 2.0;
        let offset = spanning(grid, [-half_range, half_range], |place| {
            tilt.dot(place)
                + bowl * place.length_squared()
                + glow / (1.0 + 1.5 * place.distance_squared(glow_centre))
        });
        Self { gain, offset }
    }
}

/// A surface over the square from -1 to 1, stretched so that its least and greatest are `ends`.
fn spanning(grid: Grid, ends: [f64; 2], height_at: impl Fn(DVec2) -> f64) -> Plane {
    let mut plane = Plane::zeros(grid.width, grid.height);
    let half_size = DVec2::new(grid.width as f64, grid.height as f64) / 2.0;
    let (mut least, mut greatest) = (f32::MAX, f32::MIN);
    for (row, line) in plane.rows_mut() {
        for (column, value) in line.iter_mut().enumerate() {
            *value = height_at(DVec2::new(column as f64, row as f64) / half_size - 1.0) as f32;
            (least, greatest) = (least.min(*value), greatest.max(*value));
        }
    }
    let span = (greatest - least).max(f32::MIN_POSITIVE);
    for value in &mut plane.values {
        *value = mix(ends[0] as f32, ends[1] as f32, (*value - least) / span);
    }
    plane
}
