//! Turns closed scans into events in layer order, and holds back those that need the next scan.

use std::collections::VecDeque;

use super::framing::{Framed, Label, REORDER_WINDOW, Workspace, is_shortly_after};
use super::joiner::Joiner;
use super::numbering::Numbering;
use super::picture::{self, Flaw, Timing};
use super::scan::{Length, Scan};
use super::{Event, Notice, Settings};

/// A frame shorter than a scan divided by this is only a pulse on the gate.
const PULSE_DIVISOR: usize = 100;

pub struct Sequencer {
    pub numbering: Numbering,
    pub timing: Timing,
    pub events: VecDeque<Event>,
    /// The last scan's size as measured. Once that is the configured one, it is measured no more.
    pub scanned_px: Option<[usize; 2]>,
    joiner: Joiner,
    /// A scan whose counter is not believed yet.
    doubted: Option<(Scan, Label)>,
    /// A layer's scan whose end was lost before any scan showed how long a line lasts.
    untimed: Option<(u32, Scan)>,
}

impl Sequencer {
    pub fn new(numbering: Numbering, timing: Timing) -> Self {
        Self {
            numbering,
            timing,
            events: VecDeque::new(),
            scanned_px: None,
            joiner: Joiner::default(),
            doubted: None,
            untimed: None,
        }
    }

    pub fn is_at_rest(&self) -> bool {
        self.events.is_empty()
            && self.joiner.is_empty()
            && self.doubted.is_none()
            && self.untimed.is_none()
    }

    /// Whether a time-out would give a layer.
    pub fn is_waiting(&self, settings: &Settings) -> bool {
        let is_real = |(_, label): &(Scan, Label)| self.numbering.is_likely_real(label, settings);
        !self.joiner.is_empty()
            || self.untimed.is_some()
            || self.doubted.as_ref().is_some_and(is_real)
    }

    pub fn notify(&mut self, notice: Notice) {
        self.events.push_back(Event::Notice(notice));
    }

    pub fn correct(&mut self, layer: u32, work: &mut Workspace) {
        self.doubted = None;
        // A short scan that is held has ended, so the correction is not of it.
        self.release_pieces(work);
        self.abandon_layer(work);
        self.numbering.correct(layer, &work.settings);
    }

    fn abandon_layer(&mut self, work: &mut Workspace) {
        let skipped = self.numbering.abandon_layer(&work.settings);
        if !skipped.is_empty() {
            self.report_skipped(skipped, work);
        }
    }

    fn report_skipped(&mut self, layers: Vec<u32>, work: &mut Workspace) {
        self.release_untimed(work);
        let reason = match work.settings.fields {
            1 => "no scan of this layer arrived",
            _ => "no scan arrived",
        };
        for layer in layers {
            self.lose(layer, reason.into(), work);
        }
    }

    pub fn take(&mut self, framed: Framed, work: &mut Workspace) {
        match framed {
            Framed::Scan(scan, Some(label)) => {
                if !self.joiner.is_continued_by(&label) {
                    self.release_pieces(work);
                }
                if !self.joiner.hold(scan, label, &self.timing, &work.settings) {
                    self.release_pieces(work);
                }
            }
            Framed::Scan(scan, None) => self.place(scan, None, 0, work),
            Framed::Spoilt(reason) => {
                let layer = self.advance(None, 0, work);
                self.lose(layer, reason, work);
            }
            Framed::Restart { sequence } => {
                self.release_pieces(work);
                self.restart(sequence, work);
            }
            Framed::Notice(notice) => self.notify(notice),
        }
    }

    fn release_pieces(&mut self, work: &mut Workspace) {
        while let Some((scan, label)) = self.joiner.release(&self.timing, &work.settings) {
            let least = self.timing.expected_samples(&work.settings) / PULSE_DIVISOR;
            if matches!(scan.length, Length::Stated(count) if count < least) {
                self.numbering.discount(&label);
                self.notify(Notice::GatePulse);
                continue;
            }
            if label.dips > 0 {
                self.notify(Notice::GateDipped);
            }
            self.take_labelled(scan, label, work);
        }
    }

    /// Decides on what is held back, since no more is coming for now, or at all.
    pub fn settle(&mut self, is_end: bool, work: &mut Workspace) {
        self.release_pieces(work);
        let (numbering, settings) = (self.numbering, &work.settings);
        let is_real = |(_, label): &mut (Scan, Label)| numbering.is_likely_real(label, settings);
        if let Some((scan, label)) = self.doubted.take_if(is_real) {
            self.adopt(scan, label, work);
        }
        self.release_untimed(work);
        if let Some((_, Label { counter, .. })) = self.doubted.take_if(|_| is_end)
            && Some(counter) != numbering.last_counter()
        {
            let layer = self.advance(None, 0, work);
            let reason = format!("the scan's frame counter, {counter}, makes no sense");
            self.lose(layer, reason, work);
        }
        if is_end {
            self.abandon_layer(work);
        }
    }

    fn take_labelled(&mut self, scan: Scan, label: Label, work: &mut Workspace) {
        let believe =
            |this: &Self, work: &Workspace| this.numbering.missed_before(&label, &work.settings);
        if let Some((earlier, its_label)) = self.doubted.take()
            && believe(self, work).is_none()
            && is_shortly_after(its_label.counter, label.counter)
        {
            self.adopt(earlier, its_label, work);
        }
        if self.numbering.is_silent_restart(&label) {
            self.restart(label.last_sequence, work);
        }
        let (counter, last_counter) = (label.counter, self.numbering.last_counter());
        match (believe(self, work), last_counter) {
            (Some(missed), None) if counter != missed.wrapping_add(1) => {
                let layer = self.numbering.next_layer(&work.settings);
                self.notify(Notice::JoinedLate { counter, layer });
                self.place(scan, Some(&label), missed, work);
            }
            (Some(missed), _) => self.place(scan, Some(&label), missed, work),
            (None, last_counter) => {
                // The same counter again is the rest of a scan that timed out, and needs no notice.
                if let Some(last_counter) = last_counter.filter(|&last| last != counter) {
                    self.notify(Notice::DoubtfulCounter {
                        counter,
                        last_counter,
                    });
                }
                self.doubted = Some((scan, label));
            }
        }
    }

    fn restart(&mut self, sequence: u16, work: &mut Workspace) {
        work.counters.restarts += 1;
        // A doubted scan just before this hello was the new boot's, and its own hello was lost.
        let earlier = self.doubted.take().filter(|(_, label)| {
            label.could_follow_a_lost_hello()
                && sequence.wrapping_sub(label.last_sequence) <= REORDER_WINDOW
        });
        if self.numbering.restart() {
            let next_layer = self.numbering.next_layer(&work.settings);
            self.notify(Notice::Restarted { next_layer });
        }
        if let Some((scan, label)) = earlier {
            self.take_labelled(scan, label, work);
        }
    }

    fn adopt(&mut self, scan: Scan, label: Label, work: &mut Workspace) {
        let settings = &work.settings;
        let missed = self.numbering.missed_before_adopted(&label, settings);
        self.notify(Notice::CounterAdopted {
            counter: label.counter,
            layer: self.numbering.layer_after(missed, settings),
        });
        self.place(scan, Some(&label), missed, work);
        if label.could_follow_a_lost_hello() {
            self.numbering.infer_restart();
        }
    }

    /// Gives the next scan's layer, once all that comes before it has been reported.
    fn advance(&mut self, label: Option<&Label>, missed: u32, work: &mut Workspace) -> u32 {
        let place = self.numbering.advance(missed, label, &work.settings);
        self.report_skipped(place.skipped, work);
        let (layer, last_layer) = (place.layer, work.settings.last_layer);
        if place.is_first_past_the_top {
            self.notify(Notice::PastLastLayer { layer, last_layer });
        }
        layer
    }

    fn place(&mut self, scan: Scan, label: Option<&Label>, missed: u32, work: &mut Workspace) {
        if self.scanned_px != Some([work.settings.width, work.settings.height]) {
            self.scanned_px = picture::size::measure(&scan, &work.settings);
        }
        // First, since it may show how long the lines of an earlier scan were.
        let picture = picture::develop(&scan, &mut self.timing, &work.settings);
        let layer = self.advance(label, missed, work);
        match picture {
            Err(Flaw::Untimed) => self.untimed = Some((layer, scan)),
            picture => {
                self.report(layer, picture, work);
                work.spare_buffer = scan.into_buffer();
            }
        }
    }

    fn release_untimed(&mut self, work: &mut Workspace) {
        if let Some((layer, scan)) = self.untimed.take() {
            let picture = picture::develop(&scan, &mut self.timing, &work.settings);
            self.report(layer, picture, work);
        }
    }

    fn report(&mut self, layer: u32, picture: picture::Developed, work: &mut Workspace) {
        match picture {
            Ok(frame) => {
                work.counters.frames += 1;
                self.events.push_back(Event::Frame { layer, frame });
            }
            Err(flaw) => self.lose(layer, flaw.to_string(), work),
        }
    }

    fn lose(&mut self, layer: u32, reason: String, work: &mut Workspace) {
        work.counters.frames_lost += 1;
        self.events.push_back(Event::Lost { layer, reason });
    }
}
