//! How much disk a build will take.

use std::fmt;

use indicatif::DecimalBytes;

use super::Room;
use crate::config::Config;

/// Two bytes a sample, and the packets' framing.
const RECORDING_BYTES_PER_SAMPLE: f64 = 2.05;
/// Nearly all of it is the noise in `raw.png` and `processed.png`, which does not compress.
const IMAGE_BYTES_PER_PX: f64 = 2.4;
/// A result with its tracks, `deviation.png`, and the file system's rounding up.
const OTHER_BYTES_PER_LAYER: f64 = 60e3;

pub struct Estimate {
    pub needed_bytes: u64,
    pub room: Option<Room>,
}

impl Estimate {
    /// For `layers` more layers that are all a go.
    pub fn new(config: &Config, layers: u32, room: Option<Room>) -> Self {
        let (plate, [width, height]) = (config.imaging.grid(), config.imaging.size_px);
        let detectors = (config.height.as_ref()).map_or(1, |it| it.azimuths_deg.len().max(1));
        let samples = (width * height * detectors) as f64 * f64::from(config.imaging.field_count());
        let pictured = layers.min(config.storage.keep_go_image_layers.unwrap_or(u32::MAX));
        let needed_bytes = f64::from(layers)
            * (samples * RECORDING_BYTES_PER_SAMPLE + OTHER_BYTES_PER_LAYER)
            + f64::from(pictured) * (plate.width * plate.height) as f64 * IMAGE_BYTES_PER_PX;
        Self {
            needed_bytes: needed_bytes as u64,
            room,
        }
    }

    /// Words for the operator, if the build may not fit.
    pub fn warning(&self) -> Option<String> {
        (self.room?.free_bytes < self.needed_bytes)
            .then(|| format!("the disk may fill: {self}; see `storage.keep_go_image_layers`"))
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "about {} needed", DecimalBytes(self.needed_bytes))?;
        match self.room {
            Some(room) => write!(out, ", {} free", DecimalBytes(room.free_bytes)),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{HeightConfig, ImagingConfig};
    use crate::raster::Grid;

    #[test]
    fn every_detector_adds_its_samples_to_the_recording() {
        let grid = Grid::new([0.0, 0.0, 10.0, 10.0], [1000, 1000]).unwrap();
        let mut config = Config::with_imaging(ImagingConfig::on(grid));
        let needed_mb =
            |config: &Config| (Estimate::new(config, 100, None).needed_bytes as f64 / 1e6).round();
        assert_eq!(needed_mb(&config), 451.0);
        config.height = Some(HeightConfig {
            azimuths_deg: vec![45.0, 135.0, 225.0, 315.0],
            ..HeightConfig::default()
        });
        assert_eq!(needed_mb(&config), 451.0 + 3.0 * 205.0);
    }
}
