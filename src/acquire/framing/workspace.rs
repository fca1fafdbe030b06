//! What the framers work on, and what they give.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::hello::LoggerInfo;
use super::label::Label;
use super::notation::Notation;
use crate::acquire::coding::Coding;
use crate::acquire::locate::Precedent;
use crate::acquire::scan::Scan;
use crate::acquire::{Counters, Notice, Settings};

/// What a framer needs to go on from a place between two scans.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Memory {
    /// From the last hello.
    pub logger: Option<LoggerInfo>,
    pub(super) sequence: Option<u16>,
    /// The frame counter of the last scan that was closed since the logger booted.
    pub(super) counter: Option<u32>,
    /// The packets lost since that scan, or since the boot.
    pub(super) packets_lost: u64,
    /// Whether the last packet was a hello.
    pub(super) is_after_hello: bool,
    /// With no frame counter: how many samples may still come of a scan that a broken link cut short.
    pub(super) samples_owed: usize,
    #[serde(rename = "habits")]
    pub(super) notation: Notation,
    /// With no gate: the last scan that was found.
    pub(super) precedent: Option<Precedent>,
}

impl Memory {
    /// Notes that packets were left out on purpose here, and are not lost.
    pub fn skip(&mut self) {
        self.sequence = None;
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

impl Framed {
    pub fn is_scan(&self) -> bool {
        matches!(self, Self::Scan(..))
    }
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
    pub(super) fn new_scan(&mut self, coding: Coding, is_indexed: bool) -> Scan {
        let mut scan = Scan::new(std::mem::take(&mut self.spare_buffer), coding, is_indexed);
        scan.reserve(self.settings.nominal_samples());
        scan
    }

    /// Notes that the latest `count` samples are worth recording.
    pub(super) fn want_last(&mut self, count: usize) {
        let first = self.counters.samples.saturating_sub(count as u64);
        self.first_wanted = Some(self.first_wanted.map_or(first, |known| known.min(first)));
    }
}
