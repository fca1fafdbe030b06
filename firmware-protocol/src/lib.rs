//! The wire protocol between ebmon and its sample logger: packets to bytes and back.
//!
//! A packet travels as `COBS(header + body + CRC-32)` and one zero. COBS keeps zeros out of the
//! rest, so a reader that joins late or meets garbage finds its place again.
//!
//! ```
//! use firmware_protocol::{Body, Decoder, MAX_WIRE_BYTES, Packet};
//!
//! let sent = Packet { sequence: 1, body: Body::FrameStart { frame: 1 } };
//! let mut buffer = [0; MAX_WIRE_BYTES];
//! let length = sent.encode(&mut buffer).unwrap();
//!
//! let mut decoder = Decoder::new();
//! assert_eq!(decoder.decode(&mut &buffer[..3]), None);
//! assert_eq!(decoder.decode(&mut &buffer[3..length]), Some(Ok(sent)));
//! ```
#![no_std]
#![warn(missing_docs)]

mod decode;
mod encode;
mod error;
mod packet;

pub use decode::Decoder;
pub use error::{DecodeError, EncodeError, Failures};
pub use packet::{Body, DELAY_STEPS, LINE_MARK, MAX_CHANNELS, MAX_SAMPLES, MAX_WIRE_BYTES, Packet};
