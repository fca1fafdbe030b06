//! Scans from a logger that has no gate: what the finder makes of its samples, in any format.

use firmware_protocol::{Body, Decoder, Packet};

use super::framer::{Framer, OpenScan};
use super::hello::{self, LoggerInfo};
use super::link::{self, Greeting};
use super::workspace::{Framed, Workspace};
use crate::acquire::Notice;
use crate::acquire::channels::Sets;
use crate::acquire::coding::Coding;
use crate::acquire::locate::{Finder, Located};

/// A hole of this share of a scan may leave too little of one to be recognised.
const HIDING_SHARE: f64 = 0.75;

/// Cuts scans out of the samples. It has a finder from the first sample until it is closed.
#[derive(Default)]
pub struct SignalCutter(Option<Box<Finder>>);

impl SignalCutter {
    /// Takes samples that come `lost` samples after the last.
    pub fn put(&mut self, lost: usize, sets: Sets, coding: Coding, work: &mut Workspace) {
        let nominal = work.settings.nominal_samples();
        let may_hide_a_scan = lost as f64 >= HIDING_SHARE * nominal as f64;
        if lost > nominal {
            self.close(work);
        }
        if may_hide_a_scan {
            work.want_last(sets.count() + 1);
            work.framed.push_back(Framed::Notice(Notice::StreamGap));
        }
        let lost = if self.0.is_some() { lost } else { 0 };
        let finder =
            (self.0).get_or_insert_with(|| Box::new(Finder::new(coding, work.memory.precedent)));
        finder.put(lost, sets, &work.settings);
        if let Some((samples, start)) = finder.open_picture() {
            work.want_last(samples.extent().saturating_sub(start));
        }
        pass_on(finder, work);
    }

    pub fn close(&mut self, work: &mut Workspace) {
        if let Some(mut finder) = self.0.take() {
            finder.close(&work.settings);
            pass_on(&mut finder, work);
        }
    }

    pub fn open_scan(&self) -> Option<OpenScan<'_>> {
        let (scan, start) = self.0.as_ref()?.open_picture()?;
        let label = None;
        Some(OpenScan { scan, start, label })
    }

    pub fn is_at_rest(&self) -> bool {
        self.0.is_none()
    }
}

fn pass_on(finder: &mut Finder, work: &mut Workspace) {
    work.memory.precedent = finder.precedent;
    for (located, reach) in finder.located.drain(..) {
        work.want_last(reach);
        let is_rest_due = std::mem::take(&mut work.memory.samples_owed) > 0;
        match located {
            Located::Scan(scan) => work.framed.push_back(Framed::Scan(scan, None)),
            Located::Doubtful => work.framed.push_back(Framed::Notice(Notice::DoubtfulScan)),
            // A scan that a broken link cut in two is one layer.
            Located::Fragment { is_head_cut, .. } if is_head_cut && is_rest_due => {}
            Located::Fragment {
                samples,
                is_tail_cut,
                ..
            } => {
                let expected = work.settings.nominal_samples();
                if is_tail_cut {
                    work.memory.samples_owed = expected.saturating_sub(samples);
                }
                let reason = format!(
                    "the signal shows {samples} samples of a picture, but no whole scan of about \
                     {expected} with a clear start and end"
                );
                work.framed
                    .extend([Framed::Notice(Notice::PartialScan), Framed::Spoilt(reason)]);
            }
        }
    }
}

/// Reads packets whose frames follow on from one another, or are one endless frame.
#[derive(Default)]
pub struct FreePacketFramer {
    decoder: Decoder,
    stream: FreeStream,
}

#[derive(Default)]
struct FreeStream {
    cutter: SignalCutter,
    /// The frame and the index of the sample that is due.
    due: Option<(u32, u32)>,
    /// The count of the last frame that ended.
    frame_samples: u32,
}

impl Framer for FreePacketFramer {
    fn feed(&mut self, bytes: &mut &[u8], work: &mut Workspace) {
        link::decode(&mut self.decoder, bytes, work, |packet, work| {
            self.stream.take(packet, work)
        });
    }

    fn close(&mut self, work: &mut Workspace) {
        std::mem::take(&mut self.stream).cutter.close(work);
    }

    fn open_scan(&self) -> Option<OpenScan<'_>> {
        self.stream.cutter.open_scan()
    }

    fn is_waiting(&self) -> bool {
        !self.stream.cutter.is_at_rest()
    }

    fn is_at_rest(&self) -> bool {
        !self.is_waiting() && self.decoder.is_between_packets()
    }
}

impl FreeStream {
    fn take(&mut self, Packet { sequence, body }: Packet, work: &mut Workspace) {
        if let Some(logger) = LoggerInfo::of(body) {
            if link::greeting(&logger, sequence, work) == Greeting::Restart {
                work.want_last(1);
                std::mem::take(self).cutter.close(work);
            }
            return link::greet(logger, sequence, work);
        }
        if !link::follow_sequence(sequence, work) {
            return;
        }
        if let Some((frame, first_index, sets)) = Sets::of(body) {
            work.counters.samples += sets.count() as u64;
            let lost = self.lost_before(frame, first_index);
            self.due = Some((frame, first_index.wrapping_add(sets.count() as u32)));
            let logger = work.memory.logger.as_ref();
            let coding = hello::packet_coding(logger, work.settings.logger.adc_bits);
            return self.cutter.put(lost, sets, coding, work);
        }
        match body {
            Body::FrameEnd {
                sample_count,
                dropped_samples,
                ..
            } if self.due.is_some() => {
                self.frame_samples = sample_count;
                work.counters.samples_dropped += u64::from(dropped_samples);
            }
            Body::FrameStart { .. } | Body::FrameEnd { .. } => {}
            _ => work.counters.packets_unknown += 1,
        }
    }

    /// A frame or an index that goes back counts as a hole of unknown size, and so as a huge one.
    fn lost_before(&self, frame: u32, first_index: u32) -> usize {
        let Some((due_frame, due_index)) = self.due else {
            return 0;
        };
        let frames = frame.wrapping_sub(due_frame);
        let passed = frames.saturating_mul(self.frame_samples.max(due_index));
        passed.saturating_add(first_index).wrapping_sub(due_index) as usize
    }
}
