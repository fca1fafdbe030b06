//! Tells which of two line lengths is the true one: cut by that one, a row resembles the rows below.
//!
//! It compares the autocorrelation of the slopes at the two lags.

use std::cmp::Ordering;

use crate::acquire::Settings;
use crate::acquire::locate::rhythm::{block, probes, slope};
use crate::acquire::scan::Scan;

/// The places in a scan that are compared.
const PROBES: usize = 20_000;

/// The most rows that two probes lie apart. Farther rows differ whatever the line's length.
const MAX_ROWS_APART: f64 = 8.0;

/// The better correlation must be this many times the other, and this many standard errors more.
const MIN_LEAD_RATIO: f64 = 1.5;
const MIN_LEAD_ERRORS: f64 = 4.0;

/// From this ratio up, the longer line may be two or more of the shorter.
const MIN_MULTIPLE: f64 = 1.5;

/// `Greater` if the first of two counts for a whole scan is clearly the better, `Less` if the second.
pub fn compare(scan: &Scan, counts: [usize; 2], settings: &Settings) -> Ordering {
    let lines = counts.map(|count| count as f64 / settings.height as f64);
    let block = block(lines[0].min(lines[1]));
    // Far enough apart for the wrong length to miss an edge that the right one meets.
    let rows_apart = (2.0 * block as f64 / (lines[0] - lines[1]).abs()).ceil();
    let rows_apart = rows_apart.clamp(1.0, MAX_ROWS_APART) as usize;
    let rows_apart = rows_apart.next_multiple_of(settings.rows_per_period());
    let [(first, first_error), (second, second_error)] = lines.map(|line| {
        let lag = (line * rows_apart as f64).round() as usize;
        correlation(scan, lag, block)
    });
    let margin = MIN_LEAD_ERRORS * first_error.hypot(second_error);
    let beats = |winner: f64, loser: f64| winner > MIN_LEAD_RATIO * loser.max(0.0) + margin;
    let is_multiple = lines[0].max(lines[1]) > MIN_MULTIPLE * lines[0].min(lines[1]);
    match (beats(first, second), beats(second, first)) {
        (true, _) => Ordering::Greater,
        (_, true) => Ordering::Less,
        // Rows that resemble the next resemble those after it too, so the shorter line is the one.
        _ if first.min(second) > margin && is_multiple => counts[1].cmp(&counts[0]),
        _ => Ordering::Equal,
    }
}

/// The correlation of slopes `lag` samples apart, and its standard error for pure noise.
fn correlation(scan: &Scan, lag: usize, block: usize) -> (f64, f64) {
    let slope = |start: usize| slope(scan, start, block).map(f64::from);
    let reach = scan.extent().saturating_sub(lag);
    let (mut product, mut energy, mut pairs) = (0.0, 0.0, 0.0_f64);
    for start in probes(0..reach, PROBES.min(reach / block)) {
        if let (Some(upper), Some(lower)) = (slope(start), slope(start + lag)) {
            product += upper * lower;
            energy += (upper * upper + lower * lower) / 2.0;
            pairs += 1.0;
        }
    }
    (product / energy.max(1.0), pairs.max(1.0).sqrt().recip())
}
