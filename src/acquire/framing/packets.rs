//! Gathers packets into scans.
//!
//! A valid CRC does not make a packet true. One with a new frame counter begins a *candidate*, which
//! closes the open scan only when more packets bear it out, so a stray packet costs no layer.

use firmware_protocol::{Body, DecodeError, Decoder, Packet};

use super::draft::{Draft, Piece, REORDER_WINDOW};
use super::{Bench, Framed, Framer, Label, LoggerInfo};
use crate::acquire::numbering::is_shortly_after;
use crate::acquire::scan::Scan;

/// The packets that must agree on a counter that is far from the last.
const PACKETS_FOR_A_LEAP: u64 = 8;

#[derive(Default)]
pub struct PacketFramer {
    decoder: Decoder,
    drafts: Drafts,
}

impl Framer for PacketFramer {
    fn feed(&mut self, bytes: &mut &[u8], bench: &mut Bench) {
        while bench.framed.is_empty()
            && let Some(packet) = self.decoder.decode(bytes)
        {
            let counters = &mut bench.counters;
            match packet {
                Ok(packet) => self.drafts.take(packet, bench),
                Err(DecodeError::Crc) => counters.crc_errors += 1,
                Err(DecodeError::Cobs) => counters.cobs_errors += 1,
                Err(DecodeError::TooLong | DecodeError::TooShort) => counters.length_errors += 1,
                Err(DecodeError::Version(_)) => counters.version_errors += 1,
                Err(_) => counters.body_errors += 1,
            }
        }
    }

    fn close(&mut self, bench: &mut Bench) {
        self.drafts.close(bench);
    }

    fn open_scan(&self) -> Option<(&Scan, Option<&Label>)> {
        let draft = self.drafts.open.as_ref();
        let draft = draft.or(self.drafts.candidate.as_ref())?;
        Some((&draft.scan, Some(&draft.label)))
    }

    fn is_waiting(&self) -> bool {
        self.open_scan().is_some()
    }

    fn is_at_rest(&self) -> bool {
        !self.is_waiting() && self.decoder.is_between_packets()
    }
}

#[derive(Default)]
struct Drafts {
    open: Option<Draft>,
    candidate: Option<Draft>,
}

impl Drafts {
    fn take(&mut self, Packet { sequence, body }: Packet, bench: &mut Bench) {
        bench.counters.packets += 1;
        if let Some(open) = &mut self.open {
            open.next_sequence.get_or_insert(sequence);
        }
        let (counter, piece) = match body {
            Body::Hello {
                boot_id,
                timer_hz,
                timer_divisor,
                adc_bits,
                name,
            } => {
                let rate_hz = f64::from(timer_hz) / f64::from(timer_divisor);
                let logger = LoggerInfo {
                    name: name.replace(char::is_control, " "),
                    boot_id,
                    sample_rate_hz: rate_hz.is_normal().then_some(rate_hz),
                    adc_bits,
                };
                return self.greet(logger, sequence, bench);
            }
            Body::FrameStart { frame } => (frame, Piece::Start),
            Body::Samples {
                frame,
                first_index,
                samples: words,
            } => {
                let first_index = first_index as usize;
                bench.counters.samples += words.len() as u64;
                (frame, Piece::Samples { first_index, words })
            }
            Body::FrameEnd {
                frame,
                sample_count,
                dropped_samples,
            } => {
                let sample_count = sample_count as usize;
                let end = Piece::End {
                    sample_count,
                    dropped_samples,
                };
                (frame, end)
            }
            _ => {
                follow_sequence(sequence, bench);
                bench.counters.packets_unknown += 1;
                return;
            }
        };
        follow_sequence(sequence, bench);
        if !self.place(counter, sequence, piece, bench) {
            bench.counters.packets_absurd += 1;
        }
        bench.memory.is_after_hello = false;
    }

    fn greet(&mut self, logger: LoggerInfo, sequence: u16, bench: &mut Bench) {
        let boot_id = logger.boot_id;
        let last_boot_id = bench.memory.logger.as_ref().map(|logger| logger.boot_id);
        let is_restart = last_boot_id.is_some_and(|last| last != boot_id);
        // A second hello in a row means that the logger is idle, so the scan's end was lost.
        let is_idle = bench.memory.is_after_hello && bench.memory.sequence != Some(sequence);
        if is_restart || is_idle {
            self.close(bench);
        }
        if is_restart {
            bench.memory.counter = Some(0);
            bench.memory.packets_lost = sequence.into();
            bench.memory.sequence = None;
            bench.framed.push_back(Framed::Restart { sequence });
        }
        follow_sequence(sequence, bench);
        bench.memory.logger = Some(logger);
        bench.memory.is_after_hello = true;
    }

    /// Adds a piece to the scan that it belongs to. False if it is absurd.
    fn place(&mut self, counter: u32, sequence: u16, piece: Piece, bench: &mut Bench) -> bool {
        let reach = match piece {
            Piece::Start => 0,
            Piece::Samples { first_index, words } => first_index.saturating_add(words.len()),
            Piece::End { sample_count, .. } => sample_count,
        };
        if reach > bench.settings.max_samples() {
            return false;
        }
        // A start that the open scan carries on past was a copy or a stray.
        if let (Some(open), Some(candidate)) = (&self.open, &self.candidate)
            && candidate.scan.extent() == 0
            && open.is_continued_by(counter, piece)
        {
            self.drop_candidate(bench);
        }
        let owns = |draft: &&mut Draft| draft.owns(counter, sequence, piece);
        let is_added = if let Some(candidate) = self.candidate.as_mut().filter(owns) {
            candidate.add(sequence, piece)
        } else if let Some(open) = self.open.as_mut().filter(owns) {
            bench.memory.packets_lost = 0;
            let is_added = open.add(sequence, piece);
            self.drop_candidate(bench);
            is_added
        } else {
            self.begin_candidate(counter, sequence, bench)
                .add(sequence, piece)
        };
        if self.is_candidate_borne_out(bench) {
            self.promote_candidate(bench);
        }
        if let Some(ended) = self.open.take_if(|open| open.has_ended()) {
            ended.close(bench);
        }
        is_added
    }

    fn begin_candidate(&mut self, counter: u32, sequence: u16, bench: &mut Bench) -> &mut Draft {
        // The one packet that is left of a scan is borne out by the scan that follows it.
        match self.near_candidate(bench) {
            Some(last) if is_shortly_after(last.label.counter, counter) => {
                self.promote_candidate(bench);
            }
            _ => self.drop_candidate(bench),
        }
        self.candidate.insert(Draft::new(counter, sequence, bench))
    }

    fn last_counter(&self, bench: &Bench) -> Option<u32> {
        let open = self.open.as_ref().map(|open| open.label.counter);
        open.or(bench.memory.counter)
    }

    /// The candidate, if its counter is no surprise.
    fn near_candidate(&self, bench: &Bench) -> Option<&Draft> {
        self.candidate.as_ref().filter(|candidate| {
            let last = self.last_counter(bench);
            last.is_none_or(|last| is_shortly_after(last, candidate.label.counter))
        })
    }

    fn is_candidate_borne_out(&self, bench: &Bench) -> bool {
        self.candidate.as_ref().is_some_and(|candidate| {
            let is_near = self.near_candidate(bench).is_some();
            candidate.packets >= if is_near { 2 } else { PACKETS_FOR_A_LEAP }
                || candidate.packets >= 2
                    && candidate.scan.count() * 2 >= bench.settings.nominal_samples()
        })
    }

    fn promote_candidate(&mut self, bench: &mut Bench) {
        bench.memory.packets_lost = 0;
        if let Some(open) = std::mem::replace(&mut self.open, self.candidate.take()) {
            open.close(bench);
        }
    }

    fn drop_candidate(&mut self, bench: &mut Bench) {
        if let Some(stray) = self.candidate.take() {
            // A latecomer of the last scan is already counted as out of order.
            if Some(stray.label.counter) != bench.memory.counter {
                bench.counters.packets_absurd += stray.packets;
            }
            bench.spare_buffer = stray.scan.into_buffer();
        }
    }

    fn close(&mut self, bench: &mut Bench) {
        let next = self.last_counter(bench).map(|last| last.wrapping_add(1));
        match &self.candidate {
            Some(lone) if next.is_none_or(|next| next == lone.label.counter) => {
                self.promote_candidate(bench);
            }
            _ => self.drop_candidate(bench),
        }
        if let Some(open) = self.open.take() {
            open.close(bench);
        }
    }
}

/// Counts the packets that are missing before this one.
fn follow_sequence(sequence: u16, bench: &mut Bench) {
    if let Some(last) = bench.memory.sequence {
        if last.wrapping_sub(sequence) <= REORDER_WINDOW {
            bench.counters.packets_repeated += 1;
            return;
        }
        let lost = u64::from(sequence.wrapping_sub(last) - 1);
        bench.counters.packets_lost += lost;
        bench.memory.packets_lost += lost;
    }
    bench.memory.sequence = Some(sequence);
}
