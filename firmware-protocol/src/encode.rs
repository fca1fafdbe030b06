//! Packets to bytes.

use cobs::CobsEncoder;

use crate::packet::{FRAME_END, FRAME_START, HELLO, SAMPLE_SETS, SAMPLES, VERSION, are_sets};
use crate::{Body, EncodeError, MAX_SAMPLES, Packet};

impl Packet<'_> {
    /// Writes the packet as it travels, closing zero included, and returns its length.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let write = |kind, buffer: &mut [u8], words: &[u32], rest: &[&[u8]]| {
            write(kind, self.sequence, words, rest, buffer).ok_or(EncodeError::BufferTooSmall)
        };
        match self.body {
            Body::Hello {
                boot_id,
                timer_hz,
                timer_divisor,
                adc_bits,
                name,
            } => {
                let name_len = u8::try_from(name.len()).map_err(|_| EncodeError::TooLong)?;
                let rest = [&[adc_bits, name_len], name.as_bytes()];
                write(HELLO, buffer, &[boot_id, timer_hz, timer_divisor], &rest)
            }
            Body::FrameStart { frame } => write(FRAME_START, buffer, &[frame], &[]),
            Body::Samples { samples, .. } if samples.len() > MAX_SAMPLES => {
                Err(EncodeError::TooLong)
            }
            Body::Samples {
                frame,
                first_index,
                samples,
            } => {
                let rest = [samples.as_flattened()];
                write(SAMPLES, buffer, &[frame, first_index], &rest)
            }
            Body::FrameEnd {
                frame,
                sample_count,
                dropped_samples,
            } => {
                let words = [frame, sample_count, dropped_samples];
                write(FRAME_END, buffer, &words, &[])
            }
            Body::SampleSets { samples, .. } if samples.len() >= MAX_SAMPLES => {
                Err(EncodeError::TooLong)
            }
            Body::SampleSets {
                frame,
                first_index,
                channels,
                delay,
                samples,
            } if are_sets(channels, delay, samples) => {
                let rest = [&[channels, delay], samples.as_flattened()];
                write(SAMPLE_SETS, buffer, &[frame, first_index], &rest)
            }
            Body::SampleSets { .. } => Err(EncodeError::Sets),
            Body::Unknown { .. } => Err(EncodeError::UnknownKind),
        }
    }
}

/// Every body is some 32-bit `words` and then the `rest`. `None` if the buffer is too small.
fn write(
    kind: u8,
    sequence: u16,
    words: &[u32],
    rest: &[&[u8]],
    buffer: &mut [u8],
) -> Option<usize> {
    let mut crc = crc32fast::Hasher::new();
    let mut cobs = CobsEncoder::new(buffer);
    let mut put = |bytes: &[u8]| {
        crc.update(bytes);
        cobs.push(bytes).ok()
    };
    put(&[VERSION, kind])?;
    put(&sequence.to_le_bytes())?;
    words.iter().try_for_each(|word| put(&word.to_le_bytes()))?;
    rest.iter().try_for_each(|bytes| put(bytes))?;
    cobs.push(&crc.finalize().to_le_bytes()).ok()?;
    let length = cobs.finalize();
    *buffer.get_mut(length)? = 0;
    Some(length + 1)
}
