//! Drops the specks that noise alone pushes across the threshold.

use super::{FindingKind, Layer};
use crate::imaging::melt_share;
use crate::raster::{Bitmap, regions};

/// Among a few million pixels, noise reaches about this many standard deviations.
const NOISE_SIGMAS: f32 = 5.2;

impl Layer<'_> {
    /// Keeps the regions that reach further from their due level than noise does, and all that
    /// are large enough for a no-go.
    pub(super) fn without_specks(&self, pixels: Bitmap, kind: FindingKind) -> Bitmap {
        let noise_reach = self
            .view
            .grey
            .as_ref()
            .map_or(0.0, |grey| NOISE_SIGMAS * grey.noise)
            .min(1.0);
        if noise_reach <= 0.5 {
            return pixels;
        }
        let departure = |(column, row): (usize, usize)| {
            let share = melt_share(self.view.levelled[(column as u32, row as u32)][0]);
            if kind == FindingKind::Excess {
                share
            } else {
                1.0 - share
            }
        };
        let large_px = self.limits.least_no_go_px();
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
