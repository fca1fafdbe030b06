//! `[logger]`: the serial link, and how its samples are cut into frames.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Invalid, require_each_within};

/// Opening a Due's port at this rate makes it erase its firmware.
const ERASING_BAUD: u32 = 1200;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct LoggerConfig {
    /// A device's path or name, or `auto` to find the Due's native port by its USB id.
    pub port: String,
    pub format: Format,
    pub trigger: Trigger,
    /// The Due's native port ignores it.
    pub baud: u32,
    /// The ADC's resolution, unless a hello says otherwise.
    pub adc_bits: u8,
    /// The samples in a whole scan, flyback included. By default, one for each pixel and the flyback.
    pub samples_per_frame: Option<u32>,
    /// The samples at the end of each line that are taken while the beam returns.
    pub flyback_samples: f64,
    /// N, for a build that images every Nth layer.
    pub layers_per_frame: u32,
    /// A frame that gets no sample for this long is closed.
    pub frame_timeout_s: f64,
    /// Bare samples are cut into frames at pauses of this length, and not by their count.
    pub idle_gap_s: Option<f64>,
    /// The column of `text` that is the signal, from 1. With 0, every number is a sample.
    pub column: Option<usize>,
    /// The lowest and the highest bare value, if those are not 0 and the ADC's full scale.
    pub value_range: Option<[f64; 2]>,
    /// The byte order of `raw-u16`. By default, it is worked out from the samples.
    pub byte_order: Option<ByteOrder>,
}

impl Default for LoggerConfig {
    fn default() -> Self {
        Self {
            port: "auto".into(),
            format: Format::Packets,
            trigger: Trigger::Gate,
            baud: 115_200,
            adc_bits: 12,
            samples_per_frame: None,
            flyback_samples: 0.0,
            layers_per_frame: 1,
            frame_timeout_s: 5.0,
            idle_gap_s: None,
            column: None,
            value_range: None,
            byte_order: None,
        }
    }
}

/// What the logger sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// ebmon's wire protocol.
    Packets,
    /// Bare 16-bit samples.
    RawU16,
    /// Numbers in text.
    Text,
}

/// What tells an imaging scan from all else that the beam does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Trigger {
    /// The logger sends samples only during a scan.
    Gate,
    /// The logger runs all the time, and scans are found in its signal.
    Signal,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ByteOrder {
    #[default]
    Little,
    Big,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Packets => "packets",
            Self::RawU16 => "raw-u16",
            Self::Text => "text",
        })
    }
}

impl LoggerConfig {
    pub(super) fn validate(&self) -> Result<(), Invalid> {
        let refuse = |key, cause: &str| Err(Invalid::new("logger", key, cause));
        if self.port.trim().is_empty() {
            return refuse("port", "give a device, such as /dev/ttyACM0, or \"auto\"");
        }
        if self.baud == ERASING_BAUD {
            return refuse("baud", "opening a Due at 1200 baud erases its firmware");
        }
        if self.idle_gap_s.is_some() && self.format == Format::Packets {
            let cause = "packets mark their own frames; it is for \"raw-u16\" and \"text\"";
            return refuse("idle_gap_s", cause);
        }
        if self.idle_gap_s.is_some() && self.trigger == Trigger::Signal {
            return refuse(
                "idle_gap_s",
                "with trigger = \"signal\", the logger makes no pauses",
            );
        }
        if self.column.is_some() && self.format != Format::Text {
            return refuse("column", "it is for format = \"text\"");
        }
        if self.byte_order.is_some() && self.format != Format::RawU16 {
            return refuse("byte_order", "it is for format = \"raw-u16\"");
        }
        if let Some([low, high]) = self.value_range {
            if self.format == Format::Packets {
                return refuse("value_range", "it is for \"raw-u16\" and \"text\"");
            }
            if !(high - low).is_normal() || high < low {
                return refuse("value_range", "give the lowest value and then the highest");
            }
        }
        let samples_per_frame = self.samples_per_frame.map(f64::from);
        let layers_per_frame = Some(self.layers_per_frame.into());
        let keys = [
            ("baud", Some(self.baud.into()), 300.0..=1e8),
            ("adc_bits", Some(self.adc_bits.into()), 1.0..=16.0),
            ("samples_per_frame", samples_per_frame, 1.0..=5e8),
            (
                "flyback_samples",
                Some(self.flyback_samples),
                0.0..=16_384.0,
            ),
            ("layers_per_frame", layers_per_frame, 1.0..=1e3),
            ("frame_timeout_s", Some(self.frame_timeout_s), 0.05..=3600.0),
            ("idle_gap_s", self.idle_gap_s, 0.05..=3600.0),
        ];
        require_each_within("logger", keys)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refused_key(table: &str) -> Option<String> {
        let logger: LoggerConfig = toml::from_str(table).unwrap();
        logger.validate().err().map(|invalid| invalid.key)
    }

    #[test]
    fn harmful_and_senseless_values_are_refused_by_name() {
        assert_eq!(refused_key("format = 'text'\nidle_gap_s = 0.5"), None);
        for (key, value) in [
            ("baud", "1200"),
            ("port", "' '"),
            ("adc_bits", "17"),
            ("idle_gap_s", "1.0"),
            ("column", "2"),
            ("byte_order", "'big'"),
            ("value_range", "[0, 3.3]"),
            ("value_range", "[5, 0]\nformat = 'text'"),
            ("layers_per_frame", "0"),
            ("frame_timeout_s", "nan"),
        ] {
            let refused = refused_key(&format!("{key} = {value}"));
            assert_eq!(refused, Some(format!("logger.{key}")));
        }
    }
}
