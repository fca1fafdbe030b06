//! What acquisition needs to know of a build.

use std::time::Duration;

use crate::config::{Config, LoggerConfig, Raster, Trigger};

/// A line may have this many times more, or fewer, samples than expected.
pub(super) const MAX_RATE_RATIO: usize = 16;

/// The longest scan that is held, in 1 GB.
const MAX_SCAN_SAMPLES: usize = 1 << 29;

/// How long a scan may go without a sample before it is closed.
pub(super) fn scan_timeout(logger: &LoggerConfig) -> Duration {
    Duration::from_secs_f64(logger.idle_gap_s.unwrap_or(logger.frame_timeout_s))
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub logger: LoggerConfig,
    pub width: usize,
    pub height: usize,
    pub raster: Raster,
    /// The scans of each layer.
    pub fields: u32,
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
            fields: config.imaging.field_count(),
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

    /// Whether the logger has no gate, so that scans must be found in its stream.
    pub(super) fn runs_free(&self) -> bool {
        self.logger.trigger == Trigger::Signal
    }

    /// The rows after which the beam is in the same column again, going the same way.
    pub(super) fn rows_per_period(&self) -> usize {
        match self.raster {
            Raster::Unidirectional => 1,
            Raster::Serpentine => 2,
        }
    }

    /// The samples in those rows, if a line has `line`.
    pub(super) fn period(&self, line: f64) -> usize {
        ((line * self.rows_per_period() as f64).round() as usize).max(1)
    }

    /// By how much the count of whole scans may vary about `samples`: a third of a line.
    pub(super) fn jitter(&self, samples: usize) -> usize {
        samples / (3 * self.height)
    }

    /// An index or a count beyond this is absurd.
    pub(super) fn max_samples(&self) -> usize {
        let most = self.nominal_samples().saturating_mul(MAX_RATE_RATIO);
        most.min(MAX_SCAN_SAMPLES)
    }
}
