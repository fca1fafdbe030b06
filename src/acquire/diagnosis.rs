//! Says why a stream gives no scan, and what it more likely is.

use firmware_protocol::{DecodeError, Decoder};

use super::Assembler;
use crate::config::Format;

/// Why a stream cannot be read as configured. It completes a sentence about the stream.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Unreadable(String);

/// Refuses a stream that would be misread: any bytes pass for `raw-u16`. `head` is its beginning.
pub fn check_format(head: &[u8], format: Format) -> Result<(), Unreadable> {
    match likely_format(head) {
        Some(likely @ (Format::Packets | Format::Text))
            if likely != format && format != Format::Packets =>
        {
            Err(Unreadable(format!("is not {format}; {}", advice(likely))))
        }
        _ => Ok(()),
    }
}

/// Refuses a stream that has given `assembler` no layer. `head` is its beginning.
pub fn diagnose(head: &[u8], assembler: &Assembler) -> Result<(), Unreadable> {
    let counters = assembler.counters();
    let format = assembler.settings().logger.format;
    let guess = || guess(head, format);
    Err(Unreadable(match format {
        _ if counters.frames + counters.frames_lost > 0 => return Ok(()),
        _ if counters.bytes == 0 => "is empty: it has no valid packet and no sample".into(),
        Format::Packets if counters.packets == 0 => format!("has no valid packet; {}", guess()),
        _ if assembler.settings().runs_free() && counters.samples > 0 => format!(
            "has {} samples, and no imaging scan was found among them; a scan must last within 10% \
             of {} samples, which imaging.size_px or logger.samples_per_frame gives",
            counters.samples,
            assembler.settings().nominal_samples()
        ),
        Format::Packets => format!(
            "has {} valid packets, but no scan; the logger's gate input may never have gone high",
            counters.packets
        ),
        _ if counters.samples == 0 => format!("has no {format} sample; {}", guess()),
        _ => format!(
            "has only {} samples, and a scan has {}",
            counters.samples,
            assembler.settings().nominal_samples()
        ),
    }))
}

fn guess(head: &[u8], configured: Format) -> String {
    const IMAGES: [&[u8]; 4] = [b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*"];
    const ARCHIVES: [&[u8]; 4] = [b"\x1f\x8b", b"PK\x03\x04", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ"];
    let is_any = |signatures: [&[u8]; 4]| signatures.iter().any(|start| head.starts_with(start));
    let other_version = packets(head).find_map(|packet| match packet {
        Err(DecodeError::Version(version)) => Some(version),
        _ => None,
    });
    if is_any(IMAGES) {
        "it looks like an image, which `ebmon inspect` reads".into()
    } else if is_any(ARCHIVES) {
        "it looks compressed, and must be unpacked first".into()
    } else if let Some(version) = other_version {
        format!("its packets are of protocol version {version}, and this ebmon reads version 1")
    } else if let Some(likely) = likely_format(head).filter(|&likely| likely != configured) {
        advice(likely)
    } else {
        "it is in no known format (logger.format is one of \"packets\", \"raw-u16\" and \"text\"), \
         or was read at the wrong baud rate, or from a port that was not in raw mode"
            .into()
    }
}

fn advice(likely: Format) -> String {
    let looks = match likely {
        Format::Packets => "packets",
        Format::RawU16 => "bare 16-bit samples",
        Format::Text => "decimal numbers in text",
    };
    format!("it looks like {looks}, so try format = \"{likely}\" under [logger]")
}

fn likely_format(head: &[u8]) -> Option<Format> {
    if packets(head).any(|packet| packet.is_ok()) {
        Some(Format::Packets)
    } else if is_written_numbers(head) {
        Some(Format::Text)
    } else {
        is_16_bit_samples(head).then_some(Format::RawU16)
    }
}

fn packets(mut bytes: &[u8]) -> impl Iterator<Item = Result<(), DecodeError>> {
    let mut decoder = Decoder::new();
    std::iter::from_fn(move || Some(decoder.decode(&mut bytes)?.map(|_| ())))
}

fn is_written_numbers(head: &[u8]) -> bool {
    let count = |kind: &[u8]| head.iter().filter(|byte| kind.contains(byte)).count();
    let digits = count(b"0123456789");
    let partings = count(b"\n").max(count(b"\r")) + count(b",;");
    // Steady 16-bit samples can be a digit and a line feed each, so one digit a line is too few.
    (digits + count(b"\r\n \t.,;-e\0")) * 10 > head.len() * 9
        && (partings * 3 / 2 + 1..partings * 16).contains(&digits)
}

/// In samples, every second byte is a high one, which changes far less than the low ones do.
fn is_16_bit_samples(head: &[u8]) -> bool {
    let change = |first: usize| -> usize {
        let steps = head.windows(3).skip(first).step_by(2);
        steps
            .map(|bytes| usize::from(bytes[0].abs_diff(bytes[2])))
            .sum()
    };
    let (even, odd) = (change(0), change(1));
    head.len() >= 16 && even.min(odd) * 4 <= even.max(odd)
}
