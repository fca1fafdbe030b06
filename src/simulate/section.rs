//! One layer of the design, with the measures in millimetres that seeding a defect needs.

use std::collections::BTreeSet;

use fastrand::Rng;
use glam::{DMat2, DVec2};

use super::truth::Defect;
use crate::config::{Config, GaugeConfig, Role};
use crate::format::rounded;
use crate::gauge::FindingKind;
use crate::raster::{Bitmap, Grid, Mask, Region, regions};
use crate::reference::{PartId, PartInfo, ReferenceLayer};

/// The bounds that hold whichever part a defect is in, since parts may have limits of their own.
pub struct Limits {
    /// The widest tolerance band.
    pub tolerance_mm: f64,
    /// This far from an edge is beyond tolerance, however rough the edge.
    pub clear_mm: f64,
    /// A finding this large is listed.
    pub listed_mm2: f64,
    /// A finding this small is well under every no-go limit.
    pub surely_go_mm2: f64,
    /// The highest no-go limit.
    pub no_go_mm2: f64,
    /// Whether an optional rule may make a no-go of pores.
    pub pores_may_fail: bool,
    /// Whether the limits on surfaces, sections, drift and contrast are the defaults for every part.
    pub are_usual: bool,
    /// The noise in the mean of a square millimetre, as a share of the contrast.
    pub noise_in_mm2: f64,
    pub blur_mm: f64,
    /// How far every edge lies outside its shape.
    pub oversize_mm: f64,
}

impl Limits {
    pub fn new(config: &Config) -> Self {
        let of_parts = config
            .build
            .parts
            .iter()
            .map(|part| config.gauge.for_part(&part.gauge));
        let all: Vec<_> = of_parts.chain([config.gauge.clone()]).collect();
        let highest =
            |limit: fn(&GaugeConfig) -> f64| all.iter().map(limit).fold(f64::MIN, f64::max);
        let tolerance_mm = highest(|gauge| gauge.edge_tolerance_mm);
        let machine = &config.simulate;
        let unevenness_mm = machine.oversize_mm.abs() + 2.0 * machine.edge_roughness_mm;
        Self {
            tolerance_mm,
            clear_mm: tolerance_mm + unevenness_mm.max(0.1),
            listed_mm2: highest(|gauge| gauge.min_finding_mm2),
            surely_go_mm2: -highest(|gauge| -gauge.no_go_area_mm2) / 2.0,
            no_go_mm2: highest(|gauge| gauge.no_go_area_mm2),
            are_usual: all.iter().all(|gauge| *gauge == GaugeConfig::default()),
            noise_in_mm2: machine.noise * config.imaging.grid().mean_pixel_mm(),
            blur_mm: machine.blur_mm,
            oversize_mm: machine.oversize_mm,
            pores_may_fail: all.iter().any(|gauge| {
                gauge.max_porosity_percent.is_some() || gauge.no_go_persistent_layers.is_some()
            }),
        }
    }
}

pub struct Ellipse {
    pub centre_px: DVec2,
    pub radii_mm: DVec2,
    /// Of the first radius.
    pub direction: DVec2,
}

pub struct Section<'a> {
    pub grid: Grid,
    pub limits: &'a Limits,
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
        limits: &'a Limits,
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
