//! The packets, and their layout before COBS.

use crate::DecodeError;

pub(crate) const VERSION: u8 = 1;
pub(crate) const HELLO: u8 = 1;
pub(crate) const FRAME_START: u8 = 2;
pub(crate) const SAMPLES: u8 = 3;
pub(crate) const FRAME_END: u8 = 4;
pub(crate) const SAMPLE_SETS: u8 = 5;

pub(crate) const HEADER_BYTES: usize = 4;
pub(crate) const CRC_BYTES: usize = 4;
pub(crate) const MAX_DECODED_BYTES: usize = 4096;

/// The most bytes that one packet takes on the wire, its closing zero included.
pub const MAX_WIRE_BYTES: usize = cobs::max_encoding_length(MAX_DECODED_BYTES) + 1;

/// The most samples that one packet holds.
pub const MAX_SAMPLES: usize = (MAX_DECODED_BYTES - HEADER_BYTES - 8 - CRC_BYTES) / 2;

/// The most channels that a logger may sample.
pub const MAX_CHANNELS: u8 = 4;

/// The delay between channels is in units of the time between sets over this.
pub const DELAY_STEPS: u16 = 256;

/// The bit that is set in the first sample of a scan line, where a line-sync input is wired.
pub const LINE_MARK: u16 = 1 << 15;

/// One message from the logger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet<'a> {
    /// Rises by one for each packet, sent or dropped, and wraps.
    pub sequence: u16,
    /// What it says.
    pub body: Body<'a>,
}

/// What a packet says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Body<'a> {
    /// Sent at boot, before each frame start, and each second while idle.
    Hello {
        /// Changes when the logger restarts.
        boot_id: u32,
        /// The sample rate is `timer_hz / timer_divisor`.
        timer_hz: u32,
        /// Timer ticks from one sample to the next.
        timer_divisor: u32,
        /// The ADC's resolution.
        adc_bits: u8,
        /// The firmware's name, in at most 255 bytes. A decoder stops at any invalid UTF-8.
        name: &'a str,
    },
    /// The gate input went high.
    FrameStart {
        /// 1 for the first scan after boot.
        frame: u32,
    },
    /// Consecutive samples of one frame.
    Samples {
        /// The frame that they belong to.
        frame: u32,
        /// The place of the first in its frame, counting dropped samples too.
        first_index: u32,
        /// Each a little-endian `u16`: the ADC value, and perhaps [`LINE_MARK`].
        samples: &'a [[u8; 2]],
    },
    /// The gate input went low.
    FrameEnd {
        /// The frame that ended.
        frame: u32,
        /// The samples taken, dropped ones included.
        sample_count: u32,
        /// The samples that the logger had no room for.
        dropped_samples: u32,
    },
    /// A kind that this version does not know. It can be decoded, but not encoded.
    #[non_exhaustive]
    Unknown {
        /// The header's kind byte.
        kind: u8,
    },
    /// In place of [`Self::Samples`], from a logger with several detectors. A *set* is one sample
    /// from each channel, and counts as one sample in every index, count and rate.
    SampleSets {
        /// The frame that they belong to.
        frame: u32,
        /// The place of the first set in its frame, counting dropped sets too.
        first_index: u32,
        /// From 1 to [`MAX_CHANNELS`].
        channels: u8,
        /// How long after each channel the next is sampled; see [`DELAY_STEPS`]. A whole set must be
        /// taken before the next begins.
        delay: u8,
        /// Whole sets, with fewer than [`MAX_SAMPLES`] samples in all. A [`LINE_MARK`] on any sample
        /// marks its set.
        samples: &'a [[u8; 2]],
    },
}

impl<'a> Body<'a> {
    /// [`Self::Samples`] for one channel, and [`Self::SampleSets`] for more.
    pub fn with_samples(
        frame: u32,
        first_index: u32,
        channels: u8,
        delay: u8,
        samples: &'a [[u8; 2]],
    ) -> Self {
        match channels {
            1 => Self::Samples {
                frame,
                first_index,
                samples,
            },
            _ => Self::SampleSets {
                frame,
                first_index,
                channels,
                delay,
                samples,
            },
        }
    }
}

/// Whether these are the fields of a [`Body::SampleSets`].
pub(crate) fn are_sets(channels: u8, delay: u8, samples: &[[u8; 2]]) -> bool {
    (1..=MAX_CHANNELS).contains(&channels)
        && u16::from(channels - 1) * u16::from(delay) < DELAY_STEPS
        && samples.len().is_multiple_of(channels.into())
}

impl<'a> Packet<'a> {
    /// Reads a header and body whose CRC was right.
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let mut fields = Fields(bytes);
        let [version, kind] = fields.take()?;
        if version != VERSION {
            return Err(DecodeError::Version(version));
        }
        let sequence = u16::from_le_bytes(fields.take()?);
        let body = match kind {
            HELLO => Body::Hello {
                boot_id: fields.u32()?,
                timer_hz: fields.u32()?,
                timer_divisor: fields.u32()?,
                adc_bits: u8::from_le_bytes(fields.take()?),
                name: fields.name()?,
            },
            FRAME_START => Body::FrameStart {
                frame: fields.u32()?,
            },
            SAMPLES => Body::Samples {
                frame: fields.u32()?,
                first_index: fields.u32()?,
                samples: fields.samples()?,
            },
            FRAME_END => Body::FrameEnd {
                frame: fields.u32()?,
                sample_count: fields.u32()?,
                dropped_samples: fields.u32()?,
            },
            SAMPLE_SETS => fields.sample_sets()?,
            kind => Body::Unknown { kind },
        };
        Ok(Self { sequence, body })
    }
}

/// The part of a packet that is not read yet.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let (field, rest) = self.0.split_first_chunk().ok_or(DecodeError::Body)?;
        self.0 = rest;
        Ok(*field)
    }

    fn u32(&mut self) -> Result<u32, DecodeError> {
        self.take().map(u32::from_le_bytes)
    }

    /// A bad name is no reason to lose the boot id that comes with it.
    fn name(&mut self) -> Result<&'a str, DecodeError> {
        let [length] = self.take()?;
        let name = self.0.get(..length.into()).ok_or(DecodeError::Body)?;
        Ok(name.utf8_chunks().next().map_or("", |chunk| chunk.valid()))
    }

    fn sample_sets(mut self) -> Result<Body<'a>, DecodeError> {
        let (frame, first_index, [channels, delay]) = (self.u32()?, self.u32()?, self.take()?);
        let samples = self.samples()?;
        let body = Body::SampleSets {
            frame,
            first_index,
            channels,
            delay,
            samples,
        };
        (are_sets(channels, delay, samples).then_some(body)).ok_or(DecodeError::Body)
    }

    fn samples(self) -> Result<&'a [[u8; 2]], DecodeError> {
        match self.0.as_chunks() {
            (samples, []) => Ok(samples),
            _ => Err(DecodeError::Body),
        }
    }
}
