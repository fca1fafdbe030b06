//! Finds the imaging scans in the stream of a logger that runs all the time.
//!
//! The stream is cut into *stretches* wherever the beam begins to do something else. A stretch is a
//! scan if its rows make a picture, and it lasts as many of their lines as the picture has rows.
//! Raking and melting have no rows. A preheat sweeps one pattern again and again, which is no picture.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::breaks::{Break, Breaks, Look};
use super::edge::{self, Edge, REACH_PERIODS, Side};
use super::rhythm::{LINE_RANGE, Rhythm};
use crate::acquire::Settings;
use crate::acquire::channels::Sets;
use crate::acquire::coding::Coding;
use crate::acquire::scan::{Length, Scan};

/// A stretch with less than this share of a scan is not looked at.
const MIN_SHARE: f64 = 1.0 / 8.0;
/// Before any scan, a fragment counts as a layer only if it has this share of a scan.
const MIN_FIRST_SHARE: f64 = 0.4;
/// A stretch is cut at this many scans' length, which bounds the samples that are held.
const MAX_SCANS: f64 = 1.5;
/// Walls across the whole picture may cut it into this many stretches.
const MAX_STRETCHES: usize = 8;
/// Before any scan, a stretch this near to the nominal length may be one.
const NOMINAL_TOLERANCE_SHARE: f64 = 0.005;
/// The samples that are kept before a stretch and awaited after it, in periods of the raster.
const MARGIN_PERIODS: usize = REACH_PERIODS + 2;

/// What the last scan was like.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct Precedent {
    samples: usize,
    look: Look,
}

/// What a stretch has turned out to be.
pub enum Located {
    Scan(Scan),
    /// The rows of a picture, which make no whole scan.
    Fragment {
        samples: usize,
        /// Whether the stream, and not the beam, began or ended it.
        is_head_cut: bool,
        is_tail_cut: bool,
    },
    /// It lasted as long as a scan, and nothing else says that it was one.
    Doubtful,
}

/// The rows of a picture that are no whole scan, unless more of it follows a wall or a hole.
#[derive(Clone, Copy)]
struct Fragment {
    start: Edge,
    end: Edge,
    look: Option<Look>,
}

pub struct Finder {
    samples: Scan,
    breaks: Breaks,
    /// Where the open stretch starts.
    start: Edge,
    /// The length at which the open stretch is next checked for a picture; `None` once it has one.
    next_check: Option<usize>,
    /// How the last few stretches started and looked. Walls may be all that parts them.
    earlier: VecDeque<(Edge, Option<Look>)>,
    fragment: Option<Fragment>,
    /// Whether index 0 is still the stream's first sample.
    has_beginning: bool,
    pub precedent: Option<Precedent>,
    /// Each with how many samples back it begins.
    pub located: VecDeque<(Located, usize)>,
}

impl Finder {
    pub fn new(coding: Coding, precedent: Option<Precedent>) -> Self {
        Self {
            samples: Scan::new(Vec::new(), coding, true),
            breaks: Breaks::default(),
            start: Edge::at(0),
            next_check: Some(0),
            earlier: VecDeque::new(),
            fragment: None,
            has_beginning: true,
            precedent,
            located: VecDeque::new(),
        }
    }

    /// How many samples back anything that is located can begin.
    pub fn reach(settings: &Settings) -> usize {
        let scans = (settings.nominal_samples() as f64 * 2.0 * MAX_SCANS) as usize;
        scans + Self::margin(settings)
    }

    /// The samples on each side of a scan that it takes to find it.
    pub fn margin(settings: &Settings) -> usize {
        let line = settings.nominal_samples() as f64 / settings.height as f64;
        3 * MARGIN_PERIODS * settings.period(line)
    }

    /// Takes samples that come `lost` samples after the last.
    pub fn put(&mut self, lost: usize, sets: Sets, settings: &Settings) {
        self.samples.put_sets(self.samples.extent() + lost, sets);
        let period = settings.period(self.line(settings));
        while self.breaks.cursor + MARGIN_PERIODS * period <= self.samples.extent() {
            self.advance(period, settings);
        }
    }

    /// Decides on what is left, since the stream has ended.
    pub fn close(&mut self, settings: &Settings) {
        let period = settings.period(self.line(settings));
        while self.breaks.cursor + period <= self.samples.extent() {
            self.advance(period, settings);
        }
        let extent = self.samples.extent();
        let last_lines = extent.saturating_sub(2 * period)..extent;
        let end = self.edge(last_lines, Side::End, settings);
        self.end_stretch(end.unwrap_or(Edge::at(extent)), settings);
        self.report_fragment(settings);
    }

    /// All that has come, and where in it the picture that is arriving starts, if one is.
    pub fn open_picture(&self) -> Option<(&Scan, usize)> {
        (self.next_check.is_none()).then_some((&self.samples, self.start.latest))
    }

    fn expected(&self, settings: &Settings) -> usize {
        let last = self.precedent.map(|last| last.samples);
        last.unwrap_or(settings.nominal_samples())
    }

    fn line(&self, settings: &Settings) -> f64 {
        self.expected(settings) as f64 / settings.height as f64
    }

    fn edge(&self, search: Range<usize>, side: Side, settings: &Settings) -> Option<Edge> {
        edge::find(&self.samples, search, side, self.line(settings), settings)
    }

    fn advance(&mut self, period: usize, settings: &Settings) {
        if let Some(found) = self.breaks.advance(&self.samples, period) {
            self.take_break(found, settings);
        }
        let (cursor, expected) = (self.breaks.cursor, self.expected(settings) as f64);
        let longest = (MAX_SCANS * expected) as usize;
        let length = cursor.saturating_sub(self.start.latest);
        if length > longest {
            let cut = Edge::within(cursor - 1..cursor);
            self.end_stretch(cut, settings);
            self.start = cut;
        } else if self
            .next_check
            .is_some_and(|due| length >= due.max((MIN_SHARE * expected) as usize))
        {
            let is_picture = self
                .picture_in(self.start.latest..cursor, settings)
                .is_some();
            self.next_check = (!is_picture).then_some(2 * length);
        }
        let oldest = cursor.saturating_sub(((1.0 + LINE_RANGE) * expected) as usize + 2 * period);
        self.earlier.retain(|(start, _)| start.latest >= oldest);
        if self
            .fragment
            .is_some_and(|fragment| fragment.start.latest < oldest)
        {
            self.report_fragment(settings);
        }
        self.forget(period);
    }

    fn take_break(&mut self, Break { within, is_hidden }: Break, settings: &Settings) {
        let [end, start] =
            [Side::End, Side::Start].map(|side| self.edge(within.clone(), side, settings));
        // An end is placed best as an end, and a start as a start. But one change can cause two
        // breaks, and the second must not move a start that the first has found.
        let is_start_known = start.is_none() && within.contains(&self.start.latest);
        if let Some(end) = end.or(start).or(is_hidden.then(|| Edge::within(within))) {
            self.end_stretch(end, settings);
            if !is_start_known {
                self.start = start.unwrap_or(end);
            }
        }
    }

    fn picture_in(&self, indices: Range<usize>, settings: &Settings) -> Option<Rhythm> {
        let rhythm = Rhythm::of(&self.samples, indices, self.line(settings), settings);
        rhythm.filter(|rhythm| rhythm.is_picture)
    }

    fn is_scan(&self, start: Edge, end: Edge, settings: &Settings) -> bool {
        let expected = self.expected(settings);
        let is_as_long_as_its_rows = |rhythm: Rhythm| {
            let (samples, tolerance) = rhythm.scan_samples(settings);
            start.misfit(end, samples) <= tolerance
        };
        start.misfit(end, expected) as f64 <= LINE_RANGE * expected as f64
            && (self.picture_in(start.latest..end.earliest, settings))
                .is_some_and(is_as_long_as_its_rows)
    }

    fn end_stretch(&mut self, end: Edge, settings: &Settings) {
        self.next_check = Some(0);
        let (start, inside) = (self.start, self.start.latest..end.earliest);
        let look = Look::of(&self.samples, inside.clone());
        if inside.len() as f64 >= self.line(settings) {
            self.earlier.push_front((start, look));
            self.earlier.truncate(MAX_STRETCHES);
        }
        let alike = self
            .earlier
            .iter()
            .filter(|(_, first)| are_alike(*first, look));
        let starts = Vec::from_iter(alike.map(|&(start, _)| start));
        let expected = self.expected(settings);
        let is_long = inside.len() as f64 >= MIN_SHARE * expected as f64;
        let tolerance = match self.precedent {
            Some(_) => settings.jitter(expected),
            None => (NOMINAL_TOLERANCE_SHARE * expected as f64) as usize,
        };
        let by_length = starts
            .iter()
            .find(|start| start.misfit(end, expected) <= tolerance);
        // Bare powder under a noisy detector shows no rows. It is a scan if it is just like the last.
        let by_precedent =
            by_length.filter(|_| are_alike(self.precedent.map(|last| last.look), look));
        let by_rows = starts
            .iter()
            .find(|&&start| self.is_scan(start, end, settings));
        if let Some(&start) = by_rows.or(by_precedent) {
            self.accept(start, end, settings);
        } else if is_long && self.picture_in(inside, settings).is_some() {
            (self.fragment.get_or_insert(Fragment { start, end, look })).end = end;
        } else if let Some(&start) = by_length {
            self.report(Located::Doubtful, start);
        }
    }

    fn accept(&mut self, start: Edge, end: Edge, settings: &Settings) {
        self.earlier.clear();
        self.fragment
            .take_if(|fragment| fragment.end.earliest > start.latest);
        self.report_fragment(settings);
        let Some(picture) = start.to(end, self.precedent.map(|last| last.samples)) else {
            let look = Look::of(&self.samples, start.latest..end.earliest);
            self.fragment = Some(Fragment { start, end, look });
            return self.report_fragment(settings);
        };
        if let Some(look) = Look::of(&self.samples, picture.clone()) {
            let samples = picture.len();
            self.precedent = Some(Precedent { samples, look });
        }
        let mut scan = self.samples.excerpt(picture.clone());
        scan.length = Length::Stated(picture.len());
        self.report(Located::Scan(scan), start);
    }

    /// Hatching can make rows too, so a fragment must also be like a scan in other ways.
    fn report_fragment(&mut self, settings: &Settings) {
        let Some(Fragment { start, end, look }) = self.fragment.take() else {
            return;
        };
        let samples = end.earliest.saturating_sub(start.latest);
        let is_head_cut = self.has_beginning && start == Edge::at(0);
        let is_long = samples as f64 >= MIN_FIRST_SHARE * self.expected(settings) as f64;
        let located = match self.precedent {
            Some(last) if !are_alike(Some(last.look), look) => return,
            None if !is_head_cut && !is_long => Located::Doubtful,
            _ => Located::Fragment {
                samples,
                is_head_cut,
                is_tail_cut: end == Edge::at(self.samples.extent()),
            },
        };
        self.report(located, start);
    }

    fn report(&mut self, located: Located, start: Edge) {
        let reach = self.samples.extent().saturating_sub(start.earliest);
        self.located.push_back((located, reach));
    }

    /// Lets go of the samples that no scan can have any more.
    fn forget(&mut self, period: usize) {
        let first = self
            .earlier
            .back()
            .map_or(usize::MAX, |(start, _)| start.earliest);
        let first = first.min(self.start.earliest).min(self.breaks.cursor);
        let count = first.saturating_sub(MARGIN_PERIODS * period);
        // Waiting until they are the greater part keeps the copying in proportion.
        if self.fragment.is_none() && 2 * count > self.samples.extent() {
            self.samples.drop_first(count);
            self.breaks.cursor -= count;
            let starts = self.earlier.iter_mut().map(|(start, _)| start);
            for start in starts.chain([&mut self.start]) {
                *start = Edge::within(
                    start.earliest.saturating_sub(count)..start.latest.saturating_sub(count),
                );
            }
            self.has_beginning = false;
        }
    }
}

fn are_alike(first: Option<Look>, second: Option<Look>) -> bool {
    first
        .zip(second)
        .is_some_and(|(first, second)| first.resembles(second))
}
