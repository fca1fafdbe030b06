//! Seeds defects in a layer. Each is sized and placed so that the gauge's limits leave no doubt.

use std::f64::consts::PI;

use fastrand::Rng;
use glam::DVec2;

use super::blemishes::Blemish;
use super::random::Draw;
use super::section::{Ellipse, Section, TRIES};
use super::truth::{Defect, Event};
use crate::gauge::FindingKind;
use crate::raster::Mask;

const SMALLEST_PORE_MM: f64 = 0.3;
/// A pore has this many times the least area that is listed, since blur shrinks it.
const LISTED_MARGIN: f64 = 1.7;
/// The area of a defect that is surely a no-go is at least this many times the limit.
pub const SURE_NO_GO: f64 = 2.1;
/// The most times that a hole is as long as it is wide.
const HOLE_ASPECT: f64 = 2.5;

/// A layer as it was melted.
pub struct Melted {
    pub shape: Mask,
    /// Places inside the shape that melted only by `hole_melt`, from 0 to 1.
    pub holes: Vec<Mask>,
    pub hole_melt: f32,
    pub defects: Vec<Defect>,
    /// What is wrong with the melt's surface.
    pub blemish: Option<Blemish>,
}

impl Section<'_> {
    pub fn as_designed(&self) -> Melted {
        self.reshaped(self.solid.clone(), Vec::new())
    }

    /// Up to `count` pores. The first is as small as a pore may be.
    pub fn pores(&self, count: usize, rng: &mut Rng) -> Option<Vec<Mask>> {
        let diameter_of = |area_mm2: f64| (4.0 * area_mm2 / PI).sqrt();
        let smallest_mm = SMALLEST_PORE_MM
            .max(diameter_of(LISTED_MARGIN * self.limits.listed_mm2))
            .max(4.0 * self.pixel_mm());
        let largest_mm = diameter_of(self.limits.surely_go_mm2).min(2.0 * smallest_mm);
        if smallest_mm > largest_mm {
            return None;
        }
        let mut room = self.core();
        let mut pores = Vec::new();
        let mut diameter_mm = smallest_mm;
        while pores.len() < count
            && let Some(pore) = self.blob(&room, PI * diameter_mm.powi(2) / 4.0, 1.0, rng)
        {
            room = room.without(&self.grown(&pore, 2.0 * smallest_mm));
            pores.push(pore);
            diameter_mm = rng.between(smallest_mm, largest_mm);
        }
        (!pores.is_empty()).then_some(pores)
    }

    /// A hole of a size between two multiples of the no-go limit.
    pub fn hole(&self, [least, most]: [f64; 2], rng: &mut Rng) -> Option<Mask> {
        let core = self.core();
        let area_mm2 = self.limits.no_go_mm2 * rng.log_between(least, most);
        self.blob(&core, area_mm2, HOLE_ASPECT, rng)
            .or_else(|| self.blob(&core, self.limits.no_go_mm2 * least, HOLE_ASPECT, rng))
    }

    pub fn with_holes(&self, holes: Vec<Mask>, hole_melt: f64) -> Melted {
        Melted {
            shape: self.solid.clone(),
            defects: holes
                .iter()
                .map(|hole| self.defect(FindingKind::Missing, hole))
                .collect(),
            holes,
            hole_melt: hole_melt as f32,
            blemish: None,
        }
    }

    /// The layer with a fault on the surface of its widest part, if that is surely a no-go.
    pub fn blemished(&self, event: Event, rng: &mut Rng) -> Option<Melted> {
        Some(Melted {
            blemish: Some(Blemish::new(self, event, rng)?),
            ..self.as_designed()
        })
    }

    pub fn flake(&self, rng: &mut Rng) -> Option<Melted> {
        let open_powder = self
            .seen
            .without(&self.grown(&self.solid, 2.0 * self.limits.clear_mm));
        let area_mm2 = self.limits.no_go_mm2 * rng.log_between(SURE_NO_GO, 12.0);
        let flake = self.blob(&open_powder, area_mm2, 3.0, rng)?;
        let defects = vec![self.defect(FindingKind::Excess, &flake)];
        Some(self.reshaped(self.solid.union(&flake), defects))
    }

    /// The rake runs along X, so a streak is a band of rows.
    pub fn short_feed(&self, rng: &mut Rng) -> Option<Melted> {
        (0..TRIES / 4).find_map(|_| {
            let middle = Self::pixel_of(&self.judged, rng)?.y;
            let half_rows = rng.between(1.5, 3.0) * self.limits.clear_mm / self.grid.pixel_mm()[1];
            let band = Mask::from_rows(self.grid.width, self.grid.height, |row, out| {
                if (row as f64 - middle).abs() <= half_rows {
                    out.push(0..self.grid.width, ());
                }
            });
            self.lacking(&band)
        })
    }

    pub fn lost_island(&self, rng: &mut Rng) -> Option<Melted> {
        let mut islands = Self::pieces(&self.solid, self.sure_no_go_px());
        rng.shuffle(&mut islands);
        islands
            .iter()
            .take(TRIES)
            .find_map(|island| self.lacking(&self.mask_of_piece(island)))
    }

    pub fn lost_wall(&self, rng: &mut Rng) -> Option<Melted> {
        let band_mm = self.limits.tolerance_mm;
        let thick = self.grown(&self.shrunk(&self.solid, band_mm), 1.5 * band_mm);
        let thin = self.judged.without(&thick);
        (0..TRIES / 4).find_map(|_| {
            let radius_mm = rng.between(2.0, 5.0);
            let stretch = self.mask_of(&Ellipse {
                centre_px: Self::pixel_of(&thin, rng)?,
                radii_mm: DVec2::splat(radius_mm),
                direction: DVec2::X,
            });
            let walls = Self::pieces(&thin.within(&stretch), self.sure_no_go_px());
            self.lacking(&self.mask_of_piece(rng.choice(&walls)?))
        })
    }

    /// Only a part with a small share of all edges is moved; else the others could be what moved.
    pub fn displaced_part(&self, rng: &mut Rng) -> Option<Melted> {
        let edges = self
            .solid
            .without(&self.shrunk(&self.solid, self.pixel_mm()));
        (0..TRIES / 4).find_map(|_| {
            let pixel = Self::pixel_of(&self.judged, rng)?;
            let id = self.reference.at(pixel.x as usize, pixel.y as usize)?;
            let part = self.of_part(id);
            if 4 * edges.within(&part).area_px() > edges.area_px() {
                return None;
            }
            let moved = self.moved(
                &part,
                rng.direction() * rng.between(2.0, 3.5) * self.limits.clear_mm,
            );
            let others = self.solid.without(&part);
            let room = self
                .seen
                .without(&self.grown(&others, self.limits.clear_mm));
            if moved.within(&room).area_px() < part.area_px() {
                return None;
            }
            let shape = others.union(&moved);
            let added = moved.without(&self.grown(&self.solid, self.limits.clear_mm));
            let defects = vec![
                self.defect(FindingKind::Missing, &part.without(&moved)),
                self.defect(FindingKind::Excess, &moved.without(&part)),
            ];
            (self.is_surely_no_go(&self.surely_missing(&shape)) && self.is_surely_no_go(&added))
                .then(|| self.reshaped(shape, defects))
        })
    }

    /// The layer with no melt at all, if that is a no-go.
    pub fn unmelted(&self) -> Option<Melted> {
        let nothing = Mask::empty(self.grid.width, self.grid.height);
        self.is_surely_no_go(&self.surely_missing(&nothing))
            .then(|| self.reshaped(nothing, Vec::new()))
    }

    /// The layer without `lost`, if that is surely a no-go and leaves most of the melt to go by.
    fn lacking(&self, lost: &Mask) -> Option<Melted> {
        let shape = self.solid.without(lost);
        if 2 * shape.area_px() <= self.solid.area_px()
            || !self.is_surely_no_go(&self.surely_missing(&shape))
        {
            return None;
        }
        let defects = vec![self.defect(FindingKind::Missing, &self.judged.within(lost))];
        Some(self.reshaped(shape, defects))
    }

    /// What is absent from `shape` and beyond tolerance: deep in a part, or far from any melt.
    fn surely_missing(&self, shape: &Mask) -> Mask {
        let far_from_melt = self
            .judged
            .without(&self.grown(shape, self.limits.clear_mm));
        self.core().without(shape).union(&far_from_melt)
    }

    pub fn reshaped(&self, shape: Mask, defects: Vec<Defect>) -> Melted {
        Melted {
            shape,
            holes: Vec::new(),
            hole_melt: 0.0,
            blemish: None,
            defects,
        }
    }
}
