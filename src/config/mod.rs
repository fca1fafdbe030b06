//! The configuration file, validated.

mod advice;
mod build;
mod calibration;
mod details;
mod detectors;
mod fields;
mod gauge;
mod height;
mod http;
mod ignore;
mod imaging;
mod invalid;
mod limit;
mod load;
mod logger;
mod machine;
mod notify;
mod part;
mod scan;
mod secret;
mod simulate;
mod simulated_detectors;
mod storage;
mod tolerant;

pub use advice::*;
pub use build::*;
pub use calibration::*;
pub use details::*;
pub use detectors::*;
pub use gauge::*;
pub use height::*;
pub use http::*;
pub use ignore::*;
pub use imaging::*;
pub use invalid::*;
pub use limit::*;
pub use logger::*;
pub use machine::*;
pub use notify::*;
pub use part::*;
pub use scan::*;
pub use secret::*;
pub use simulate::*;
pub use simulated_detectors::*;
pub use storage::*;

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// Everything that a configuration file says.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub build: BuildConfig,
    pub imaging: ImagingConfig,
    #[serde(default)]
    pub details: Details,
    #[serde(default)]
    pub logger: LoggerConfig,
    #[serde(default)]
    pub gauge: GaugeConfig,
    #[serde(default)]
    pub http: HttpConfig,
    #[serde(default)]
    pub detectors: DetectorsConfig,
    #[serde(default)]
    pub calibration: CalibrationConfig,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub height: Option<HeightConfig>,
    #[serde(default)]
    pub simulate: SimulateConfig,
    pub scan: Option<ScanConfig>,
    #[serde(default)]
    pub notify: NotifyConfig,
    #[serde(default)]
    pub storage: StorageConfig,
    #[serde(default)]
    pub machine: MachineConfig,
}

impl Config {
    /// A configuration with no parts, and the defaults for all but `imaging`.
    pub fn with_imaging(imaging: ImagingConfig) -> Self {
        Self {
            imaging,
            build: Default::default(),
            details: Default::default(),
            logger: Default::default(),
            gauge: Default::default(),
            http: Default::default(),
            storage: Default::default(),
            machine: Default::default(),
            notify: Default::default(),
            scan: None,
            height: None,
            simulate: Default::default(),
            calibration: Default::default(),
            detectors: Default::default(),
        }
    }

    /// Every path that is relative to the file, with its key.
    fn paths(&mut self) -> impl Iterator<Item = (String, &mut PathBuf)> {
        let ca_file = self.notify.ca_file.iter_mut();
        let log = self.machine.log.iter_mut();
        (self.build.paths())
            .chain(ca_file.map(|path| ("notify.ca_file".into(), path)))
            .chain(log.map(|path| ("machine.log".into(), path)))
    }

    fn validate(&self) -> Result<(), Invalid> {
        self.imaging.validate()?;
        self.http.validate()?;
        self.logger.validate()?;
        self.detectors.validate()?;
        self.calibration.validate()?;
        self.height.iter().try_for_each(HeightConfig::validate)?;
        self.simulate.validate()?;
        self.validate_simulated_detectors()?;
        self.scan.iter().try_for_each(ScanConfig::validate)?;
        self.notify.validate()?;
        self.storage.validate()?;
        self.machine.validate()?;
        self.gauge.validate("gauge")?;
        self.build.validate(&self.gauge)
    }
}
