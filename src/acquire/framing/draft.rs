//! A scan whose packets are still arriving.

use firmware_protocol::Body;

use super::hello;
use super::label::Label;
use super::workspace::{Framed, Workspace};
use crate::acquire::channels::Sets;
use crate::acquire::scan::{Length, Scan};

/// How far apart in the sequence two packets may be that changed places.
pub const REORDER_WINDOW: u16 = 64;

/// The part of a frame that one packet brings.
#[derive(Clone, Copy)]
pub enum Piece<'a> {
    Start,
    Samples {
        first_index: usize,
        sets: Sets<'a>,
    },
    End {
        sample_count: usize,
        dropped_samples: u32,
    },
}

impl<'a> Piece<'a> {
    /// A packet's frame counter and its piece, if it is part of a frame.
    pub fn of(body: Body<'a>) -> Option<(u32, Self)> {
        match body {
            Body::FrameStart { frame } => Some((frame, Self::Start)),
            Body::FrameEnd {
                frame,
                sample_count,
                dropped_samples,
            } => {
                let end = Self::End {
                    sample_count: sample_count as usize,
                    dropped_samples,
                };
                Some((frame, end))
            }
            _ => Sets::of(body).map(|(frame, first_index, sets)| {
                let first_index = first_index as usize;
                (frame, Self::Samples { first_index, sets })
            }),
        }
    }

    /// The samples that its frame has at least.
    pub fn reach(self) -> usize {
        match self {
            Self::Start => 0,
            Self::Samples { first_index, sets } => first_index.saturating_add(sets.count()),
            Self::End { sample_count, .. } => sample_count,
        }
    }
}

#[derive(Debug)]
pub struct Draft {
    pub scan: Scan,
    pub label: Label,
    pub packets: u64,
    /// In samples.
    longest_packet: usize,
    /// The sequence number and the length of the packet with the highest indices.
    tail: Option<(u16, usize)>,
    /// The sequence number of the first packet after the last of this scan.
    pub next_sequence: Option<u16>,
    dropped_samples: u32,
}

impl Draft {
    pub fn new(counter: u32, sequence: u16, work: &mut Workspace) -> Self {
        let logger = work.memory.logger.as_ref();
        let coding = hello::packet_coding(logger, work.settings.logger.adc_bits);
        let has_heard_hello = logger.is_some();
        Self {
            scan: work.new_scan(coding, true),
            label: Label {
                counter,
                has_heard_hello,
                is_introduced: work.memory.is_after_hello,
                has_start: false,
                packets_lost_before: work.memory.packets_lost,
                first_sequence: sequence,
                last_sequence: sequence,
                dips: 0,
            },
            packets: 0,
            longest_packet: 0,
            tail: None,
            next_sequence: None,
            dropped_samples: 0,
        }
    }

    /// Whether a packet is part of this scan. A second start may begin another scan with the same
    /// counter, as after a restart.
    pub fn owns(&self, counter: u32, sequence: u16, piece: Piece) -> bool {
        let is_late_start = || {
            !self.label.has_start
                && self.label.first_sequence.wrapping_sub(sequence) <= REORDER_WINDOW
        };
        counter == self.label.counter
            && (!matches!(piece, Piece::Start) || self.scan.extent() == 0 || is_late_start())
    }

    /// Whether a packet follows on from what this scan has.
    pub fn is_continued_by(&self, counter: u32, piece: Piece) -> bool {
        counter == self.label.counter
            && match piece {
                Piece::Start => false,
                Piece::Samples { first_index, .. } => first_index >= self.scan.extent(),
                Piece::End { .. } => true,
            }
    }

    /// Adds a piece. False if it is an end whose count contradicts the samples.
    pub fn add(&mut self, sequence: u16, piece: Piece) -> bool {
        match piece {
            Piece::Start => self.label.has_start = true,
            Piece::Samples { first_index, sets } => {
                if first_index >= self.scan.extent() {
                    self.tail = Some((sequence, sets.count()));
                }
                self.longest_packet = self.longest_packet.max(sets.count());
                self.scan.put_sets(first_index, sets);
            }
            Piece::End {
                sample_count,
                dropped_samples,
            } => {
                // A stray packet or two may lie beyond a true end, but not the scan's own tail.
                let beyond = self.scan.count_within(sample_count..usize::MAX);
                let is_cut = self.scan.count_within(sample_count..sample_count + 1) > 0;
                if is_cut || beyond > self.scan.count() / 2 {
                    return false;
                }
                self.scan.length = Length::Stated(sample_count);
                self.dropped_samples = dropped_samples;
            }
        }
        self.packets += 1;
        self.label.last_sequence = sequence;
        self.next_sequence = None;
        true
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.scan.length, Length::Stated(_))
    }

    pub fn close(mut self, work: &mut Workspace) {
        if !self.has_ended() && self.has_its_last_samples(work.settings.nominal_samples()) {
            self.scan.length = Length::Evident;
        }
        self.scan.settle_disputes();
        work.counters.samples_dropped += u64::from(self.dropped_samples);
        work.memory.counter = Some(self.label.counter);
        let framed = Framed::Scan(self.scan, Some(self.label));
        work.framed.push_back(framed);
    }

    /// Whether only the end was lost: the last packet is a short one, or at most one packet is
    /// missing after it, or the stream stops at exactly the nominal count.
    fn has_its_last_samples(&self, nominal_samples: usize) -> bool {
        self.tail.is_some_and(|(sequence, length)| {
            length < self.longest_packet
                || match self.next_sequence {
                    Some(next) => matches!(next.wrapping_sub(sequence), 1 | 2),
                    None => self.scan.extent() == nominal_samples,
                }
        })
    }
}
