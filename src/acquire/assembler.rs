//! Joins framing, numbering and picture: bytes and cues in, events out.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::framing::{self, Framed, Framer, Workspace};
use super::numbering::Numbering;
use super::picture::{self, Timing};
use super::sequencer::Sequencer;
use super::{Counters, Event, LoggerInfo, Notice, Settings};
use crate::config::Format;
use crate::raster::Frame;

/// What bears on the events, other than the bytes. A recording keeps each at its byte offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cue {
    /// No sample has come for the time-out, or for the idle gap.
    TimeOut,
    /// Bytes may be missing here: the port was closed, or the daemon was not running.
    LinkLost,
    /// The operator gives the layer of the scan in progress, or else of the next. That scan is the
    /// layer's first field.
    Correct { next_layer: u32 },
    /// With no gate: the recording leaves out bytes here, which held no scan.
    Skip,
    /// The capture ends.
    End,
}

/// All that an assembler holds between two scans.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct State {
    framing: framing::Memory,
    numbering: Numbering,
    timing: Timing,
    counters: Counters,
}

/// The scan that is arriving.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
pub struct ScanProgress {
    pub layer: u32,
    /// Counted from 1; absent if a layer is one scan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<u32>,
    /// How far the beam has come through the layer's scans, from 0 to 1.
    pub progress: f64,
}

/// Turns a logger's bytes into frames. The same bytes give the same events, however they are cut.
pub struct Assembler {
    framer: Box<dyn Framer>,
    work: Workspace,
    sequencer: Sequencer,
}

impl Assembler {
    pub fn new(settings: Settings) -> Self {
        Self::resume(settings, State::default())
    }

    /// Goes on as the assembler that gave `state` would have.
    pub fn resume(settings: Settings, state: State) -> Self {
        Self {
            framer: framing::framer_for(&settings),
            sequencer: Sequencer::new(state.numbering, state.timing),
            work: Workspace {
                settings,
                memory: state.framing,
                counters: state.counters,
                framed: VecDeque::new(),
                spare_buffer: Vec::new(),
                first_wanted: None,
            },
        }
    }

    /// Corrects [`Settings::last_layer`], which no scan must have passed yet.
    pub fn set_last_layer(&mut self, last_layer: u32) {
        self.work.settings.last_layer = last_layer;
    }

    /// Takes bytes from the front of `bytes` up to the next event. After `None`, none is left.
    pub fn feed(&mut self, bytes: &mut &[u8]) -> Option<Event> {
        loop {
            if let Some(event) = self.poll() {
                return Some(event);
            }
            let offered = bytes.len();
            self.framer.feed(bytes, &mut self.work);
            self.work.counters.bytes += (offered - bytes.len()) as u64;
            if self.work.framed.is_empty() {
                return None;
            }
            self.sequence_framed();
        }
    }

    /// Acts on a cue. [`Self::poll`] then gives its events.
    pub fn apply(&mut self, cue: Cue) {
        match cue {
            Cue::TimeOut | Cue::End => {
                let is_stall = cue == Cue::TimeOut && self.settings().logger.idle_gap_s.is_none();
                self.framer.close(&mut self.work);
                let has_closed = self.work.framed.iter().any(Framed::is_scan);
                self.work.counters.timeouts += u64::from(is_stall && has_closed);
                self.sequence_framed();
                self.sequencer.settle(cue == Cue::End, &mut self.work);
            }
            Cue::Skip => {
                self.framer.close(&mut self.work);
                self.sequence_framed();
                self.framer = framing::framer_for(self.settings());
                self.work.memory.skip();
            }
            Cue::LinkLost => {
                self.framer.interrupt(&mut self.work);
                self.sequence_framed();
                let format = self.settings().logger.format;
                let is_counted = format == Format::Packets && !self.settings().runs_free();
                if !is_counted && self.work.counters.samples > 0 {
                    let next_layer = self.next_layer();
                    let notice = Notice::Uncounted { format, next_layer };
                    self.sequencer.notify(notice);
                }
            }
            Cue::Correct { next_layer } => self.sequencer.correct(next_layer, &mut self.work),
        }
    }

    /// The next event that needs no more bytes.
    pub fn poll(&mut self) -> Option<Event> {
        self.sequencer.events.pop_front()
    }

    /// The state to resume from, unless a scan, a packet or an event is under way.
    pub fn state(&self) -> Option<State> {
        (self.framer.is_at_rest() && self.sequencer.is_at_rest()).then(|| self.snapshot())
    }

    /// The layer of the scan in progress, or else of the next.
    pub fn next_layer(&self) -> u32 {
        (self.sequencer.numbering).layer_after(self.missed(), self.settings())
    }

    /// The scans that were lost before the one in progress.
    fn missed(&self) -> u32 {
        let (numbering, settings) = (&self.sequencer.numbering, self.settings());
        let label = self.framer.open_scan().and_then(|open| open.label);
        let missed = label.and_then(|label| numbering.missed_before(label, settings));
        missed.unwrap_or(0)
    }

    /// The samples in a line and the lines of the last scan, if they are not `imaging.size_px`.
    pub fn other_size_px(&self) -> Option<[usize; 2]> {
        let Settings { width, height, .. } = self.work.settings;
        (self.sequencer.scanned_px).filter(|&size| size != [width, height])
    }

    pub fn counters(&self) -> Counters {
        self.work.counters
    }

    pub fn logger(&self) -> Option<LoggerInfo> {
        self.work.memory.logger.clone()
    }

    pub fn scan(&self) -> Option<ScanProgress> {
        let open = self.framer.open_scan()?;
        let count = open.scan.extent().saturating_sub(open.start);
        let expected = self.sequencer.timing.expected_samples(self.settings());
        let field = (self.sequencer.numbering).field_after(self.missed(), self.settings());
        let fields = self.settings().fields;
        Some(ScanProgress {
            layer: self.next_layer(),
            field: (fields > 1).then_some(field + 1),
            progress: (f64::from(field) + (count as f64 / expected as f64).min(1.0))
                / f64::from(fields),
        })
    }

    /// What has come of the scan in progress, shrunk to at most `max_side_px` a side.
    pub fn preview(&self, max_side_px: usize) -> Option<Frame> {
        let open = self.framer.open_scan()?;
        let excerpt = (open.start > 0).then(|| open.scan.excerpt(open.start..usize::MAX));
        let (scan, timing) = (
            excerpt.as_ref().unwrap_or(open.scan),
            &self.sequencer.timing,
        );
        Some(picture::preview(scan, timing, self.settings(), max_side_px))
    }

    pub(super) fn settings(&self) -> &Settings {
        &self.work.settings
    }

    /// Whether [`Cue::TimeOut`] would change anything.
    pub(super) fn is_waiting(&self) -> bool {
        self.framer.is_waiting() || self.sequencer.is_waiting(self.settings())
    }

    fn sequence_framed(&mut self) {
        while let Some(framed) = self.work.framed.pop_front() {
            self.sequencer.take(framed, &mut self.work);
        }
    }

    /// With no gate: the count of samples before the first that has become worth recording.
    pub(super) fn take_first_wanted(&mut self) -> Option<u64> {
        self.work.first_wanted.take()
    }

    pub(super) fn snapshot(&self) -> State {
        State {
            framing: self.work.memory.clone(),
            numbering: self.sequencer.numbering,
            timing: self.sequencer.timing,
            counters: self.work.counters,
        }
    }
}
