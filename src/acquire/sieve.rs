//! Keeps the scans of a logger that runs all the time, with their surroundings, and drops the rest.
//!
//! A *scout* assembler reads everything, and says which samples it took to find something. Only the
//! bytes of those go on to be recorded and judged, so a replay sees just what the live run saw.

use std::collections::VecDeque;

use super::locate::Finder;
use super::{Assembler, Cue};

/// Bytes are kept or dropped in pieces of at most this size.
const PIECE_BYTES: usize = 1024;
/// What the sieve may hold for each sample: a long line of text.
const MAX_BYTES_PER_SAMPLE: usize = 32;

/// What goes on from the sieve, in order.
#[derive(Debug, PartialEq)]
pub enum Sifted {
    Bytes(Vec<u8>),
    Cue(Cue),
}

pub struct Sieve {
    scout: Assembler,
    /// The latest bytes that have not gone on, each with the count of samples up to its end.
    held: VecDeque<(Vec<u8>, u64)>,
    held_bytes: usize,
    /// Bytes go straight on until this many samples have come.
    open_until: u64,
    /// Whether the last bytes to leave the sieve were kept.
    is_in_excerpt: bool,
    sifted: Vec<Sifted>,
}

impl Sieve {
    /// A sieve in front of `assembler`, if its logger needs one.
    pub fn before(assembler: &Assembler) -> Option<Self> {
        assembler.settings().runs_free().then(|| Self {
            scout: Assembler::resume(assembler.settings().clone(), assembler.snapshot()),
            held: VecDeque::new(),
            held_bytes: 0,
            open_until: 0,
            // What was recorded before may end in the middle of an excerpt.
            is_in_excerpt: true,
            sifted: Vec::new(),
        })
    }

    /// The assembler that hears all of the stream.
    pub fn scout(&self) -> &Assembler {
        &self.scout
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Sifted> {
        for piece in bytes.chunks(PIECE_BYTES) {
            let mut rest = piece;
            while self.scout.feed(&mut rest).is_some() {}
            let samples = self.scout.counters().samples;
            self.held.push_back((piece.to_vec(), samples));
            self.held_bytes += piece.len();
            self.sift();
        }
        std::mem::take(&mut self.sifted)
    }

    pub fn apply(&mut self, cue: Cue) -> Vec<Sifted> {
        self.scout.apply(cue);
        while self.scout.poll().is_some() {}
        self.sift();
        // A correction applies to the next scan to be closed, whose bytes may still be held here.
        if !matches!(cue, Cue::Correct { .. }) {
            self.drop_before(u64::MAX);
        }
        self.sifted.push(Sifted::Cue(cue));
        std::mem::take(&mut self.sifted)
    }

    fn sift(&mut self) {
        let settings = self.scout.settings();
        let (margin, reach) = (Finder::margin(settings) as u64, Finder::reach(settings));
        let samples = self.scout.counters().samples;
        if let Some(first) = self.scout.take_first_wanted() {
            self.drop_before(first.saturating_sub(margin));
            self.open_until = samples + margin;
        }
        // The piece that passes `open_until` is the last one to be kept.
        if self.open_until > 0 {
            self.keep_held();
        }
        if samples >= self.open_until {
            self.open_until = 0;
        }
        self.drop_before(samples.saturating_sub(reach as u64));
        while self.held_bytes > reach * MAX_BYTES_PER_SAMPLE + PIECE_BYTES {
            self.drop_oldest();
        }
    }

    fn keep_held(&mut self) {
        self.held_bytes = 0;
        for (piece, _) in self.held.drain(..) {
            self.is_in_excerpt = true;
            match self.sifted.last_mut() {
                Some(Sifted::Bytes(bytes)) => bytes.extend(piece),
                _ => self.sifted.push(Sifted::Bytes(piece)),
            }
        }
    }

    fn drop_before(&mut self, sample: u64) {
        while self.held.front().is_some_and(|&(_, end)| end < sample) {
            self.drop_oldest();
        }
    }

    fn drop_oldest(&mut self) {
        self.held_bytes -= self.held.pop_front().map_or(0, |(piece, _)| piece.len());
        if std::mem::take(&mut self.is_in_excerpt) {
            self.sifted.push(Sifted::Cue(Cue::Skip));
        }
    }
}
