//! What a logger says of itself.

use firmware_protocol::{Body, LINE_MARK};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::acquire::coding::Coding;

/// What the logger's last hello said.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, ToSchema)]
pub struct LoggerInfo {
    /// The firmware's name.
    pub name: String,
    /// Changes when the logger restarts.
    pub boot_id: u32,
    /// Null if the hello's timer figures make no rate.
    pub sample_rate_hz: Option<f64>,
    pub adc_bits: u8,
}

impl LoggerInfo {
    /// `None` unless `body` is a hello.
    pub(super) fn of(body: Body) -> Option<Self> {
        let Body::Hello {
            boot_id,
            timer_hz,
            timer_divisor,
            adc_bits,
            name,
        } = body
        else {
            return None;
        };
        let rate_hz = f64::from(timer_hz) / f64::from(timer_divisor);
        Some(Self {
            name: name.replace(char::is_control, " "),
            boot_id,
            sample_rate_hz: rate_hz.is_normal().then_some(rate_hz),
            adc_bits,
        })
    }
}

/// How a packet's samples are read. The hello's `adc_bits` counts unless it is absurd.
pub fn packet_coding(logger: Option<&LoggerInfo>, configured_bits: u8) -> Coding {
    let stated = logger.map(|logger| logger.adc_bits);
    let bits = stated.filter(|bits| (1..=16).contains(bits));
    let full_scale = (1 << bits.unwrap_or(configured_bits).min(15)) - 1_u16;
    Coding {
        // A value too large for its ADC then shows as saturation, and does not wrap round.
        value_mask: full_scale.max(0x0fff),
        full_scale,
        line_mark: LINE_MARK,
    }
}
