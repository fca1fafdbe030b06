//! Faults of the melt's surface. The porous and the bulging one follow measurements of published
//! images: pits 0.37 of the contrast deep over three tenths of a dull part, and grooves 0.15 deep,
//! 0.6 mm wide and 1 to 3 mm apart. The rest are estimates.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::Vec2;

use super::looks::change;
use super::random::{Draw, Texture};
use super::section::Section;
use super::truth::Event;
use crate::raster::{Grid, Mask, Plane};

/// A part is wide if it has this much that lies this far inside it.
const WIDE_MM2: f64 = 12.0;
const WIDE_MM: f64 = 1.0;
/// Shallow grooves and waves need this much of it.
const ROOMY_MM2: f64 = 30.0;
/// The noise in the mean of a square millimetre, and the blur, that hide shallow grooves and slits.
const LOUD: f64 = 0.009;
const BLURRED_MM: f64 = 0.09;
/// The share of a part that a dull patch covers.
const DULL_SHARE: f64 = 0.2;
const BRIGHT_PATCH_MM2: [f64; 2] = [2.5, 5.0];
/// Each blemish's losses are scaled by a number in this range.
const STRENGTHS: [f64; 2] = [0.85, 1.2];

// The share of the melt's contrast that each kind takes away.
const POROUS_LOSS: f32 = 0.25;
const PIT_LOSS: f32 = 0.37;
const GROOVE_LOSS: f32 = 0.17;
const WAVE_LOSS: f32 = 0.25;
const DULL_LOSS: f32 = 0.38;
const BRIGHT_LOSS: f32 = -0.5;
const FADED_LOSS: f32 = 0.5;

const PIT_PITCH_MM: f64 = 0.55;
/// A pit is where a texture lies under this, which three tenths of it do.
const PIT_LEVEL: f32 = -0.55;
const GROOVE_PITCH_MM: f32 = 2.2;
const GROOVE_SIGMA_MM: f32 = 0.25;
/// Grooves wander by this much, in bends of this length.
const WANDER_MM: f32 = 0.45;
const BEND_MM: f64 = 2.5;
// Along X and along Y, before the pattern is turned.
const WAVE_MM: Vec2 = Vec2::new(4.0, 6.0);
const SLIT_MM: Vec2 = Vec2::new(0.15, 1.3);
const SLIT_PITCH_MM: Vec2 = Vec2::new(0.8, 2.0);

pub struct Blemish {
    event: Event,
    place: Mask,
}

impl Section<'_> {
    pub fn has_wide_melt(&self) -> bool {
        self.area_mm2(&self.shrunk(&self.judged, WIDE_MM)) >= WIDE_MM2
    }
}

impl Blemish {
    /// On the widest part. `None` unless it is surely a no-go there.
    pub fn new(section: &Section, event: Event, rng: &mut Rng) -> Option<Self> {
        let inner = section.shrunk(&section.judged, WIDE_MM);
        let widest = |part: &_| section.of_part(*part).within(&inner).area_px();
        let part = section.of_part(section.part_ids().into_iter().max_by_key(widest)?);
        let (inner, limits) = (inner.within(&part), section.limits);
        let inner_mm2 = section.area_mm2(&inner);
        let is_sharp = limits.noise_in_mm2 < LOUD && limits.blur_mm < BLURRED_MM;
        let place = match event {
            _ if inner_mm2 < WIDE_MM2 || !limits.are_usual => return None,
            Event::Faded => section.solid.clone(),
            Event::Porous => part,
            Event::Slits if is_sharp => section.core().within(&part),
            Event::Bulging | Event::Swelling if is_sharp && inner_mm2 >= ROOMY_MM2 => part,
            Event::Dull => {
                let area_mm2 = WIDE_MM2.max(DULL_SHARE * section.area_mm2(&part));
                section.blob(&inner, area_mm2, 2.0, rng)?
            }
            Event::BrightPatch => section.blob(&inner, rng.within(BRIGHT_PATCH_MM2), 2.5, rng)?,
            _ => return None,
        };
        Some(Self { event, place })
    }

    /// Changes how far each pixel looks melted.
    pub fn paint(&self, shares: &mut Plane, grid: Grid, rng: &mut Rng) {
        let pixel_mm = grid.mean_pixel_mm();
        let strength = rng.within(STRENGTHS) as f32;
        let way = rng.direction().as_vec2();
        let in_mm = |column: usize, row: usize| {
            way.rotate(Vec2::new(column as f32, row as f32)) * pixel_mm as f32
        };
        let bumps_mm = match self.event {
            Event::Porous => PIT_PITCH_MM,
            _ => BEND_MM,
        };
        let bumps = Texture::new(bumps_mm / pixel_mm, rng);
        let bumps = bumps.moved(rng);
        let bump_at = |column: usize, row| bumps.row(row)[column % Texture::SIDE_PX];
        change(shares, &self.place, |column, row, share| {
            let at = in_mm(column, row);
            let loss = match self.event {
                Event::Porous if bump_at(column, row) < PIT_LEVEL => POROUS_LOSS + PIT_LOSS,
                Event::Porous => POROUS_LOSS,
                Event::Bulging => {
                    let across_mm = at.x + WANDER_MM * bump_at(column, row);
                    let from_groove_mm =
                        across_mm.rem_euclid(GROOVE_PITCH_MM) - GROOVE_PITCH_MM / 2.0;
                    GROOVE_LOSS * (-0.5 * (from_groove_mm / GROOVE_SIGMA_MM).powi(2)).exp()
                }
                Event::Swelling => {
                    WAVE_LOSS * (TAU * at.x / WAVE_MM.x).sin() * (TAU * at.y / WAVE_MM.y).cos()
                }
                Event::Slits => f32::from(at.rem_euclid(SLIT_PITCH_MM).cmplt(SLIT_MM).all()),
                Event::Dull => DULL_LOSS,
                Event::BrightPatch => BRIGHT_LOSS,
                _ => FADED_LOSS,
            };
            share * (1.0 - (strength * loss).min(1.0))
        });
    }
}
