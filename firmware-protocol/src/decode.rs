//! Bytes to packets, however the bytes are cut into chunks and whatever lies between the packets.

use core::fmt;

use crate::packet::{CRC_BYTES, HEADER_BYTES, HELLO, MAX_DECODED_BYTES, SAMPLE_SETS, VERSION};
use crate::{DecodeError, Failures, MAX_WIRE_BYTES, Packet};

const MAX_ENCODED_BYTES: usize = MAX_WIRE_BYTES - 1;

/// Bounds the work that garbage full of false headers can cause.
const MAX_SALVAGE_TRIES: usize = 16;

/// A streaming decoder. It holds about 8 KB and allocates nothing.
#[derive(Clone)]
pub struct Decoder {
    /// The last bytes since the last zero.
    held: [u8; MAX_ENCODED_BYTES],
    held_len: usize,
    /// Whether older bytes were pushed out of `held`.
    overflowed: bool,
    decoded: [u8; MAX_ENCODED_BYTES],
    /// The length in `decoded` of a packet that was found behind the garbage just reported.
    salvaged: Option<usize>,
    failures: Failures,
}

impl Decoder {
    /// A decoder that may be fed from any place in a stream.
    pub fn new() -> Self {
        Self {
            held: [0; _],
            held_len: 0,
            overflowed: false,
            decoded: [0; _],
            salvaged: None,
            failures: Failures::default(),
        }
    }

    /// Takes bytes from the front of `input` up to the next packet or failure.
    ///
    /// Call it until it gives `None`; `input` is then empty.
    pub fn decode(&mut self, input: &mut &[u8]) -> Option<Result<Packet<'_>, DecodeError>> {
        let length = match self.salvaged.take() {
            Some(length) => Ok(length),
            None => self.unframe(input)?,
        };
        let packet = length.and_then(|length| Packet::parse(&self.decoded[..length]));
        Some(packet.inspect_err(|&error| self.failures.count(error)))
    }

    /// The failures so far.
    pub fn failures(&self) -> Failures {
        self.failures
    }

    /// Whether every byte taken so far has been answered for.
    pub fn is_between_packets(&self) -> bool {
        self.held_len == 0 && self.salvaged.is_none()
    }

    /// Decodes the bytes up to the next zero, and gives the length of their header and body.
    fn unframe(&mut self, input: &mut &[u8]) -> Option<Result<usize, DecodeError>> {
        while self.held_len == 0
            && let [0, rest @ ..] = input
        {
            *input = rest;
        }
        let Some(end) = memchr::memchr(0, input) else {
            self.hold(core::mem::take(input));
            return None;
        };
        let mut encoded = &input[..end];
        *input = &input[end + 1..];
        if self.held_len > 0 || end > MAX_ENCODED_BYTES {
            self.hold(encoded);
            encoded = &self.held[..core::mem::take(&mut self.held_len)];
        }
        let length = match core::mem::take(&mut self.overflowed) {
            true => Err(DecodeError::TooLong),
            false => unpack(encoded, &mut self.decoded),
        };
        if length.is_err() {
            self.salvaged = salvage(encoded, &mut self.decoded);
        }
        Some(length)
    }

    fn hold(&mut self, bytes: &[u8]) {
        self.overflowed |= self.held_len + bytes.len() > MAX_ENCODED_BYTES;
        let new = &bytes[bytes.len().saturating_sub(MAX_ENCODED_BYTES)..];
        let kept = self.held_len.min(MAX_ENCODED_BYTES - new.len());
        if kept < self.held_len {
            self.held
                .copy_within(self.held_len - kept..self.held_len, 0);
        }
        self.held_len = kept + new.len();
        self.held[kept..self.held_len].copy_from_slice(new);
    }
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("failures", &self.failures)
            .finish_non_exhaustive()
    }
}

/// Looks for a packet at the end of bytes that are none as a whole. A link that breaks in
/// mid-packet leaves no zero before the next one, which is often the hello of a new boot.
#[cold]
fn salvage(encoded: &[u8], decoded: &mut [u8]) -> Option<usize> {
    (0..encoded.len())
        .rev()
        .map(|start| &encoded[start..])
        .filter(|tail| matches!(tail, [3..=0xff, VERSION, HELLO..=SAMPLE_SETS, ..]))
        .take(MAX_SALVAGE_TRIES)
        .find_map(|tail| unpack(tail, decoded).ok())
}

/// Undoes COBS and checks the CRC. Gives the length of the header and body.
fn unpack(encoded: &[u8], decoded: &mut [u8]) -> Result<usize, DecodeError> {
    let length = unstuff(encoded, decoded)?;
    if length > MAX_DECODED_BYTES {
        return Err(DecodeError::TooLong);
    }
    match decoded[..length].split_last_chunk::<CRC_BYTES>() {
        Some((packet, &crc)) if packet.len() >= HEADER_BYTES => {
            let is_intact = crc32fast::hash(packet) == u32::from_le_bytes(crc);
            is_intact.then_some(packet.len()).ok_or(DecodeError::Crc)
        }
        _ => Err(DecodeError::TooShort),
    }
}

/// The `cobs` crate decodes a byte at a time, which takes longer than judging the frame does.
/// This copies a window at once, and then puts a zero in each code's place. Only a full block,
/// which no zero follows, moves what comes after it.
fn unstuff(encoded: &[u8], decoded: &mut [u8]) -> Result<usize, DecodeError> {
    /// It holds the longest block, and a copy of a fixed size needs no call.
    const WINDOW_BYTES: usize = 256;
    let (mut code_at, mut length, mut copied_to) = (0, 0, 0);
    loop {
        let (code, rest) = (usize::from(encoded[code_at]), &encoded[code_at + 1..]);
        if code > rest.len() + 1 {
            return Err(DecodeError::Cobs);
        }
        if code_at + code > copied_to {
            match rest.first_chunk::<WINDOW_BYTES>() {
                Some(window) => decoded[length..][..WINDOW_BYTES].copy_from_slice(window),
                None => decoded[length..][..rest.len()].copy_from_slice(rest),
            }
            copied_to = code_at + 1 + WINDOW_BYTES;
        }
        length += code - 1;
        code_at += code;
        if code_at == encoded.len() {
            return Ok(length);
        }
        if code == 0xff {
            copied_to = 0;
        } else {
            decoded[length] = 0;
            length += 1;
        }
    }
}
