//! Just enough of the configuration for `acquire` to be built without the rest of the program.

#[path = "../../../../src/config/invalid.rs"]
mod invalid;
#[path = "../../../../src/config/logger.rs"]
mod logger;

use invalid::{Invalid, require_each_within};
pub use logger::{ByteOrder, Format, LoggerConfig, Trigger};

pub struct Config {
    pub build: BuildConfig,
    pub imaging: ImagingConfig,
    pub logger: LoggerConfig,
}

pub struct BuildConfig {
    pub first_layer: u32,
}

pub struct ImagingConfig {
    pub size_px: [usize; 2],
    pub raster: Raster,
}

impl ImagingConfig {
    pub fn field_count(&self) -> u32 {
        1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Raster {
    Unidirectional,
    Serpentine,
}
