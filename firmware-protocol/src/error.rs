//! The ways that encoding and decoding fail.

use core::fmt;

/// Why the bytes before a zero are no packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecodeError {
    /// There are more than a packet may have.
    TooLong,
    /// There are too few for a header and a CRC.
    TooShort,
    /// A COBS block runs past the end.
    Cobs,
    /// The CRC does not match.
    Crc,
    /// The packet is intact, and of this other protocol version.
    Version(u8),
    /// The packet is intact, and its body does not fit its kind.
    Body,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooLong => f.write_str("the packet is over 4,096 bytes long"),
            Self::TooShort => f.write_str("the packet is too short for a header and a CRC"),
            Self::Cobs => f.write_str("a COBS block runs past the packet's end"),
            Self::Crc => f.write_str("the packet's CRC does not match"),
            Self::Version(version) => write!(f, "the packet is of protocol version {version}"),
            Self::Body => f.write_str("the packet's body does not fit its kind"),
        }
    }
}

impl core::error::Error for DecodeError {}

/// How often a decoder has met each [`DecodeError`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failures {
    /// [`DecodeError::TooLong`]
    pub too_long: u64,
    /// [`DecodeError::TooShort`]
    pub too_short: u64,
    /// [`DecodeError::Cobs`]
    pub cobs: u64,
    /// [`DecodeError::Crc`]
    pub crc: u64,
    /// [`DecodeError::Version`]
    pub version: u64,
    /// [`DecodeError::Body`]
    pub body: u64,
}

impl Failures {
    pub(crate) fn count(&mut self, error: DecodeError) {
        *match error {
            DecodeError::TooLong => &mut self.too_long,
            DecodeError::TooShort => &mut self.too_short,
            DecodeError::Cobs => &mut self.cobs,
            DecodeError::Crc => &mut self.crc,
            DecodeError::Version(_) => &mut self.version,
            DecodeError::Body => &mut self.body,
        } += 1;
    }
}

/// Why a packet was not encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncodeError {
    /// It has over [`MAX_SAMPLES`](crate::MAX_SAMPLES) samples, or a name of over 255 bytes.
    TooLong,
    /// It does not fit in the buffer. [`MAX_WIRE_BYTES`](crate::MAX_WIRE_BYTES) always suffices.
    BufferTooSmall,
    /// Its kind is unknown, so its body was not kept.
    UnknownKind,
    /// Its channels, delay and samples make no whole sets.
    Sets,
}

impl fmt::Display for EncodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooLong => "the packet has over 2,040 samples, or a name of over 255 bytes",
            Self::BufferTooSmall => "the packet does not fit in the buffer",
            Self::UnknownKind => "a packet of an unknown kind cannot be encoded",
            Self::Sets => "the channels, delay and samples make no whole sets",
        })
    }
}

impl core::error::Error for EncodeError {}
