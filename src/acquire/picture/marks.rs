//! Finds the lines from their marks, though some marks were lost and some are spurious.
//!
//! The usual step between marks gives the period. Marks that keep to it are believed, and the lines
//! between them are interpolated.

use super::{Flaw, Line, Timing};
use crate::acquire::Settings;
use crate::acquire::scan::{Length, Scan};
use crate::acquire::settings::MAX_RATE_RATIO;

/// A scan may show this many lines more than its rows, such as a last sync pulse as the gate closes.
const SPARE_LINES: usize = 2;
/// Marks that cover only part of a scan count only if their period is within this factor of the
/// expected line.
const MAX_PARTIAL_RATE_RATIO: f64 = 1.5;
/// A first mark that comes this share of a line early still counts the whole line before it.
const EARLY_SHARE: f64 = 0.25;
/// A true step is within this many median errors of the usual one, and this many samples more.
const TOLERANCE_MEDIANS: f64 = 5.0;
const TOLERANCE_SAMPLES: f64 = 2.0;
/// The tolerance stays under half of a step, so that a mark in mid-line is never believed.
const MAX_TOLERANCE_SHARE: f64 = 0.4;

/// Each row's line, or `None` if the marks are too few or too irregular to be a line sync.
pub fn lines(scan: &Scan, timing: &Timing, settings: &Settings) -> Option<Result<Vec<Line>, Flaw>> {
    let rows = settings.height;
    let mut sync = SyncMarks::find(scan, rows)?;
    let expected_line = timing.expected_samples(settings) as f64 / rows as f64;
    if !sync.is_line_sync(scan, rows, expected_line) {
        return None;
    }
    let lines = sync.lines();
    if lines > rows + SPARE_LINES {
        return Some(Err(Flaw::TooManyLines { lines, rows }));
    }
    let first_row = sync.lines_before(scan, timing.lead_in);
    let first_row = first_row.min(rows.saturating_sub(lines));
    if let Length::Stated(count) = scan.length {
        sync.end_at(count as f64, rows - first_row);
    }
    let start = |row: usize| sync.start_of(row as f64 - first_row as f64);
    Some(Ok((0..rows)
        .map(|row| start(row)..start(row + 1))
        .collect()))
}

/// The marks that are believed. There is at least one.
struct SyncMarks {
    marks: Vec<f64>,
    /// How many lines after the first mark each mark comes.
    counted: Vec<usize>,
    /// The mean step from one line's mark to the next line's.
    period: f64,
    /// How far a true step may be from that.
    tolerance: f64,
}

impl SyncMarks {
    fn find(scan: &Scan, rows: usize) -> Option<Self> {
        let mut marks = rising_edges(scan);
        let (period, tolerance) = rhythm(&marks)?;
        let mut counted: Vec<usize> = (0..rows).collect();
        if marks.len() != rows || steps(&marks).any(|step| step <= period / 2.0) {
            marks = in_rhythm(&marks, period, tolerance);
            counted = count_lines(&marks, period);
        }
        (!marks.is_empty()).then_some(Self {
            marks,
            counted,
            period,
            tolerance,
        })
    }

    /// The lines from the first mark to the last.
    fn lines(&self) -> usize {
        self.counted[self.counted.len() - 1] + 1
    }

    fn is_line_sync(&self, scan: &Scan, rows: usize, expected_line: f64) -> bool {
        let rate_ratio = (self.period / expected_line).max(expected_line / self.period);
        let covers_most_rows = self.lines() * 5 > rows * 3;
        let marks_most_lines = self.marks.len() as f64 * 2.0 * self.period >= scan.count() as f64;
        // A short run of marks gives the period too roughly to count across a long hole before it.
        let count_error = self.marks[0] / self.period / self.lines() as f64;
        let max_rate_ratio = match covers_most_rows {
            true => MAX_RATE_RATIO as f64,
            false => MAX_PARTIAL_RATE_RATIO,
        };
        rate_ratio <= max_rate_ratio && marks_most_lines && count_error < self.period / 8.0
    }

    /// How many lines began before the first mark. `lead_in` is how long after the gate the first
    /// line began in an earlier scan.
    fn lines_before(&self, scan: &Scan, lead_in: Option<usize>) -> usize {
        let mark = self.marks[0];
        if let Some(lead_in) = lead_in {
            return ((mark - lead_in as f64) / self.period).round() as usize;
        }
        let lines = (mark / self.period + EARLY_SHARE).floor();
        let is_off_beat = (mark - lines * self.period).abs() > self.tolerance;
        let has_no_hole = scan.count_within(0..mark as usize) == mark as usize;
        if is_off_beat && has_no_hole {
            0
        } else {
            lines as usize
        }
    }

    /// No mark ends the last line. The gate does, if it closes about when line `line` would begin.
    fn end_at(&mut self, gate: f64, line: usize) {
        // The marks give the period to about a sample over the lines that they span.
        let tolerance = self.tolerance + line as f64 / self.lines() as f64;
        let is_on_beat =
            (gate - self.start_of(line as f64)).abs() <= tolerance.min(self.period / 2.0);
        if line >= self.lines() && is_on_beat {
            self.marks.push(gate);
            self.counted.push(line);
        }
    }

    /// Where the line begins that comes `line` lines after the first mark.
    fn start_of(&self, line: f64) -> f64 {
        let Self { marks, counted, .. } = self;
        let after = counted.partition_point(|&count| count as f64 <= line);
        let before = after.saturating_sub(1);
        let period = match after > 0 && after < marks.len() {
            true => (marks[after] - marks[before]) / (counted[after] - counted[before]) as f64,
            false => self.period,
        };
        marks[before] + (line - counted[before] as f64) * period
    }
}

/// The marks in order, with a run of marked samples taken as one mark.
fn rising_edges(scan: &Scan) -> Vec<f64> {
    let mut marks = scan.marks().to_vec();
    marks.sort_unstable();
    marks
        .chunk_by(|a, b| b - a <= 1)
        .map(|run| f64::from(run[0]))
        .collect()
}

fn steps(marks: &[f64]) -> impl Iterator<Item = f64> {
    marks.windows(2).map(|pair| pair[1] - pair[0])
}

/// The usual step from mark to mark, and how far a true step may be from it.
fn rhythm(marks: &[f64]) -> Option<(f64, f64)> {
    let mut steps: Vec<f64> = steps(marks).collect();
    steps.sort_by(f64::total_cmp);
    // Spurious marks make short steps, and are more common than holes, which make long ones.
    let usual = *steps.get(steps.len() * 3 / 5)?;
    let mut errors: Vec<f64> = steps.iter().map(|step| (step - usual).abs()).collect();
    errors.sort_by(f64::total_cmp);
    let tolerance = TOLERANCE_MEDIANS * errors[errors.len() / 2] + TOLERANCE_SAMPLES;
    let tolerance = tolerance.min(MAX_TOLERANCE_SHARE * usual);
    steps.retain(|step| (step - usual).abs() <= tolerance);
    Some((steps.iter().sum::<f64>() / steps.len() as f64, tolerance))
}

/// The marks with another one period before or after them. Of two close ones, the better stays.
fn in_rhythm(marks: &[f64], period: f64, tolerance: f64) -> Vec<f64> {
    let miss = |place: f64| {
        let after = marks.partition_point(|&mark| mark < place);
        let nearest = &marks[after.saturating_sub(1)..marks.len().min(after + 1)];
        let misses = nearest.iter().map(|mark| (mark - place).abs());
        misses.fold(f64::MAX, f64::min)
    };
    let mut kept: Vec<(f64, f64)> = Vec::new();
    for &mark in marks {
        let (before, after) = (miss(mark - period), miss(mark + period));
        let error = before.min(tolerance) + after.min(tolerance);
        match kept.last_mut() {
            _ if before.min(after) > tolerance => {}
            Some(last) if mark - last.0 < period / 2.0 => {
                if error < last.1 {
                    *last = (mark, error);
                }
            }
            _ => kept.push((mark, error)),
        }
    }
    kept.into_iter().map(|(mark, _)| mark).collect()
}

fn count_lines(marks: &[f64], period: f64) -> Vec<usize> {
    let mut line = 0;
    let later = steps(marks).map(|step| {
        line += (step / period).round().max(1.0) as usize;
        line
    });
    std::iter::once(0).chain(later).collect()
}
