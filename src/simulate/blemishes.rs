//! Faults of the melt's surface. The porous and the bulging one follow measurements of published
//! images: pits 0.37 of the contrast deep over three tenths of a dull part, and grooves 0.15 deep,
//! 0.6 mm wide and 1 to 3 mm apart. The rest are estimates.

use std::f32::consts::TAU;

use fastrand::Rng;
use glam::Vec2;

use super::defects::Melted;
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

pub struct Blemish {
    event: Event,
    place: Mask,
}

impl Section<'_> {
    pub fn has_wide_melt(&self) -> bool {
        self.area_mm2(&self.shrunk(&self.judged, WIDE_MM)) >= WIDE_MM2
    }

    /// The layer with a fault on the surface of its widest part, if that is surely a no-go.
    pub fn blemished(&self, event: Event, rng: &mut Rng) -> Option<Melted> {
        let inner = self.shrunk(&self.judged, WIDE_MM);
        let widest = |part: &_| self.of_part(*part).within(&inner).area_px();
        let part = self.of_part(self.part_ids().into_iter().max_by_key(widest)?);
        let (inner, limits) = (inner.within(&part), self.limits);
        let inner_mm2 = self.area_mm2(&inner);
        let is_sharp = limits.noise_in_mm2 < LOUD && limits.blur_mm < BLURRED_MM;
        let place = match event {
            _ if inner_mm2 < WIDE_MM2 || !limits.are_usual => return None,
            Event::Faded => self.solid.clone(),
            Event::Porous => part,
            Event::Slits if is_sharp => self.core().within(&part),
            Event::Bulging | Event::Swelling if is_sharp && inner_mm2 >= ROOMY_MM2 => part,
            Event::Dull => self.blob(&inner, WIDE_MM2.max(0.2 * self.area_mm2(&part)), 2.0, rng)?,
            Event::BrightPatch => self.blob(&inner, rng.between(2.5, 5.0), 2.5, rng)?,
            _ => return None,
        };
        Some(Melted {
            blemish: Some(Blemish { event, place }),
            ..self.as_designed()
        })
    }
}

impl Blemish {
    /// Changes how far each pixel looks melted.
    pub fn paint(&self, shares: &mut Plane, grid: Grid, rng: &mut Rng) {
        let pixel_mm = grid.mean_pixel_mm();
        let strength = rng.between(0.85, 1.2) as f32;
        let way = rng.direction().as_vec2();
        let in_mm = |column: usize, row: usize| {
            way.rotate(Vec2::new(column as f32, row as f32)) * pixel_mm as f32
        };
        let bumps_mm = if self.event == Event::Porous {
            0.55
        } else {
            2.5
        };
        let bumps = Texture::new(bumps_mm / pixel_mm, rng);
        let bumps = bumps.moved(rng);
        let bump_at = |column: usize, row| bumps.row(row)[column % Texture::SIDE_PX];
        change(shares, &self.place, |column, row, share| {
            let at = in_mm(column, row);
            let loss = match self.event {
                Event::Porous => {
                    0.25 + if bump_at(column, row) < -0.55 {
                        0.37
                    } else {
                        0.0
                    }
                }
                Event::Bulging => {
                    // Lines 2.2 mm apart, which wander by half a millimetre.
                    let from_groove_mm = (at.x + 0.45 * bump_at(column, row)).rem_euclid(2.2) - 1.1;
                    0.17 * (-0.5 * (from_groove_mm / 0.25).powi(2)).exp()
                }
                Event::Swelling => 0.25 * (TAU * at.x / 4.0).sin() * (TAU * at.y / 6.0).cos(),
                Event::Slits => {
                    let is_in_slit = at.x.rem_euclid(0.8) < 0.15 && at.y.rem_euclid(2.0) < 1.3;
                    f32::from(u8::from(is_in_slit))
                }
                Event::Dull => 0.38,
                Event::BrightPatch => -0.5,
                _ => 0.5,
            };
            share * (1.0 - (strength * loss).min(1.0))
        });
    }
}
