//! What acquisition needs to know of a build.

use crate::config::{Config, LoggerConfig, Raster};

/// A line may have this many times more, or fewer, samples than expected.
pub(super) const MAX_RATE_RATIO: usize = 16;

/// The longest scan that is held, in 1 GB.
const MAX_SCAN_SAMPLES: usize = 1 << 29;

#[derive(Clone, Debug)]
pub struct Settings {
    pub logger: LoggerConfig,
    pub width: usize,
    pub height: usize,
    pub raster: Raster,
    pub first_layer: u32,
    /// The design's top layer. A counter that leaps past it is not believed.
    pub last_layer: u32,
}

impl Settings {
    pub fn new(config: &Config, last_layer: u32) -> Self {
        let [width, height] = config.imaging.size_px;
        Self {
            logger: config.logger.clone(),
            width,
            height,
            raster: config.imaging.raster,
            first_layer: config.build.first_layer,
            last_layer,
        }
    }

    /// The samples in a scan, as far as the configuration tells.
    pub(super) fn nominal_samples(&self) -> usize {
        let line = self.width as f64 + self.logger.flyback_samples;
        match self.logger.samples_per_frame {
            Some(count) => count as usize,
            None => (line * self.height as f64).round() as usize,
        }
    }

    /// An index or a count beyond this is absurd.
    pub(super) fn max_samples(&self) -> usize {
        let most = self.nominal_samples().saturating_mul(MAX_RATE_RATIO);
        most.min(MAX_SCAN_SAMPLES)
    }
}
