//! `[simulate.detectors]`: a simulated machine's several detectors, and the parts that rise under them.

use serde::{Deserialize, Serialize};

use super::{Config, Format, Invalid, require_each_within};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct SimulatedDetectors {
    /// Where they really lie. By default, where `[height]` says.
    pub azimuths_deg: Vec<f64>,
    /// From the beam's axis, and above the bed.
    pub radius_mm: f64,
    pub above_mm: f64,
    /// The share by which each one's gain may differ from the usual.
    pub gain_spread: f64,
    /// How far each amplifier's zero may be out, as a share of the contrast.
    pub zero_spread: f64,
    /// How far the melt lies under the powder.
    pub melt_sink_um: f64,
    /// Scan the finished parts as they stand, with no powder: a machined target.
    pub bare: bool,
    pub rises: Vec<SimulatedRise>,
    pub dead: Vec<DeadDetector>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SimulatedRise {
    pub part: String,
    pub shape: RiseShape,
    /// The first layer and the last.
    pub layers: [u32; 2],
    /// In those two; it grows evenly between them.
    pub rise_um: [f64; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum RiseShape {
    /// A swelling in the part's widest place.
    Dome,
    /// One corner curls up, and ends in a cliff.
    Corner,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct DeadDetector {
    /// Counts from 1.
    pub detector: usize,
    pub layers: [u32; 2],
}

impl Default for SimulatedDetectors {
    fn default() -> Self {
        Self {
            azimuths_deg: Vec::new(),
            radius_mm: 120.0,
            above_mm: 250.0,
            gain_spread: 0.15,
            zero_spread: 0.03,
            melt_sink_um: 30.0,
            bare: false,
            rises: Vec::new(),
            dead: Vec::new(),
        }
    }
}

impl Config {
    /// `None` if the simulated machine has one detector, as a logger of bare samples must.
    pub fn simulated_detectors(&self) -> Option<SimulatedDetectors> {
        let mut detectors = self.simulate.detectors.clone().unwrap_or_default();
        if detectors.azimuths_deg.is_empty() {
            detectors.azimuths_deg = self.height.as_ref()?.azimuths_deg.clone();
        }
        let most = firmware_protocol::MAX_CHANNELS.into();
        let fits = self.logger.format == Format::Packets && detectors.azimuths_deg.len() <= most;
        fits.then_some(detectors)
    }

    pub(super) fn validate_simulated_detectors(&self) -> Result<(), Invalid> {
        if self.simulate.detectors.is_none() {
            return Ok(());
        }
        let Some(detectors) = self.simulated_detectors() else {
            let cause = "it needs the `packets` format, and up to four `azimuths_deg` here or under [height]";
            return Err(Invalid::new("simulate", "detectors", cause));
        };
        let count = detectors.azimuths_deg.len() as f64;
        let azimuths =
            (detectors.azimuths_deg.iter()).map(|&deg| ("azimuths_deg", deg, -720.0..=720.0));
        let rises = detectors.rises.iter().flat_map(|rise| rise.rise_um);
        let dead = detectors.dead.iter().map(|dead| dead.detector as f64);
        let keys = [
            ("radius_mm", detectors.radius_mm, 1.0..=1e3),
            ("above_mm", detectors.above_mm, 10.0..=1e3),
            ("gain_spread", detectors.gain_spread, 0.0..=0.5),
            ("zero_spread", detectors.zero_spread, 0.0..=1.0),
            ("melt_sink_um", detectors.melt_sink_um, 0.0..=500.0),
        ]
        .into_iter()
        .chain(azimuths)
        .chain(rises.map(|um| ("rises", um, 0.0..=3000.0)))
        .chain(dead.map(|number| ("dead", number, 1.0..=count)));
        require_each_within("simulate.detectors", keys)
    }
}
