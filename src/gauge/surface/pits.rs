//! Finds pores, cracks and poorly fused patches: places that are sharply darker than the melt round
//! them, whether or not they cross the threshold.
//!
//! This is hysteresis thresholding against a local background. Each pit is outlined at half of its
//! depth, where blur moves an outline least.

use std::ops::Range;

use image::GrayImage;

use super::patch::Patch;
use crate::imaging::melt_share;
use crate::imaging::stats::median;
use crate::raster::{Bitmap, Bounds, Region, Span, regions};

/// A pit's rim is darker than the part by this share of the contrast, or this many standard
/// deviations of the noise if that is more.
const RIM_DEPTH: f32 = 0.08;
const RIM_SIGMAS: f32 = 2.0;
/// Its bottom is darker than the melt round it by this much when smoothed, which no hatch line is,
const SMOOTH_DEPTH: f32 = 0.12;
const SMOOTH_SIGMAS: f32 = 5.0;
/// and by this much as it is, which no streak or band on sound melt is.
const DEPTH: f32 = 0.2;
/// One that is wider than this must be deeper, as an error in the shading is wide too.
const WIDE_MM: f64 = 0.7;
const WIDE_DEPTH: f32 = 0.28;
/// The bottom is what has this share of the greatest smoothed depth.
const BOTTOM_SHARE: f32 = 0.8;
/// A pit this deep stands clear of the noise in each pixel, and is outlined without smoothing.
const CLEAR_DEPTH: f32 = 0.55;
/// The width of the surroundings that a pit is compared with.
const SURROUNDINGS_CELLS: usize = 3;
/// Up to so many pits of up to this area are findings by themselves, and say nothing of the surface.
const MOST_LONE: usize = 8;
const LARGEST_LONE_MM2: f64 = 1.2;
/// So is a deep one of any size that fills this share of its box, as a rake's streak does.
const PLAIN_FILL: f32 = 0.7;
const LONGEST_PORE_MM: f64 = 1.5;
/// A pit darkens the melt this far outside its outline.
const SKIRT_MM: f64 = 0.4;

pub struct Pits {
    /// In pixels.
    pub outlines: Vec<Region>,
    /// The cells of all pits, and those in and round the lone ones.
    pub cells: Bitmap,
    pub lone: Bitmap,
    /// Whether there are more pores than could be lone. The deep spots of a groove are no pores.
    pub are_many: bool,
}

/// Depths below the melt round a pit.
struct Depth {
    around: f32,
    smooth: f32,
    sharp: f32,
}

impl Pits {
    pub fn find(patch: &Patch, levelled: &GrayImage) -> Self {
        let rim = patch.level - RIM_DEPTH.max(RIM_SIGMAS * patch.noise);
        let dark = patch.select(&patch.melt, |value| value < rim);
        let sound = patch.melt.clone().without(&dark);
        // What only grows darker towards the zone's border is the tail of a ragged edge.
        let inside = patch.melt.eroded([1.0; 2]).without_border();
        let nothing = Bitmap::empty(dark.width(), dark.height());
        let (mut cells, mut lone, mut count) = (nothing.clone(), nothing.clone(), 0);
        let (mut outlines, mut pores) = (Vec::new(), 0);
        for region in regions(&dark.to_mask()) {
            let Some(depth) = depth(patch, &region, &inside, &sound) else {
                continue;
            };
            region.paint(&mut cells);
            pores += usize::from(patch.length_mm(&region) <= LONGEST_PORE_MM);
            let core = region.filtered(|column, row| {
                depth.around - patch.smooth.row(row)[column] >= depth.smooth / 2.0
            });
            if let Some(core) = core.filter(|core| is_simple(patch, core, &depth)) {
                core.paint(&mut lone);
                count += 1;
            }
            outlines.extend(outline(patch, levelled, &region, &depth));
        }
        Self {
            outlines,
            cells,
            are_many: pores > MOST_LONE,
            lone: if count > MOST_LONE {
                nothing
            } else {
                lone.dilated(patch.in_cells(SKIRT_MM))
            },
        }
    }
}

/// `None` if the region is not deep enough to be a pit.
fn depth(patch: &Patch, region: &Region, inside: &Bitmap, sound: &Bitmap) -> Option<Depth> {
    let least = SMOOTH_DEPTH.max(SMOOTH_SIGMAS * patch.noise);
    let smooth_at = |(column, row): (usize, usize)| patch.smooth.row(row)[column];
    let cells = || {
        region
            .pixels()
            .filter(|&(column, row)| inside.get(column, row))
    };
    let lowest = cells().map(smooth_at).min_by(f32::total_cmp)?;
    if patch.level - lowest < least {
        return None;
    }
    // A small part that is dim all over has no melt to be darker than.
    let around = median(surroundings(region, sound).map(smooth_at))?;
    let smooth = around - lowest;
    let bottom = cells().filter(|&cell| around - smooth_at(cell) >= BOTTOM_SHARE * smooth);
    let sharp = around - median(bottom.map(|(column, row)| patch.cells.row(row)[column]))?;
    let is_wide = patch.area_mm2(region.area_px()) > WIDE_MM * patch.length_mm(region);
    (smooth >= least && sharp >= if is_wide { WIDE_DEPTH } else { DEPTH }).then_some(Depth {
        around,
        smooth,
        sharp,
    })
}

/// Whether the deeper half of a pit is a pore or two, or one plain hole.
fn is_simple(patch: &Patch, core: &Region, depth: &Depth) -> bool {
    let Bounds { columns, rows } = core.bounds();
    let fill = core.area_px() as f32 / (columns.len() * rows.len()) as f32;
    patch.area_mm2(core.area_px()) <= LARGEST_LONE_MM2
        || (depth.sharp >= CLEAR_DEPTH && fill >= PLAIN_FILL)
}

/// The cells of `sound` in a box a little larger than the region's.
fn surroundings<'a>(
    region: &Region,
    sound: &'a Bitmap,
) -> impl Iterator<Item = (usize, usize)> + 'a {
    let [columns, rows] = region.bounds().axes().map(|range: &Range<usize>| {
        (range.start.saturating_sub(SURROUNDINGS_CELLS)..range.end + SURROUNDINGS_CELLS)
            .step_by(1 + range.len() / 32)
    });
    rows.flat_map(move |row| columns.clone().map(move |column| (column, row)))
        .filter(|&(column, row)| sound.get(column, row))
}

/// The pixels of a pit's cells that have half of its depth.
fn outline(patch: &Patch, levelled: &GrayImage, cells: &Region, depth: &Depth) -> Option<Region> {
    let ([left, top], [across, down]) = (patch.origin_px, patch.cell_px);
    let (width, height) = (levelled.width() as usize, levelled.height() as usize);
    let spans = cells.spans().iter().flat_map(|span| {
        let columns =
            left + span.columns.start * across..(left + span.columns.end * across).min(width);
        let rows = top + span.row * down..(top + (span.row + 1) * down).min(height);
        rows.map(move |row| Span {
            row,
            columns: columns.clone(),
        })
    });
    Region::of_spans(spans)?.filtered(|column, row| {
        if depth.sharp >= CLEAR_DEPTH {
            let share = melt_share(levelled[(column as u32, row as u32)][0]);
            return depth.around - share >= depth.sharp.min(1.0) / 2.0;
        }
        let in_cells = |px: usize, cell_px: usize| (px as f32 + 0.5) / cell_px as f32 - 0.5;
        let smooth = patch
            .smooth
            .sample(in_cells(column - left, across), in_cells(row - top, down));
        depth.around - smooth >= depth.smooth / 2.0
    })
}
