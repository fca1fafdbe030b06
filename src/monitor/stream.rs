//! Turns a recording's entries into steps for the judge, and keeps a bookmark to resume from.
//!
//! Live bytes, a replay and the recovery after a crash all come through here, so they agree.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::acquire::{self, Assembler, Cue, Event, Gatherer, Scans, Settings};
use crate::folder::Origin;
use crate::inspector::Memory;
use crate::store::{Entry, Mark, Position};

/// Small enough to stay in the cache between being read and being decoded.
pub(super) const READ_BYTES: usize = 128 << 10;

pub(super) enum Step {
    Layer(Box<Layer>),
    NumberingWarning(NumberingWarning),
    Judge { part: String, judged: bool },
}

pub(super) struct Layer {
    pub number: u32,
    pub scans: Scans,
    pub origin: Origin,
    /// The size that its scan was found to have, if that is not the configured one.
    pub other_size_px: Option<[usize; 2]>,
    pub bookmark: Bookmark,
    /// When the last byte arrived, if it came live.
    pub ended_at: Option<Instant>,
}

/// Something that puts the numbering in doubt from `layer` on.
pub(super) struct NumberingWarning {
    pub layer: u32,
    pub message: String,
    /// It was read back from the recording, so the operator may have been told before.
    pub is_recovered: bool,
}

/// The place in a recording just after a layer.
///
/// An assembler can be saved only between scans, so this names such a point and counts from there.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Bookmark {
    pub position: Position,
    assembler: acquire::State,
    /// How many layers have ended since `position`.
    layers_since: u32,
    /// How many layers a watched folder has given.
    #[serde(default)]
    pub images: u32,
}

/// What is stored with each result, so that a restart can go on from there.
#[derive(Default, Deserialize, Serialize)]
pub(super) struct Resumption {
    pub bookmark: Bookmark,
    pub memory: Memory,
}

/// Where an entry came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Provenance {
    Capture,
    /// The daemon's own recording, after a restart.
    Recovery,
    Live {
        at: Instant,
        is_recorded: bool,
    },
}

pub(super) struct Stream {
    assembler: Assembler,
    gatherer: Gatherer,
    bookmark: Bookmark,
    /// How many of the next layers to skip, since they were announced before the restart.
    announced: u32,
}

impl Stream {
    /// Goes on from `bookmark`. It must be given the recording from the bookmark's position.
    pub fn resume(settings: Settings, bookmark: Bookmark) -> Self {
        Self {
            gatherer: Gatherer::new(settings.fields),
            assembler: Assembler::resume(settings, bookmark.assembler.clone()),
            announced: bookmark.layers_since,
            bookmark: Bookmark {
                layers_since: 0,
                ..bookmark
            },
        }
    }

    pub fn assembler(&self) -> &Assembler {
        &self.assembler
    }

    pub fn set_last_layer(&mut self, last_layer: u32) {
        self.assembler.set_last_layer(last_layer);
    }

    pub fn bookmark(&self) -> &Bookmark {
        &self.bookmark
    }

    /// `end` is the recording's position after `entry`.
    pub fn take(&mut self, entry: Entry, end: Position, from: Provenance) -> Vec<Step> {
        let is_skip = matches!(entry, Entry::Mark(Mark::Cue(Cue::Skip)));
        let mut bytes = match entry {
            Entry::Bytes(bytes) => bytes,
            Entry::Mark(Mark::Judge { part, judged }) => return vec![Step::Judge { part, judged }],
            Entry::Mark(Mark::Cue(cue)) => {
                self.assembler.apply(cue);
                &[]
            }
        };
        let is_recorded = match from {
            Provenance::Live { is_recorded, .. } => is_recorded,
            Provenance::Capture | Provenance::Recovery => true,
        };
        let mut steps = Vec::new();
        while let Some(event) = self.assembler.feed(&mut bytes) {
            let mut position = end;
            if is_recorded {
                position.bytes -= bytes.len() as u64;
            }
            steps.extend(self.step(event, position, from));
        }
        // With no gate, these are the only places between scans.
        if is_skip && self.gatherer.is_between_layers() && self.assembler.state().is_some() {
            self.move_bookmark(end);
        }
        steps
    }

    fn step(&mut self, event: Event, position: Position, from: Provenance) -> Option<Step> {
        let (number, frame) = match event {
            Event::Frame { layer, frame } => (layer, Ok(frame)),
            Event::Lost { layer, reason } => (layer, Err(reason)),
            Event::Notice(notice) => {
                return Some(Step::NumberingWarning(NumberingWarning {
                    layer: self.assembler.next_layer(),
                    message: notice.to_string(),
                    is_recovered: from == Provenance::Recovery,
                }));
            }
        };
        let scans = self.gatherer.take(frame)?;
        self.move_bookmark(position);
        let ended_at = match from {
            Provenance::Live { at, .. } if scans.iter().any(Result::is_ok) => Some(at),
            _ => None,
        };
        // Where the recording fell short, announced layers come again as a gap. A live frame is new.
        if self.announced > 0 && ended_at.is_none() {
            self.announced -= 1;
            return None;
        }
        self.announced = 0;
        Some(Step::Layer(Box::new(Layer {
            number,
            scans,
            origin: Origin::default(),
            other_size_px: self.assembler.other_size_px(),
            bookmark: self.bookmark.clone(),
            ended_at,
        })))
    }

    fn move_bookmark(&mut self, position: Position) {
        match self.assembler.state() {
            Some(assembler) => {
                self.bookmark = Bookmark {
                    position,
                    assembler,
                    layers_since: 0,
                    ..self.bookmark
                };
            }
            None => self.bookmark.layers_since += 1,
        }
    }
}
