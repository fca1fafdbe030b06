//! Cuts the byte stream into scans, in each of the logger's formats.

mod bare;
mod draft;
mod hello;
mod packets;
mod text;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub use draft::REORDER_WINDOW;
pub use hello::LoggerInfo;

use super::numbering::is_shortly_after;
use super::scan::Scan;
use super::{Counters, Settings};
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
    /// Bare samples: how many may still come of a scan that a broken link cut short.
    samples_owed: usize,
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
    pub last_sequence: u16,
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
    Restart { sequence: u16 },
    /// Bare samples that are too few to be a scan.
    Surplus(usize),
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
}

pub trait Framer: Send {
    /// Takes bytes from the front of `bytes` until something is framed, or none is left.
    fn feed(&mut self, bytes: &mut &[u8], work: &mut Workspace);

    /// Closes the scan that is open, since nothing more of it is to come.
    fn close(&mut self, work: &mut Workspace);

    /// Notes that bytes may be missing here.
    fn interrupt(&mut self) {}

    /// The scan in progress, with its label if it has one.
    fn open_scan(&self) -> Option<(&Scan, Option<&Label>)>;

    /// Whether closing would change anything.
    fn is_waiting(&self) -> bool;

    /// Whether the framer holds nothing but the shared memory.
    fn is_at_rest(&self) -> bool;
}

pub fn framer_for(format: Format) -> Box<dyn Framer> {
    match format {
        Format::Packets => Box::new(packets::PacketFramer::default()),
        Format::RawU16 | Format::Text => Box::new(bare::BareFramer::default()),
    }
}
