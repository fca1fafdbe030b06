//! Keeps the last frame for Wang's difference detector.

use image::GrayImage;

use crate::config::{Config, DetectorsConfig};
use crate::imaging::detectors::{Changes, changes};
use crate::imaging::{Expected, Observed};
use crate::raster::{Bitmap, Grid};

pub struct Difference {
    config: DetectorsConfig,
    grid: Grid,
    tolerance_px: [f64; 2],
    last: Option<Last>,
}

struct Last {
    levelled: GrayImage,
    /// Where it was seen, well inside the parts and well outside them.
    melt: Bitmap,
    powder: Bitmap,
}

impl Difference {
    /// `None` unless the detector is selected.
    pub fn new(config: &Config) -> Option<Self> {
        let grid = config.imaging.grid();
        let tolerance_px = grid.radii_px(config.gauge.edge_tolerance_mm);
        config.detectors.difference.then(|| Self {
            config: config.detectors.clone(),
            grid,
            tolerance_px,
            last: None,
        })
    }

    /// The melt of the last frame that is now darker, and its powder that is now brighter.
    pub fn next(&mut self, observed: &Observed, expected: &Expected) -> Option<Changes> {
        let last = self.last.replace(Last {
            levelled: observed.levelled.clone(),
            melt: expected.parts.eroded(self.tolerance_px).and(&observed.seen),
            powder: observed
                .seen
                .clone()
                .without(&expected.anything.dilated(self.tolerance_px)),
        })?;
        let Changes { darker, brighter } =
            changes(&last.levelled, &observed.levelled, &self.config, &self.grid);
        Some(Changes {
            darker: darker.within(&last.melt.to_mask()),
            brighter: brighter.within(&last.powder.to_mask()),
        })
    }
}
