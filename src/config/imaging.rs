//! `[imaging]`: the scan's geometry, and how a frame becomes a binary image.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{IgnoredRegion, Invalid, require_each_within, require_within};
use crate::raster::{Bitmap, Grid};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ImagingConfig {
    /// What a layer's one scan covers.
    pub fov_mm: Option<[f64; 4]>,
    /// In its place: what each of a layer's scans covers, in their order.
    #[serde(default)]
    pub fields_mm: Vec<[f64; 4]>,
    /// Of each scan.
    pub size_px: [usize; 2],
    #[serde(default)]
    pub raster: Raster,
    #[serde(default)]
    pub method: Method,
    #[serde(default = "default_median_radius_px")]
    pub median_radius_px: f64,
    #[serde(default)]
    pub equalise: Equalise,
    #[serde(default)]
    pub threshold: Threshold,
    #[serde(default)]
    pub polarity: Polarity,
    #[serde(default)]
    pub registration: RegistrationLimits,
    #[serde(default)]
    pub ignore: Vec<IgnoredRegion>,
}

fn default_median_radius_px() -> f64 {
    2.0
}

impl ImagingConfig {
    /// A larger median filter would take longer than all the rest of the pipeline.
    pub const MAX_MEDIAN_RADIUS_PX: f64 = 10.0;

    /// The default settings on `grid`.
    pub fn on(grid: Grid) -> Self {
        Self {
            fov_mm: Some(grid.fov_mm),
            fields_mm: Vec::new(),
            size_px: [grid.width, grid.height],
            raster: Raster::default(),
            method: Method::default(),
            median_radius_px: default_median_radius_px(),
            equalise: Equalise::default(),
            threshold: Threshold::default(),
            polarity: Polarity::default(),
            registration: RegistrationLimits::default(),
            ignore: Vec::new(),
        }
    }

    /// The pixels of the grid that are not judged.
    pub fn ignored(&self) -> Bitmap {
        let grid = self.grid();
        let nothing = Bitmap::empty(grid.width, grid.height);
        (self.ignore.iter()).fold(nothing, |all, region| all.or(&region.pixels(&grid)))
    }

    pub(super) fn validate(&self) -> Result<(), Invalid> {
        for (index, region) in self.ignore.iter().enumerate() {
            region.validate(format!("imaging.ignore[{index}]"))?;
        }
        self.validate_fields()?;
        if let (Method::Levelled, Threshold::Level(level)) = (self.method, self.threshold) {
            require_within("imaging.threshold", level.into(), 0.0..=255.0)?;
        }
        let radii_px = 0.0..=Self::MAX_MEDIAN_RADIUS_PX;
        require_within("imaging.median_radius_px", self.median_radius_px, radii_px)?;
        let limits = &self.registration;
        let keys = [
            ("max_shift_mm", limits.max_shift_mm, 0.0..=50.0),
            ("max_rotation_deg", limits.max_rotation_deg, 0.0..=5.0),
            ("max_scale_percent", limits.max_scale_percent, 0.0..=5.0),
        ];
        require_each_within("imaging.registration", keys)
    }
}

/// The way that the beam sweeps the bed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Raster {
    /// Every line runs left to right.
    #[default]
    Unidirectional,
    /// Every second line runs back.
    Serpentine,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Faults of the scan and shading are removed, and the frame is registered.
    #[default]
    Levelled,
    /// Median, equalise and threshold, and nothing else. It is there to be compared with.
    Papers,
}

/// ImageJ's ways to enhance contrast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Equalise {
    /// Equalise the square root of the histogram
    #[default]
    Sqrt,
    /// Equalise the histogram itself
    Classic,
    /// Stretch linearly, letting 0.3% of pixels saturate
    Stretch,
    /// Leave the values as they are
    None,
}

/// How the level between powder and melt is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Threshold {
    /// Half way between the powder and the melt that the design points out.
    #[default]
    Guided,
    /// ImageJ's default method.
    Default,
    Otsu,
    /// Solid is above this value of the equalised image.
    Level(u16),
}

impl FromStr for Threshold {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "guided" => Ok(Self::Guided),
            "default" => Ok(Self::Default),
            "otsu" => Ok(Self::Otsu),
            level => level.parse().map(Self::Level).map_err(|_| {
                format!("`{text}` is not guided, default, otsu or a level from 0 to 65535")
            }),
        }
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Guided => out.write_str("guided"),
            Self::Default => out.write_str("default"),
            Self::Otsu => out.write_str("otsu"),
            Self::Level(level) => level.fmt(out),
        }
    }
}

impl Serialize for Threshold {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Threshold {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(
            untagged,
            expecting = "expected guided, default, otsu or a level from 0 to 65535"
        )]
        enum Written {
            Level(u16),
            Name(String),
        }
        match Written::deserialize(input)? {
            Written::Level(level) => Ok(Self::Level(level)),
            Written::Name(name) => name.parse().map_err(serde::de::Error::custom),
        }
    }
}

/// How melt looks beside powder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Polarity {
    #[default]
    Bright,
    Dark,
}

impl Polarity {
    /// A sample as it would be if melt were the brighter.
    pub fn as_bright(self, value: u16, full_scale: u16) -> u16 {
        match self {
            Self::Bright => value,
            Self::Dark => full_scale.saturating_sub(value),
        }
    }
}

/// How far a frame may lie from its reference and still be moved onto it. Zeros turn that off.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct RegistrationLimits {
    /// Along each axis.
    pub max_shift_mm: f64,
    pub max_rotation_deg: f64,
    pub max_scale_percent: f64,
}

impl Default for RegistrationLimits {
    fn default() -> Self {
        Self {
            max_shift_mm: 2.0,
            max_rotation_deg: 2.0,
            max_scale_percent: 2.0,
        }
    }
}
