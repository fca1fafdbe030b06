//! Joins the frames into which a dip of the gate has cut one scan.
//!
//! The logger counts each as a scan, which would shift every later layer. So a frame that is short is
//! held until the next shows whether the two add up to one.

use std::cmp::Ordering;

use super::Settings;
use super::framing::Label;
use super::locate::rhythm;
use super::picture::{Timing, likeness};
use super::scan::{Length, Scan};

/// Pieces add up to a scan if their sum is within this share of one. A long dip or a loose gate
/// can make that much difference.
const SUM_TOLERANCE_SHARE: f64 = 0.03;
/// Before any scan, only a frame that is this share short of the nominal count is held.
const NOMINAL_TOLERANCE_SHARE: f64 = 0.01;
/// From one piece's end to the next one's start. That leaves room for a hello or two. More hellos
/// mean that the logger was idle between two scans.
const MAX_PACKETS_BETWEEN: u16 = 3;
const MAX_PIECES: usize = 256;

#[derive(Default)]
pub struct Joiner {
    pieces: Vec<(Scan, Label)>,
}

impl Joiner {
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Whether a frame could be the next piece of what is held.
    pub fn is_continued_by(&self, label: &Label) -> bool {
        self.pieces.last().is_some_and(|(_, last)| {
            label.counter == last.counter.wrapping_add(1)
                && label.first_sequence.wrapping_sub(last.last_sequence) <= MAX_PACKETS_BETWEEN
        })
    }

    /// Takes a frame. True if what is held may be only the beginning of a scan.
    pub fn hold(&mut self, scan: Scan, label: Label, timing: &Timing, settings: &Settings) -> bool {
        let has_ended = matches!(scan.length, Length::Stated(_));
        self.pieces.push((scan, label));
        let expected = timing.expected_samples(settings);
        let tolerance = match timing.known_samples(settings) {
            Some(known) => settings.jitter(known),
            None => (NOMINAL_TOLERANCE_SHARE * expected as f64) as usize,
        };
        let sum: usize = self.pieces.iter().map(|(scan, _)| scan.span()).sum();
        has_ended && sum + tolerance < expected && self.pieces.len() < MAX_PIECES
    }

    /// The next scan of those that are held.
    pub fn release(&mut self, timing: &Timing, settings: &Settings) -> Option<(Scan, Label)> {
        let count = self.pieces_in_first_scan(timing, settings)?;
        let sum = self.pieces[..count].iter().map(|(scan, _)| scan.span());
        let sum: usize = sum.sum();
        let line = timing.known_samples(settings).unwrap_or(sum) as f64 / settings.height as f64;
        // Behind a tight gate every scan has the same count, so what is missing fell in the one dip.
        let counted_gap = (timing.tight_samples()).filter(|_| count == 2);
        let counted_gap = counted_gap.and_then(|whole| whole.checked_sub(sum));
        let mut pieces = self.pieces.drain(..count);
        let (mut scan, mut label) = pieces.next()?;
        for (piece, its_label) in pieces {
            let joint = scan.span();
            let mut trial = scan.excerpt(0..joint);
            trial.append(&piece, 0..piece.span(), joint);
            let gap = counted_gap.or_else(|| rhythm::gap_at(&trial, joint, line, settings));
            let start = joint + gap.unwrap_or(0);
            scan.append(&piece, 0..piece.span(), start);
            scan.length = match piece.length {
                Length::Stated(count) => Length::Stated(start + count),
                other => other,
            };
            label.dips += 1;
            label.last_sequence = its_label.last_sequence;
        }
        Some((scan, label))
    }

    fn pieces_in_first_scan(&self, timing: &Timing, settings: &Settings) -> Option<usize> {
        let expected = timing.expected_samples(settings);
        let sums = self.pieces.iter().scan(0, |sum, (scan, _)| {
            *sum += scan.span();
            Some(*sum)
        });
        let (index, sum) = sums
            .enumerate()
            .min_by_key(|(_, sum)| sum.abs_diff(expected))?;
        let (first, last) = (&self.pieces[0].0, &self.pieces[index].0);
        let misfit = sum.abs_diff(expected);
        // At half of the configured rate, two whole scans add up to one as well.
        let is_first_whole = || {
            first.span() * 4 > sum
                && likeness::compare(first, [first.span(), sum], settings) == Ordering::Greater
        };
        let is_last_whole =
            (timing.tight_samples()).is_some_and(|whole| last.span().abs_diff(whole) < misfit);
        let is_one_scan = index > 0
            && misfit as f64 <= SUM_TOLERANCE_SHARE * expected as f64
            && !is_last_whole
            && !is_first_whole();
        Some(if is_one_scan { index + 1 } else { 1 })
    }
}
