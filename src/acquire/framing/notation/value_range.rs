//! Turns the numbers that a logger writes into counts from 0.

use serde::{Deserialize, Serialize};

use crate::acquire::coding::Coding;

/// Above any ADC's range in volts, and 0.3 mV a count over 16 bits.
const MAX_VOLTS: f64 = 10.24;
/// Smaller fractions than this are amperes or the like.
const MIN_VOLTS: f64 = 0.01;
/// The room for values of no usual range, as a multiple of the largest so far.
const HEADROOM: f64 = 8.0;
/// A range at least this wide is in counts already: that of 6 bits.
const MIN_COUNTS: f64 = 63.0;

/// The lowest and the highest number that the logger can write.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct ValueRange(pub [f64; 2]);

impl ValueRange {
    pub fn of_adc(bits: u8) -> Self {
        Self([0.0, f64::from(u16::MAX >> (16 - bits))])
    }

    /// A range with room for much more than `values`: too wide a one only hides saturation.
    pub fn guess(values: &[f64], adc_bits: u8) -> Self {
        let lowest = values.iter().copied().fold(0.0, f64::min);
        let size = values.iter().map(|value| value.abs()).fold(0.0, f64::max);
        let has_fractions = values.iter().any(|value| value.fract() != 0.0);
        if has_fractions && size <= MAX_VOLTS {
            let top = if size < MIN_VOLTS {
                HEADROOM * size
            } else {
                MAX_VOLTS
            };
            return Self([-top, top]);
        }
        let signed = Self([i16::MIN.into(), i16::MAX.into()]);
        let fits = |range: &Self| range.0[0] <= lowest && size <= range.0[1];
        let usual = [Self::of_adc(adc_bits), Self::of_adc(16), signed];
        let wide = (HEADROOM * size).min(f64::MAX / 4.0);
        usual.into_iter().find(fits).unwrap_or(Self([-wide, wide]))
    }

    fn span(self) -> f64 {
        self.0[1] - self.0[0]
    }

    pub fn coding(self) -> Coding {
        let is_in_counts = (MIN_COUNTS..=u16::MAX.into()).contains(&self.span());
        Coding {
            value_mask: u16::MAX,
            full_scale: if is_in_counts {
                self.span() as u16
            } else {
                u16::MAX
            },
            line_mark: 0,
        }
    }

    pub fn contains(self, value: f64) -> bool {
        (self.0[0]..=self.0[1]).contains(&value)
    }

    /// The function from a number to its count, as a little-endian word.
    pub fn converter(self) -> impl Fn(f64) -> [u8; 2] {
        let gain = f64::from(self.coding().full_scale) / self.span();
        move |value| (((value - self.0[0]) * gain + 0.5) as u16).to_le_bytes()
    }
}
