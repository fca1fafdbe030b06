//! One layer of the design, with the measures in millimetres that seeding a defect needs.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use fastrand::Rng;
use glam::{DMat2, DVec2};

use super::limits::SeedingLimits;
use super::random::Draw;
use super::truth::Defect;
use crate::config::Role;
use crate::format::rounded;
use crate::gauge::FindingKind;
use crate::raster::{Bitmap, Grid, Mask, Region, regions};
use crate::reference::{PartId, PartInfo, ReferenceLayer};

/// The places that are tried before a defect is given up as not fitting the layer.
pub const TRIES: usize = 40;
/// A blob whose area is out by more than this share has been cut by the edge of the grid.
const AREA_ERROR: f64 = 0.1;

pub struct Ellipse {
    pub centre_px: DVec2,
    pub radii_mm: DVec2,
    /// Of the first radius.
    pub direction: DVec2,
}

pub struct Section<'a> {
    pub grid: Grid,
    pub limits: &'a SeedingLimits,
    pub reference: &'a ReferenceLayer,
    /// Parts and supports.
    pub solid: Mask,
    /// The pixels that the scan covers.
    pub seen: Mask,
    /// The parts that the scan covers, without supports.
    pub judged: Mask,
    /// Whether the scan misses some of a part, which may make the layer unknown.
    pub is_cut_off: bool,
}

impl<'a> Section<'a> {
    pub fn new(
        grid: Grid,
        limits: &'a SeedingLimits,
        reference: &'a ReferenceLayer,
        parts: &[PartInfo],
        seen: Mask,
    ) -> Self {
        let parts =
            reference.relabel(|id| (parts[usize::from(id)].role == Role::Part).then_some(()));
        Self {
            grid,
            limits,
            reference,
            solid: reference.mask(),
            judged: parts.within(&seen),
            is_cut_off: !parts.without(&seen).is_empty(),
            seen,
        }
    }

    /// The parts and supports that have a section, in order.
    pub fn part_ids(&self) -> BTreeSet<PartId> {
        self.reference.iter().map(|(_, run)| run.label).collect()
    }

    pub fn of_part(&self, part: PartId) -> Mask {
        self.reference
            .relabel(|other| (other == part).then_some(()))
    }

    /// What is judged, and clear of the tolerance band.
    pub fn core(&self) -> Mask {
        self.shrunk(&self.judged, self.limits.clear_mm)
    }

    /// Whether a part has both melt and powder beside it, so that its place can be seen.
    pub fn has_edges(&self) -> bool {
        let area_px = self.judged.area_px();
        area_px >= self.sure_no_go_px() && self.solid.area_px() < self.seen.area_px() * 9 / 10
    }

    pub fn pixel_mm(&self) -> f64 {
        DVec2::from(self.grid.pixel_mm()).max_element()
    }

    pub fn area_mm2(&self, mask: &Mask) -> f64 {
        mask.area_px() as f64 * self.grid.pixel_area_mm2()
    }

    /// An area that is well over every no-go limit.
    pub fn sure_no_go_px(&self) -> usize {
        (2.0 * self.limits.no_go_mm2 / self.grid.pixel_area_mm2()).ceil() as usize
    }

    pub fn is_surely_no_go(&self, deviation: &Mask) -> bool {
        !Self::pieces(deviation, self.sure_no_go_px()).is_empty()
    }

    pub fn defect(&self, kind: FindingKind, pixels: &Mask) -> Defect {
        let (mut least, mut most) = (DVec2::MAX, DVec2::MIN);
        for (row, run) in pixels.iter() {
            least = least.min(DVec2::new(run.start.into(), row as f64));
            most = most.max(DVec2::new(run.end.into(), row as f64 + 1.0));
        }
        let [[x_min, y_max], [x_max, y_min]] =
            [least, most].map(|corner| self.grid.mm_of((corner - 0.5).into()));
        Defect {
            kind,
            area_mm2: rounded(self.area_mm2(pixels), 3),
            bbox_mm: [x_min, y_min, x_max, y_max].map(|mm| rounded(mm, 3)),
        }
    }

    pub fn grown(&self, mask: &Mask, by_mm: f64) -> Mask {
        Bitmap::of_mask(mask)
            .dilated(self.grid.radii_px(by_mm))
            .to_mask()
    }

    pub fn shrunk(&self, mask: &Mask, by_mm: f64) -> Mask {
        self.grown(&mask.complement(), by_mm).complement()
    }

    /// The connected pieces with at least `least_px` pixels.
    pub fn pieces(mask: &Mask, least_px: usize) -> Vec<Region> {
        let mut pieces = regions(mask);
        pieces.retain(|piece| piece.area_px() >= least_px);
        pieces
    }

    pub fn mask_of_piece(&self, piece: &Region) -> Mask {
        let mut pixels = Bitmap::empty(self.grid.width, self.grid.height);
        piece.paint(&mut pixels);
        pixels.to_mask()
    }

    pub fn moved(&self, mask: &Mask, by_mm: DVec2) -> Mask {
        let by_px = (by_mm / DVec2::from(self.grid.pixel_mm())).round();
        let (right, up) = (by_px.x as isize, by_px.y as isize);
        Mask::from_rows(mask.width(), mask.height(), |row, out| {
            let source = row
                .checked_add_signed(up)
                .filter(|&row| row < mask.height());
            for run in source.map_or(&[][..], |row| mask.row(row)) {
                let [start, end] =
                    [run.start, run.end].map(|x| usize::from(x).saturating_add_signed(right));
                out.push(start..end, ());
            }
        })
    }

    /// An ellipse that lies wholly in `room`, up to `max_aspect` times as long as it is wide.
    pub fn blob(&self, room: &Mask, area_mm2: f64, max_aspect: f64, rng: &mut Rng) -> Option<Mask> {
        (0..TRIES).find_map(|_| {
            let stretch = rng.between(1.0, max_aspect).sqrt();
            let blob = self.mask_of(&Ellipse {
                centre_px: Self::pixel_of(room, rng)?,
                radii_mm: DVec2::new(stretch, 1.0 / stretch) * (area_mm2 / PI).sqrt(),
                direction: rng.direction(),
            });
            let is_whole = (self.area_mm2(&blob) / area_mm2 - 1.0).abs() < AREA_ERROR;
            (is_whole && blob.without(room).is_empty()).then_some(blob)
        })
    }

    /// imageproc draws only upright ellipses, about a whole pixel.
    pub fn mask_of(&self, ellipse: &Ellipse) -> Mask {
        let Ellipse {
            centre_px,
            radii_mm,
            direction,
        } = *ellipse;
        let to_unit_circle = DMat2::from_diagonal(radii_mm.recip())
            * DMat2::from_cols(direction, direction.perp()).transpose()
            * DMat2::from_diagonal(self.grid.pixel_mm().into());
        let step = to_unit_circle.x_axis;
        Mask::from_rows(self.grid.width, self.grid.height, |row, out| {
            let start = to_unit_circle.y_axis * (row as f64 - centre_px.y);
            let nearest = -start.dot(step) / step.length_squared();
            let chord_squared = 1.0 - (start + step * nearest).length_squared();
            if chord_squared > 0.0 {
                let half_px = chord_squared.sqrt() / step.length();
                let [first, end] =
                    [-half_px, half_px].map(|side| (centre_px.x + nearest + side).ceil() as usize);
                out.push(first..end, ());
            }
        })
    }

    /// A random place in one of the mask's pixels, as `[column, row]`.
    pub fn pixel_of(mask: &Mask, rng: &mut Rng) -> Option<DVec2> {
        let mut index = rng.choice(0..mask.area_px())?;
        for (row, run) in mask.iter() {
            if index < run.length_px() {
                let column = usize::from(run.start) + index;
                return Some(DVec2::new(
                    column as f64 + rng.f64(),
                    row as f64 + rng.f64(),
                ));
            }
            index -= run.length_px();
        }
        None
    }
}
