//! Gathers packets into scans.
//!
//! A valid CRC does not make a packet true. One with a new frame counter begins a *candidate*, which
//! closes the open scan only when more packets bear it out, so a stray packet costs no layer.

use firmware_protocol::{Decoder, Packet};

use super::draft::{Draft, Piece};
use super::framer::{Framer, OpenScan};
use super::hello::LoggerInfo;
use super::label::is_shortly_after;
use super::link::{self, Greeting, follow_sequence};
use super::workspace::Workspace;

/// The packets that must agree on a counter other than the one that is due.
const MIN_PACKETS_OF_UNEXPECTED_FRAME: u64 = 8;

#[derive(Default)]
pub struct PacketFramer {
    decoder: Decoder,
    drafts: Drafts,
}

impl Framer for PacketFramer {
    fn feed(&mut self, bytes: &mut &[u8], work: &mut Workspace) {
        link::decode(&mut self.decoder, bytes, work, |packet, work| {
            self.drafts.take(packet, work)
        });
    }

    fn close(&mut self, work: &mut Workspace) {
        self.drafts.close(work);
    }

    fn open_scan(&self) -> Option<OpenScan<'_>> {
        let draft = self.drafts.open.as_ref();
        let draft = draft.or(self.drafts.candidate.as_ref())?;
        Some(OpenScan {
            scan: &draft.scan,
            start: 0,
            label: Some(&draft.label),
        })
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
    fn take(&mut self, Packet { sequence, body }: Packet, work: &mut Workspace) {
        if let Some(open) = &mut self.open {
            open.next_sequence.get_or_insert(sequence);
        }
        if let Some((counter, piece)) = Piece::of(body) {
            follow_sequence(sequence, work);
            if let Piece::Samples { sets, .. } = piece {
                work.counters.samples += sets.count() as u64;
            }
            let is_placed = piece.reach() <= work.settings.max_samples()
                && self.place(counter, sequence, piece, work);
            work.counters.packets_absurd += u64::from(!is_placed);
            work.memory.is_after_hello = false;
        } else if let Some(logger) = LoggerInfo::of(body) {
            // After a restart or an idle second, a scan that is still open has lost its end.
            if link::greeting(&logger, sequence, work) != Greeting::Ordinary {
                self.close(work);
            }
            link::greet(logger, sequence, work);
        } else {
            follow_sequence(sequence, work);
            work.counters.packets_unknown += 1;
        }
    }

    /// Adds a piece to the scan that it belongs to. False if it is absurd.
    fn place(&mut self, counter: u32, sequence: u16, piece: Piece, work: &mut Workspace) -> bool {
        // If the open scan goes on after a new start, that start was a copy or a stray.
        if let (Some(open), Some(candidate)) = (&self.open, &self.candidate)
            && candidate.scan.extent() == 0
            && open.is_continued_by(counter, piece)
        {
            self.drop_candidate(work);
        }
        let owns = |draft: &&mut Draft| draft.owns(counter, sequence, piece);
        let is_added = if let Some(candidate) = self.candidate.as_mut().filter(owns) {
            candidate.add(sequence, piece)
        } else if let Some(open) = self.open.as_mut().filter(owns) {
            work.memory.packets_lost = 0;
            let is_added = open.add(sequence, piece);
            self.drop_candidate(work);
            is_added
        } else {
            self.begin_candidate(counter, sequence, work)
                .add(sequence, piece)
        };
        if self.is_candidate_borne_out(work) {
            self.promote_candidate(work);
        }
        if let Some(ended) = self.open.take_if(|open| open.has_ended()) {
            ended.close(work);
        }
        is_added
    }

    fn begin_candidate(&mut self, counter: u32, sequence: u16, work: &mut Workspace) -> &mut Draft {
        // A candidate with too few packets is still real if its counter lies between the last scan's
        // and this one.
        let last = self.last_counter(work);
        let is_borne_out = self.candidate.as_ref().is_some_and(|candidate| {
            let between = candidate.label.counter;
            let could_be_first = (1..counter).contains(&between);
            is_shortly_after(between, counter)
                && last.map_or(could_be_first, |last| is_shortly_after(last, between))
        });
        match is_borne_out {
            true => self.promote_candidate(work),
            false => self.drop_candidate(work),
        }
        self.candidate.insert(Draft::new(counter, sequence, work))
    }

    fn last_counter(&self, work: &Workspace) -> Option<u32> {
        let open = self.open.as_ref().map(|open| open.label.counter);
        open.or(work.memory.counter)
    }

    /// Whether there is a candidate, and it has the very counter that is due.
    fn is_candidate_due(&self, work: &Workspace) -> bool {
        let due = self.last_counter(work).unwrap_or(0).wrapping_add(1);
        self.candidate
            .as_ref()
            .is_some_and(|candidate| candidate.label.counter == due)
    }

    fn is_candidate_borne_out(&self, work: &Workspace) -> bool {
        self.candidate.as_ref().is_some_and(|candidate| {
            let is_large = candidate.scan.count() * 2 >= work.settings.nominal_samples();
            candidate.packets >= MIN_PACKETS_OF_UNEXPECTED_FRAME
                || candidate.packets >= 2 && (is_large || self.is_candidate_due(work))
        })
    }

    fn promote_candidate(&mut self, work: &mut Workspace) {
        work.memory.packets_lost = 0;
        if let Some(open) = std::mem::replace(&mut self.open, self.candidate.take()) {
            open.close(work);
        }
    }

    fn drop_candidate(&mut self, work: &mut Workspace) {
        if let Some(stray) = self.candidate.take() {
            // A latecomer of the last scan is already counted as out of order.
            if Some(stray.label.counter) != work.memory.counter {
                work.counters.packets_absurd += stray.packets;
            }
            work.spare_buffer = stray.scan.into_buffer();
        }
    }

    fn close(&mut self, work: &mut Workspace) {
        match self.is_candidate_due(work) {
            true => self.promote_candidate(work),
            false => self.drop_candidate(work),
        }
        if let Some(open) = self.open.take() {
            open.close(work);
        }
    }
}
