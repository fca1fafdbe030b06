//! Drops the specks that noise alone pushes across the threshold, and the patches where the start
//! plate shows through the first layers of powder.
//!
//! A speck is told by its height. A patch is told by its area, with the cluster-extent threshold of
//! a Gaussian random field (Friston and others, 1994).

use super::{FindingKind, Layer};
use crate::imaging::melt_share;
use crate::imaging::stats::spread;
use crate::raster::{Bitmap, regions};

/// Among a few million pixels, noise reaches about this many standard deviations.
const NOISE_SIGMAS: f32 = 5.2;
/// The start plate may show up to this height. Above it, mottled powder is a fault.
const START_PLATE_MM: f64 = 0.5;
/// Powder is mottled if it varies this much more over the frame than between near pixels.
const MOTTLED_TIMES_NOISE: f32 = 1.2;
/// The area of one patch of thin powder, with a margin.
const PATCH_MM2: f64 = 1.8;
/// The chance that a frame has a larger cluster than the threshold.
const CHANCE: f64 = 0.001;

impl Layer<'_> {
    /// The powder's mottle, where the start plate can explain it.
    pub(super) fn start_plate_mottle(&self) -> f32 {
        match self.span.bottom_mm < START_PLATE_MM {
            true => self.mottle(),
            false => 0.0,
        }
    }

    /// The standard deviation of the powder, as a share of the contrast; 0 if it is not mottled.
    pub(super) fn mottle(&self) -> f32 {
        /// Readings along the side of a frame.
        const READINGS: usize = 100;
        let (observed, grid) = (self.observed, &self.limits.grid);
        let Some(grey) = &observed.grey else {
            return 0.0;
        };
        let stride_px = grid.width.max(grid.height).div_ceil(READINGS);
        let powder = observed.seen.clone().without(&self.expected.anything);
        let rows = (0..grid.height).step_by(stride_px);
        let values = rows.flat_map(|row| {
            let values = &observed.levelled.as_raw()[row * grid.width..];
            (powder.runs_in(row, 0..grid.width))
                .flat_map(move |columns| values[columns].iter().step_by(stride_px))
        });
        let scatter = spread(values.map(|&value| melt_share(value)));
        scatter
            .filter(|&scatter| scatter > MOTTLED_TIMES_NOISE * grey.noise)
            .unwrap_or(0.0)
    }

    /// The largest patch that powder of this `mottle` lifts over the threshold.
    pub(super) fn largest_patch_mm2(&self, mottle: f32) -> f64 {
        let sigmas = 0.5 / f64::from(mottle).max(f64::EPSILON);
        let frame_mm2 = self.limits.area_mm2(self.observed.seen.area_px());
        let clusters = frame_mm2 / PATCH_MM2 * sigmas * (-sigmas * sigmas / 2.0).exp();
        PATCH_MM2 / (sigmas * sigmas) * (clusters / CHANCE).ln().max(0.0)
    }

    /// Keeps the regions that reach further from their due level than noise and `mottle` do, and
    /// all that are large enough for a no-go and for no chance patch.
    pub(super) fn without_specks(&self, pixels: Bitmap, kind: FindingKind, mottle: f32) -> Bitmap {
        let noise = self.observed.grey.as_ref().map_or(0.0, |grey| grey.noise);
        let noise_reach = (NOISE_SIGMAS * noise).min(1.0).max(NOISE_SIGMAS * mottle);
        if noise_reach <= 0.5 {
            return pixels;
        }
        let departure = |(column, row): (usize, usize)| {
            let share = melt_share(self.observed.levelled[(column as u32, row as u32)][0]);
            if kind == FindingKind::Excess {
                share
            } else {
                1.0 - share
            }
        };
        let patch_px = self.limits.area_px(self.largest_patch_mm2(mottle));
        let large_px = self.limits.least_no_go_px().max(patch_px);
        let mut kept = Bitmap::empty(pixels.width(), pixels.height());
        for region in regions(&pixels.to_mask()) {
            if region.area_px() >= large_px
                || region.pixels().any(|pixel| departure(pixel) >= noise_reach)
            {
                region.paint(&mut kept);
            }
        }
        kept
    }
}
