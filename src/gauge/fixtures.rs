//! What is solid in the first frame and far from every part: the tank's wall, a clamp or a bolt.
//!
//! It belongs to the machine, so it gets a note in place of a finding for as long as it stays.

use serde::{Deserialize, Serialize};

use super::Layer;
use super::wording::{place, square_mm};
use crate::raster::{Bitmap, Bounds, Region, Span, regions};

/// What comes in from the frame's border must keep this far from the parts. What lies alone in the
/// powder may as well have fallen there, and must keep further off.
const CLEAR_AT_BORDER_MM: f64 = 3.0;
const CLEAR_ALONE_MM: f64 = 10.0;
/// A fixture is kept as cells of this size, with room for the scan to move.
const CELL_MM: f64 = 0.5;
const MARGIN_MM: f64 = 0.7;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Fixtures {
    /// `None` until a frame has been seen.
    known: Option<Vec<Fixture>>,
    /// They come from a frame that could not be aligned, so the first that can places them again.
    are_rough: bool,
}

/// Each run of its cells as a row, a first column and an end.
type Fixture = Vec<[usize; 3]>;

impl Fixtures {
    /// Takes the fixtures out of `excess`, and gives a note if there are any.
    pub(super) fn set_aside(&mut self, layer: &Layer, excess: &mut Bitmap) -> Option<String> {
        if layer.observed.seen.is_empty() {
            return None;
        }
        let grid = &layer.limits.grid;
        let cell_px = (CELL_MM / grid.mean_pixel_mm()).ceil() as usize;
        if self.are_rough && layer.observed.is_aligned {
            self.known = None;
        }
        let is_first = self.known.is_none();
        let fixtures = self.known.get_or_insert_with(|| {
            let far = far_from_parts(layer, excess);
            self.are_rough = !far.is_empty() && !layer.observed.is_aligned;
            far.iter().map(|region| cells_of(region, cell_px)).collect()
        });
        let mut found: Vec<Region> = Vec::new();
        fixtures.retain(|fixture| {
            let mut place = Bitmap::empty(grid.width, grid.height);
            for &[row, start, end] in fixture {
                for row in row * cell_px..((row + 1) * cell_px).min(grid.height) {
                    place.fill(row, start * cell_px..(end * cell_px).min(grid.width));
                }
            }
            let margin_px = grid.radii_px(MARGIN_MM);
            let zone = place.dilated(margin_px);
            // What reaches out past the margin has fallen there, and counts within it too.
            let fallen = excess.clone().without(&zone).dilated(margin_px);
            let zone = zone.without(&fallen).or(&place);
            let solid = excess.clone().and(&zone).to_mask();
            *excess = excess.clone().without(&zone);
            let spans = solid.iter().map(|(row, run)| Span {
                row,
                columns: run.columns(),
            });
            let region = Region::of_spans(spans);
            // Once it has been seen to be gone, whatever comes in its place is new.
            let open = layer
                .observed
                .seen
                .clone()
                .without(&layer.expected.anything);
            let is_there = region.is_some() || !place.without(&open).is_empty();
            found.extend(region);
            is_there
        });
        // Only a whole frame in which a part was found shows what there is, and where.
        if is_first
            && (layer.observed.usable_share < layer.limits.general.min_coverage
                || layer.expected.anything.is_empty()
                || layer.observed.signal_fault.is_some())
        {
            self.known = None;
        }
        let largest = found.iter().max_by_key(|region| region.area_px())?;
        Some(format!(
            "{} far from every part, most of it at {}, has been solid since the first frame and is \
             not judged; if it is part of the machine, put it in imaging.ignore",
            square_mm(
                layer
                    .limits
                    .area_mm2(found.iter().map(Region::area_px).sum())
            ),
            place(grid.mm_of(largest.centre_px()))
        ))
    }
}

fn far_from_parts(layer: &Layer, excess: &Bitmap) -> Vec<Region> {
    let (grid, anything) = (&layer.limits.grid, &layer.expected.anything);
    let mut large = regions(&excess.to_mask());
    // A speck at the border is the tip of a wall only if more of that wall shows elsewhere.
    if (large.iter()).all(|region| region.area_px() < layer.limits.least_no_go_px()) {
        return Vec::new();
    }
    large.retain(|region| region.area_px() >= layer.limits.least_finding_px());
    let border = (layer.observed.in_scan.clone().without_border().inverted())
        .dilated(grid.radii_px(MARGIN_MM));
    let [near, within_reach] =
        [CLEAR_AT_BORDER_MM, CLEAR_ALONE_MM].map(|mm| anything.dilated(grid.radii_px(mm)));
    // A lone solid may be a part that the design has put in the wrong place, or out of view.
    let mut sections = (0..).zip(layer.nominal_px());
    let has_every_part =
        sections.all(|(part, area_px)| area_px > 0 || layer.limits.is_support(part));
    large.retain(|region| match region.overlap_px(&border) {
        0 => {
            has_every_part
                && region.area_px() >= layer.limits.least_no_go_px()
                && region.overlap_px(&within_reach) == 0
        }
        _ => region.overlap_px(&near) == 0,
    });
    // A wall goes on beyond the scan, where more of it shows if the scan moves.
    if large.iter().any(|region| region.overlap_px(&border) > 0) {
        let beyond = layer.observed.in_scan.clone().inverted().without(&near);
        large.extend(regions(&beyond.to_mask()));
    }
    large
}

fn cells_of(region: &Region, cell_px: usize) -> Fixture {
    let Bounds { columns, rows } = region.bounds();
    let mut cells = Bitmap::empty(columns.end.div_ceil(cell_px), rows.end.div_ceil(cell_px));
    for Span { row, columns } in region.spans() {
        cells.fill(
            row / cell_px,
            columns.start / cell_px..columns.end.div_ceil(cell_px),
        );
    }
    let runs = cells.to_mask();
    runs.iter()
        .map(|(row, run)| [row, run.start.into(), run.end.into()])
        .collect()
}
