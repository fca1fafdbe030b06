//! The accounts of a link of packets: those that are damaged, those that are missing, and restarts.

use firmware_protocol::{DecodeError, Decoder, Packet};

use super::draft::REORDER_WINDOW;
use super::hello::LoggerInfo;
use super::workspace::{Framed, Workspace};

/// Gives `take` the valid packets at the front of `bytes`, until something is framed.
pub fn decode(
    decoder: &mut Decoder,
    bytes: &mut &[u8],
    work: &mut Workspace,
    mut take: impl FnMut(Packet, &mut Workspace),
) {
    while work.framed.is_empty()
        && let Some(packet) = decoder.decode(bytes)
    {
        let counters = &mut work.counters;
        match packet {
            Ok(packet) => {
                counters.packets += 1;
                take(packet, work);
            }
            Err(DecodeError::Crc) => counters.crc_errors += 1,
            Err(DecodeError::Cobs) => counters.cobs_errors += 1,
            Err(DecodeError::TooLong | DecodeError::TooShort) => counters.length_errors += 1,
            Err(DecodeError::Version(_)) => counters.version_errors += 1,
            Err(_) => counters.body_errors += 1,
        }
    }
}

/// What a hello means.
#[derive(PartialEq)]
pub enum Greeting {
    Restart,
    /// It is the second in a row, so no scan is under way.
    Idle,
    Ordinary,
}

pub fn greeting(logger: &LoggerInfo, sequence: u16, work: &Workspace) -> Greeting {
    let memory = &work.memory;
    match &memory.logger {
        Some(last) if last.boot_id != logger.boot_id => Greeting::Restart,
        _ if memory.is_after_hello && memory.sequence != Some(sequence) => Greeting::Idle,
        _ => Greeting::Ordinary,
    }
}

/// Takes a hello, once the scan that it ends has been closed.
pub fn greet(logger: LoggerInfo, sequence: u16, work: &mut Workspace) {
    if greeting(&logger, sequence, work) == Greeting::Restart {
        work.memory.counter = Some(0);
        work.memory.packets_lost = sequence.into();
        work.memory.sequence = None;
        work.framed.push_back(Framed::Restart { sequence });
    }
    follow_sequence(sequence, work);
    work.memory.logger = Some(logger);
    work.memory.is_after_hello = true;
}

/// Counts the packets that are missing before this one. False if it has come twice, or late.
pub fn follow_sequence(sequence: u16, work: &mut Workspace) -> bool {
    if let Some(last) = work.memory.sequence {
        if last.wrapping_sub(sequence) <= REORDER_WINDOW {
            work.counters.packets_repeated += 1;
            return false;
        }
        let lost = u64::from(sequence.wrapping_sub(last) - 1);
        work.counters.packets_lost += lost;
        work.memory.packets_lost += lost;
    }
    work.memory.sequence = Some(sequence);
    true
}
