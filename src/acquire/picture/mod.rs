//! Turns a scan into a picture: finds where each line lies among the samples, and resamples it.

mod drifts;
pub mod likeness;
mod marks;
mod resample;
pub mod size;
mod timing;

use std::ops::Range;

pub use timing::Timing;

use super::Settings;
use super::channels::SampledSignal;
use super::locate::{self, Bounds};
use super::scan::{Length, Scan};
use crate::config::Raster;
use crate::raster::{Frame, Gray16, Mask};

/// Where a line lies among the samples. Sample `i` covers `i..i + 1`.
type Line = Range<f64>;

pub type Developed = Result<Frame, Flaw>;

/// Why a scan makes no picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Flaw {
    #[error("the scan began, but under 1% of its samples arrived")]
    Empty,
    #[error("the scan is incomplete, and no whole scan has shown how long a line lasts")]
    Untimed,
    #[error(
        "the scan has {count} samples where {expected} were expected, and they cannot be placed"
    )]
    Miscounted { count: usize, expected: usize },
    #[error("the gate is loose, and both ends of the picture were lost, so it cannot be placed")]
    Unplaced,
    #[error("the scan has {lines} lines, and imaging.size_px has {rows} rows")]
    TooManyLines { lines: usize, rows: usize },
    #[error("the scan's lines are no longer than logger.flyback_samples")]
    AllFlyback,
}

/// Makes a scan's picture, and learns from it how long a line lasts.
pub fn develop(scan: &Scan, timing: &mut Timing, settings: &Settings) -> Developed {
    // Under 1% shows nothing, and a few stray bytes must not cost the work of a whole picture.
    if scan.count() * 100 < settings.nominal_samples() {
        return Err(Flaw::Empty);
    }
    let trimmed;
    let mut scan = scan;
    let lines = match marks::lines(scan, timing, settings) {
        Some(lines) => lines.inspect(|lines| timing.learn_from_marks(scan, lines))?,
        None => {
            trimmed = without_slack(scan, timing, settings)?;
            scan = trimmed.as_ref().unwrap_or(scan);
            even_lines(timing.samples_in_whole(scan, settings)?, settings)
        }
    };
    if lines.iter().all(|line| sweep(line, settings).is_empty()) {
        return Err(Flaw::AllFlyback);
    }
    let draw = |signal| draw(scan, signal, &lines, settings, 1);
    let mut frames = Vec::from_iter(scan.channels.signals().map(draw));
    let Some(last) = frames.pop() else {
        return Ok(draw(scan.signal()));
    };
    let images = frames.into_iter().map(|frame| frame.samples);
    let images = images.chain([last.samples]).map(Some).collect();
    Ok(Frame::of_detectors(images, last.full_scale, last.received))
}

/// The picture's own samples, if a loose gate let others in.
fn without_slack(
    scan: &Scan,
    timing: &mut Timing,
    settings: &Settings,
) -> Result<Option<Scan>, Flaw> {
    if settings.runs_free() || !scan.is_indexed && scan.length == Length::Unknown {
        return Ok(None);
    }
    let known = timing.known_samples(settings);
    let bounds = locate::bounds(scan, known, timing.is_loose, settings);
    timing.is_loose = !matches!(bounds, Bounds::Gate);
    match bounds {
        Bounds::Gate => Ok(None),
        Bounds::From(start) => Ok(Some(scan.excerpt(start..usize::MAX))),
        Bounds::Picture(indices) => {
            let mut picture = scan.excerpt(indices.clone());
            picture.length = Length::Stated(indices.len());
            Ok(Some(picture))
        }
        Bounds::Hidden if known.is_none() => Err(Flaw::Untimed),
        Bounds::Hidden => Err(Flaw::Unplaced),
    }
}

/// The picture of a scan in progress, with at most `max_side_px` a side.
pub fn preview(scan: &Scan, timing: &Timing, settings: &Settings, max_side_px: usize) -> Frame {
    let lines = marks::lines(scan, timing, settings).and_then(Result::ok);
    let lines = lines.unwrap_or_else(|| even_lines(timing.expected_samples(settings), settings));
    let shrink = settings
        .width
        .max(settings.height)
        .div_ceil(max_side_px.max(1));
    draw(scan, scan.signal(), &lines, settings, shrink)
}

fn even_lines(samples: usize, settings: &Settings) -> Vec<Line> {
    let start = |row: usize| row as f64 * samples as f64 / settings.height as f64;
    (0..settings.height)
        .map(|row| start(row)..start(row + 1))
        .collect()
}

/// The part of a line in which the beam crosses the bed.
fn sweep(line: &Line, settings: &Settings) -> Line {
    line.start..line.end - settings.logger.flyback_samples
}

/// Draws every `shrink`th line, at `1 / shrink` of the width.
fn draw(
    scan: &Scan,
    signal: SampledSignal,
    lines: &[Line],
    settings: &Settings,
    shrink: usize,
) -> Frame {
    let [width, height] = [settings.width, settings.height].map(|side| side.div_ceil(shrink));
    // Each row is cleared just before it is drawn, while it is in the cache.
    let mut pixels = Vec::with_capacity(width * height);
    let mut drawn = Vec::new();
    let received = Mask::from_rows(width, height, |row, received| {
        pixels.resize((row + 1) * width, 0);
        let pixels = &mut pixels[row * width..];
        let line = sweep(&lines[row * shrink], settings);
        drawn.clear();
        resample::line(scan, signal, line, pixels, &mut drawn);
        if settings.raster == Raster::Serpentine && row * shrink % 2 == 1 {
            resample::reverse(pixels);
            for columns in drawn.iter().rev() {
                received.push(width - columns.end..width - columns.start, ());
            }
        } else {
            for columns in &drawn {
                received.push(columns.clone(), ());
            }
        }
    });
    Frame {
        samples: Gray16::from_raw(width as u32, height as u32, pixels).expect("every row is drawn"),
        full_scale: scan.coding.full_scale,
        received,
        detectors: Vec::new(),
    }
}
