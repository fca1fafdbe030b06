//! Finds the thin walls, struts and islands that are absent altogether.
//!
//! Such a feature may lie wholly within the tolerance band. So the frame's solid is dilated by the
//! tolerance, and what that does not cover of the design is absent, unless the raw samples show it.

use rustc_hash::FxHashMap;

use super::Layer;
use crate::imaging::Grey;
use crate::raster::{Bitmap, Region, regions};

/// An island with less of it solid is absent.
const REMNANT_SHARE: f64 = 0.1;

/// The pixels of `unmelted` that belong to absent features.
pub fn absent_features(layer: &Layer, unmelted: &Bitmap, tolerance_mm: f64) -> Bitmap {
    let (observed, parts, grid) = (layer.observed, &layer.expected.parts, &layer.limits.grid);
    let least_px = layer.limits.least_finding_px();
    // What is unknown may be solid.
    let near_solid = observed
        .seen
        .clone()
        .inverted()
        .or(&observed.solid)
        .dilated(grid.radii_px(tolerance_mm));
    let alone = unmelted.clone().without(&near_solid);
    let mut seeds = Bitmap::empty(grid.width, grid.height);
    if alone.area_px() < least_px.max(1) {
        return seeds;
    }
    let thick = layer.thick(parts, tolerance_mm);
    let mut check = observed.grey.as_ref().map(|grey| FaintWallCheck {
        grey,
        parts,
        near_solid: &near_solid,
        blocks: FxHashMap::default(),
        are_absent: FxHashMap::default(),
    });
    for region in regions(&alone.clone().without(&thick).to_mask()) {
        let confirmed = match &mut check {
            Some(check) if region.area_px() >= least_px => check.absent_pixels(&region),
            _ => Some(region),
        };
        if let Some(confirmed) = confirmed.filter(|confirmed| confirmed.area_px() >= least_px) {
            confirmed.paint(&mut seeds);
        }
    }
    let mut absent = seeds.dilated(grid.radii_px(tolerance_mm));
    let certain = alone.and(&thick).or(&seeds);
    for island in regions(&parts.to_mask()) {
        if island.share_in(&observed.solid) < REMNANT_SHARE && island.share_in(&certain) > 0.5 {
            island.paint(&mut absent);
        }
    }
    absent.and(unmelted)
}

/// The side of the blocks that are summed. A pixel is judged by the nine around it.
const BLOCK_PX: usize = 4;
/// A wall that gives less than this share of its signal is absent.
const PRESENT_SHARE: f32 = 0.3;
/// What it lacks must also be this many standard deviations of the noise.
const ABSENT_SIGMAS: f32 = 2.5;
/// The default median leaves about a third of the noise.
const NOISE_BEFORE_MEDIAN: f32 = 3.0;

/// Looks for walls that blur and the median have dimmed below the threshold.
///
/// Blur spreads a wall's signal but keeps its sum, so the sum over a window is compared with the
/// number of the wall's pixels there.
struct FaintWallCheck<'a> {
    grey: &'a Grey,
    parts: &'a Bitmap,
    near_solid: &'a Bitmap,
    blocks: FxHashMap<[usize; 2], WallSums>,
    are_absent: FxHashMap<[usize; 2], bool>,
}

#[derive(Clone, Copy, Default)]
struct WallSums {
    pixels: f32,
    designed: f32,
    signal: f32,
}

impl FaintWallCheck<'_> {
    fn absent_pixels(&mut self, region: &Region) -> Option<Region> {
        region.filtered(|column, row| {
            let block = [column / BLOCK_PX, row / BLOCK_PX];
            let is_absent = self
                .are_absent
                .get(&block)
                .copied()
                .unwrap_or_else(|| self.is_absent_around(block));
            self.are_absent.insert(block, is_absent);
            is_absent
        })
    }

    fn is_absent_around(&mut self, [column, row]: [usize; 2]) -> bool {
        let mut window = WallSums::default();
        for row in row.saturating_sub(1)..=row + 1 {
            for column in column.saturating_sub(1)..=column + 1 {
                let block = self.block([column, row]);
                window = WallSums {
                    pixels: window.pixels + block.pixels,
                    designed: window.designed + block.designed,
                    signal: window.signal + block.signal,
                };
            }
        }
        let noise = NOISE_BEFORE_MEDIAN * self.grey.noise * window.pixels.sqrt();
        window.signal < PRESENT_SHARE * window.designed
            && window.designed - window.signal > ABSENT_SIGMAS * noise
    }

    /// Pixels near solid are left out: their signal may be a neighbour's.
    fn block(&mut self, block: [usize; 2]) -> WallSums {
        *self.blocks.entry(block).or_insert_with(|| {
            let along =
                |index: usize, size: usize| index * BLOCK_PX..((index + 1) * BLOCK_PX).min(size);
            let mut sums = WallSums::default();
            for row in along(block[1], self.parts.height()) {
                for column in along(block[0], self.parts.width())
                    .filter(|&column| !self.near_solid.get(column, row))
                {
                    sums.pixels += 1.0;
                    sums.designed += f32::from(u8::from(self.parts.get(column, row)));
                    sums.signal += self.grey.unfiltered_share(column, row);
                }
            }
            sums
        })
    }
}
