//! Finds the lines from their marks, though some marks were lost and some are spurious.

use super::{Flaw, Line};
use crate::acquire::Settings;
use crate::acquire::scan::{Length, Scan};
use crate::acquire::settings::MAX_RATE_RATIO;

/// A scan may show this many lines more than its rows, such as a last sync pulse as the gate closes.
const SPARE_LINES: usize = 2;

/// Each row's line, or `None` if the marks are too few or too irregular to be a line sync.
///
/// `lead_in` is how long after the gate the first line began in an earlier scan.
pub fn lines(
    scan: &Scan,
    lead_in: Option<usize>,
    settings: &Settings,
) -> Option<Result<Vec<Line>, Flaw>> {
    let rows = settings.height;
    let marks = rising_edges(scan);
    let (period, tolerance) = rhythm(&marks)?;
    let is_flawless = marks.len() == rows && steps(&marks).all(|step| step > period / 2.0);
    let (marks, counted) = match is_flawless {
        true => (marks, (0..rows).collect()),
        false => {
            let marks = in_rhythm(&marks, period, tolerance);
            let counted = count_lines(&marks, period);
            (marks, counted)
        }
    };
    let nominal = settings.nominal_samples() as f64 / rows as f64;
    let is_sync = (period / nominal).max(nominal / period) <= MAX_RATE_RATIO as f64
        && marks.len() as f64 * 2.0 * period >= scan.count() as f64;
    let lines = counted.last().filter(|_| is_sync)? + 1;
    if lines > rows + SPARE_LINES {
        return Some(Err(Flaw::TooManyLines { lines, rows }));
    }
    let first_row = rows_before(marks[0], scan, lead_in, period, tolerance);
    let first_row = first_row.min(rows.saturating_sub(lines));
    let start = |row: usize| start_of(row as f64 - first_row as f64, &marks, &counted, period);
    let mut lines: Vec<Line> = (0..rows).map(|row| start(row)..start(row + 1)).collect();
    // No mark ends the last line. The gate does, if it closes about then.
    if let (Length::Stated(count), Some(last)) = (scan.length, lines.last_mut())
        && (count as f64 - last.end).abs() <= tolerance
    {
        last.end = count as f64;
    }
    Some(Ok(lines))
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
    let tolerance = (5.0 * errors[errors.len() / 2] + 2.0).min(0.4 * usual);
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
        let error = miss(mark - period).min(miss(mark + period));
        match kept.last_mut() {
            _ if error > tolerance => {}
            Some(last) if mark - last.0 < period / 2.0 => {
                if error + 1.0 < last.1 {
                    *last = (mark, error);
                }
            }
            _ => kept.push((mark, error)),
        }
    }
    kept.into_iter().map(|(mark, _)| mark).collect()
}

/// How many lines after the first mark each mark comes.
fn count_lines(marks: &[f64], period: f64) -> Vec<usize> {
    let mut line = 0;
    let later = steps(marks).map(|step| {
        line += (step / period).round().max(1.0) as usize;
        line
    });
    marks.first().map(|_| 0).into_iter().chain(later).collect()
}

/// How many lines began before the first mark that arrived.
fn rows_before(
    mark: f64,
    scan: &Scan,
    lead_in: Option<usize>,
    period: f64,
    tolerance: f64,
) -> usize {
    if let Some(lead_in) = lead_in {
        return ((mark - lead_in as f64) / period).round() as usize;
    }
    let whole_lines = ((mark + tolerance) / period).floor();
    let is_on_the_beat = mark - whole_lines * period <= tolerance;
    let has_no_hole = scan.count_within(0..mark as usize) == mark as usize;
    match has_no_hole && !is_on_the_beat {
        true => 0,
        false => whole_lines as usize,
    }
}

/// Where the line begins that comes `line` lines after the first mark.
fn start_of(line: f64, marks: &[f64], counted: &[usize], period: f64) -> f64 {
    let after = counted.partition_point(|&count| count as f64 <= line);
    let before = after.saturating_sub(1);
    let period = match after > 0 && after < marks.len() {
        true => (marks[after] - marks[before]) / (counted[after] - counted[before]) as f64,
        false => period,
    };
    marks[before] + (line - counted[before] as f64) * period
}
