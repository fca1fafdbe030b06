//! The sums over each block of the zone round some thin features.

use std::ops::Add;

use image::GrayImage;

use crate::imaging::{levelled_value, melt_share};
use crate::raster::{Bitmap, BlockGrid, Region, Span};
use crate::reference::{PartId, ReferenceLayer};

/// The soft threshold rises from no melt to whole melt between these shares of the contrast.
pub const SOFT_THRESHOLD: [f32; 2] = [0.15, 0.85];

/// Counts of pixels in the zone round some thin features, and the signal summed over it.
#[derive(Clone, Copy, Default)]
pub struct ZoneSums {
    pub zone: f32,
    pub designed: f32,
    plain: f32,
    thresholded: f32,
}

impl Add for ZoneSums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            zone: self.zone + other.zone,
            designed: self.designed + other.designed,
            plain: self.plain + other.plain,
            thresholded: self.thresholded + other.thresholded,
        }
    }
}

impl ZoneSums {
    pub fn built(&self) -> f32 {
        self.thresholded.max(self.plain.min(self.designed))
    }
}

/// Thin solids, or the thin gaps between solids.
pub struct Features {
    pub are_gaps: bool,
    /// All solids or all gaps, thin or not.
    pub bodies: Bitmap,
    /// The features, and the room round them that nothing else reaches.
    zone: Bitmap,
    pub grid: BlockGrid,
    pub blocks: Vec<(ZoneSums, Option<PartId>)>,
}

impl Features {
    pub fn new(are_gaps: bool, bodies: Bitmap, zone: Bitmap, block_px: [f64; 2]) -> Self {
        let grid = BlockGrid::new([zone.width(), zone.height()], block_px);
        Self {
            are_gaps,
            bodies,
            zone,
            grid,
            blocks: vec![Default::default(); grid.count()],
        }
    }

    /// How many of some pixels lie in the zone, in each block.
    pub fn counts(&self, pixels: &Bitmap) -> Vec<f32> {
        let mut counts = vec![0.0; self.blocks.len()];
        let in_zone = self.zone.clone().and(pixels).to_mask();
        self.grid.for_each_piece(&in_zone, |block, (), _, columns| {
            counts[block] += columns.len() as f32
        });
        counts
    }

    /// Sums the signal over the zone, and finds each block's part.
    pub fn measure(&mut self, levelled: &GrayImage, design: &ReferenceLayer) {
        let zone = self.zone.to_mask();
        let grid = self.grid;
        grid.for_each_piece(&zone, |block, (), _, columns| {
            self.blocks[block].0.zone += columns.len() as f32
        });
        grid.for_each_piece(&design.within(&zone), |block, part, _, columns| {
            let (sums, first) = &mut self.blocks[block];
            sums.designed += columns.len() as f32;
            first.get_or_insert(part);
        });
        if self.are_gaps {
            for (sums, _) in &mut self.blocks {
                sums.designed = sums.zone - sums.designed;
            }
        }

        let ([across, down], width_px) = (grid.side, zone.width());
        let limits @ [low, high] = SOFT_THRESHOLD.map(levelled_value);
        let (black, per_value) = (melt_share(0), melt_share(1) - melt_share(0));
        // Whole rows are added up first, which vectors do, and then cut into blocks.
        let (mut plain, mut clamped) = (vec![0; width_px], vec![0; width_px]);
        for (band, blocks) in self.blocks.chunks_mut(grid.width).enumerate() {
            for row in band * down..((band + 1) * down).min(zone.height()) {
                for columns in zone.row(row).iter().map(|run| run.columns()) {
                    let values = &levelled.as_raw()[row * width_px..][columns.clone()];
                    add_values(
                        values,
                        limits,
                        &mut plain[columns.clone()],
                        &mut clamped[columns],
                    );
                }
            }
            let columns = plain.chunks_mut(across).zip(clamped.chunks_mut(across));
            for ((sums, _), (plain, clamped)) in blocks.iter_mut().zip(columns) {
                if sums.zone == 0.0 {
                    continue;
                }
                let [plain, clamped] = [plain, clamped]
                    .map(|columns| columns.iter_mut().map(std::mem::take).sum::<u32>() as f32);
                let melt = [
                    black * sums.zone + per_value * plain,
                    (clamped - f32::from(low) * sums.zone) / f32::from(high - low),
                ];
                [sums.plain, sums.thresholded] = melt.map(|melt| {
                    if self.are_gaps {
                        sums.zone - melt
                    } else {
                        melt
                    }
                });
            }
        }
    }

    /// Those of `pixels` that lie in the zone, in some blocks.
    pub fn pixels_in(&self, blocks: &[usize], pixels: &Bitmap) -> Option<Region> {
        let ([across, down], width) = (self.grid.side, self.grid.width);
        let blocks = std::collections::BTreeSet::from_iter(blocks);
        let spans = blocks.into_iter().flat_map(|block| {
            let (left, top) = (block % width * across, block / width * down);
            (top..top + down).map(move |row| Span {
                row,
                columns: left..left + across,
            })
        });
        Region::of_spans(spans)?
            .filtered(|column, row| pixels.get(column, row) && self.zone.get(column, row))
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn add_values(values: &[u8], [low, high]: [u8; 2], plain: &mut [u32], clamped: &mut [u32]) {
    for ((&value, plain), clamped) in values.iter().zip(plain).zip(clamped) {
        *plain += u32::from(value);
        *clamped += u32::from(value.max(low).min(high));
    }
}
