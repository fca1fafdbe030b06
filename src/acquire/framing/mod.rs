//! Cuts the byte stream into scans, in each of the logger's formats.

mod bare;
mod draft;
mod hello;
mod link;
mod packets;
mod signal;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub use draft::REORDER_WINDOW;
pub use hello::LoggerInfo;

use super::locate::Precedent;
use super::numbering::is_shortly_after;
use super::scan::{Coding, Scan};
use super::{Counters, Notice, Settings};
use crate::config::Format;

/// What a framer needs to go on from a place between two scans.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Memory {
    /// From the last hello.
    pub logger: Option<LoggerInfo>,
    sequence: Option<u16>,
    /// The frame counter of the last scan that was closed since the logger booted.
    counter: Option<u32>,
    /// The packets lost since that scan, or since the boot.
    packets_lost: u64,
    /// Whether the last packet was a hello.
    is_after_hello: bool,
    /// With no frame counter: how many samples may still come of a scan that a broken link cut short.
    samples_owed: usize,
    habits: bare::Habits,
    /// With no gate: the last scan that was found.
    precedent: Option<Precedent>,
}

impl Memory {
    /// Notes that packets were left out on purpose here, and are not lost.
    pub fn skip(&mut self) {
        self.sequence = None;
    }
}

/// What the packets of a scan say of its place in the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    pub counter: u32,
    /// Whether any hello came before it.
    pub has_heard_hello: bool,
    /// Whether a hello came just before it, so that no restart can have gone unnoticed.
    pub is_introduced: bool,
    pub has_start: bool,
    /// The packets lost between the scan before and this one.
    pub packets_lost_before: u64,
    pub first_sequence: u16,
    pub last_sequence: u16,
    /// The further frames that the logger counted in this one scan.
    pub dips: u32,
}

impl Label {
    /// Whether this could be an early scan of a boot whose hellos have all been lost.
    pub fn could_follow_a_lost_hello(&self) -> bool {
        !self.is_introduced && is_shortly_after(0, self.counter)
    }
}

#[derive(Debug)]
pub enum Framed {
    /// A scan is over. Bare samples have no label.
    Scan(Scan, Option<Label>),
    /// A hello came with a new boot id.
    Restart {
        sequence: u16,
    },
    /// A scan that has no label came, and makes no picture for this reason.
    Spoilt(String),
    Notice(Notice),
}

/// The scan in progress.
pub struct OpenScan<'a> {
    pub scan: &'a Scan,
    /// The index of its first sample.
    pub start: usize,
    pub label: Option<&'a Label>,
}

/// What the framers and the assembler share.
#[derive(Debug)]
pub struct Workspace {
    pub settings: Settings,
    pub memory: Memory,
    pub counters: Counters,
    pub framed: VecDeque<Framed>,
    /// The last scan's buffer. Using it again saves a page fault for each 2,048 samples.
    pub spare_buffer: Vec<u16>,
    /// With no gate: the count of samples before the first that is worth recording.
    pub first_wanted: Option<u64>,
}

impl Workspace {
    fn new_scan(&mut self, coding: Coding, is_indexed: bool) -> Scan {
        let mut scan = Scan::new(std::mem::take(&mut self.spare_buffer), coding, is_indexed);
        scan.reserve(self.settings.nominal_samples());
        scan
    }

    /// Notes that the latest `count` samples are worth recording.
    fn want_last(&mut self, count: usize) {
        let first = self.counters.samples.saturating_sub(count as u64);
        self.first_wanted = Some(self.first_wanted.map_or(first, |known| known.min(first)));
    }
}

pub trait Framer: Send {
    /// Takes bytes from the front of `bytes` until something is framed, or none is left.
    fn feed(&mut self, bytes: &mut &[u8], work: &mut Workspace);

    /// Closes the scan that is open, since nothing more of it is to come.
    fn close(&mut self, work: &mut Workspace);

    /// Notes that bytes may be missing here.
    fn interrupt(&mut self, _: &mut Workspace) {}

    fn open_scan(&self) -> Option<OpenScan<'_>>;

    /// Whether closing would change anything.
    fn is_waiting(&self) -> bool;

    /// Whether the framer holds nothing but the shared memory.
    fn is_at_rest(&self) -> bool;
}

pub fn framer_for(settings: &Settings) -> Box<dyn Framer> {
    match settings.logger.format {
        Format::Packets if settings.runs_free() => Box::new(signal::FreePacketFramer::default()),
        Format::Packets => Box::new(packets::PacketFramer::default()),
        Format::RawU16 | Format::Text => Box::new(bare::BareFramer::new(settings)),
    }
}
