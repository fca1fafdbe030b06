//! How much disk a build will take.

use std::fmt;

use indicatif::DecimalBytes;

use super::Room;
use crate::config::StorageConfig;
use crate::raster::Grid;

/// Two bytes a sample, and the packets' framing.
const RECORDING_BYTES_PER_PX: f64 = 2.05;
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
    pub fn new(grid: Grid, layers: u32, config: &StorageConfig, room: Option<Room>) -> Self {
        let pixels = (grid.width * grid.height) as f64;
        let pictured = layers.min(config.keep_go_image_layers.unwrap_or(u32::MAX));
        let needed_bytes = f64::from(layers)
            * (pixels * RECORDING_BYTES_PER_PX + OTHER_BYTES_PER_LAYER)
            + f64::from(pictured) * pixels * IMAGE_BYTES_PER_PX;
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
