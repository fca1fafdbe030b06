//! How long a line lasts, from the peak of the autocorrelation: a row is like the row below.
//!
//! It correlates slopes, which leaves edges and the powder's grain and drops shading and hum. They
//! are clipped, so that a few strong edges do not drown the grain.

use std::ops::Range;

use super::edge::quantile;
use crate::acquire::Settings;
use crate::acquire::scan::Scan;

/// The places that are compared.
const PROBES: usize = 8000;
/// A peak counts from this many standard errors. Noise reaches about 3.5 among a thousand lags.
const MIN_SIGNIFICANCE: f32 = 5.0;
/// Slopes are clipped at this many times their median size, which is 3 standard deviations of noise.
const CLIP_MEDIANS: f32 = 4.5;
/// A line may be this share longer or shorter than expected.
pub const LINE_RANGE: f64 = 0.1;
/// In a picture, rows far apart are less alike than neighbours, by at least this factor.
const MAX_FAR_LIKENESS: f32 = 0.8;
/// And by this many standard errors.
const MIN_FADING: f32 = 3.5;
/// How far slanting walls may move the peak, in pixels.
const MAX_SLANT_PX: f64 = 3.0;
/// Slopes are taken between blocks of samples, of which a line has this many. Summing evens out noise.
const BLOCKS_PER_LINE: f64 = 200.0;

#[derive(Clone, Copy, Debug)]
pub struct Rhythm {
    /// In samples.
    pub line: f64,
    /// False if the signal only repeats itself, as it does under a beam that sweeps one pattern.
    pub is_picture: bool,
}

impl Rhythm {
    /// The rhythm of `indices`, if they have one with lines of about `line` samples.
    pub fn of(scan: &Scan, indices: Range<usize>, line: f64, settings: &Settings) -> Option<Self> {
        let slopes = Slopes::new(scan, indices.clone(), line)?;
        let [shortest, longest] =
            [-LINE_RANGE, LINE_RANGE].map(|share| settings.period(line * (1.0 + share)));
        let upper = |lags: &Range<usize>| indices.start..indices.end.saturating_sub(lags.end);
        let near = shortest..longest + 1;
        let near = slopes
            .peak(upper(&near), near)
            .filter(Peak::is_significant)?;
        let far = |eighths: usize| {
            let lags = indices.len() * eighths / 8..indices.len() * eighths / 8 + longest;
            slopes.peak(upper(&lags), lags)
        };
        let has_faded = |likeness: f32, error: f32| {
            likeness < MAX_FAR_LIKENESS * near.likeness
                && near.likeness - likeness > MIN_FADING * error
        };
        // One part may fill most of a picture. Then only its first and last rows differ.
        let is_picture = has_faded(far(4).map_or(0.0, |far| far.likeness), near.error)
            || far(7).is_some_and(|far| has_faded(far.likeness, far.error.hypot(near.error)));
        Some(Self {
            line: near.lag as f64 / settings.rows_per_period() as f64,
            is_picture,
        })
    }

    /// The samples in a whole scan with this rhythm, and how far that may be off.
    pub fn scan_samples(self, settings: &Settings) -> (usize, usize) {
        let tolerance = (MAX_SLANT_PX * self.line / settings.width as f64).max(2.0);
        let in_all_rows = |samples: f64| (samples * settings.height as f64) as usize;
        (in_all_rows(self.line), in_all_rows(tolerance))
    }
}

/// How many samples are missing just before `joint`, if the rows on its two sides show that.
pub fn gap_at(scan: &Scan, joint: usize, line: f64, settings: &Settings) -> Option<usize> {
    /// The rows that show how long a line lasts where no gap is.
    const ROWS: usize = 8;
    /// Two peaks may differ by this many samples where none is missing.
    const PEAK_TOLERANCE_SAMPLES: usize = 2;
    let period = settings.period(line);
    let above = joint.checked_sub(ROWS * period)?..joint - period;
    let slopes = Slopes::new(scan, above.clone(), line)?;
    let whole = slopes.peak(above, period * 9 / 10..period * 11 / 10)?;
    let across = |lags: Range<usize>| slopes.peak(joint - period..joint, lags);
    let moved = across(whole.lag / 2..whole.lag + 2)?;
    let unmoved = across(
        whole.lag.saturating_sub(PEAK_TOLERANCE_SAMPLES)..whole.lag + PEAK_TOLERANCE_SAMPLES,
    );
    // One row gives few probes, so its peak is judged against that of the rows above.
    let rivals = [
        whole.likeness / 2.0,
        2.0 * unmoved.map_or(0.0, |peak| peak.likeness),
    ];
    let least = rivals.into_iter().fold(MIN_FADING * moved.error, f32::max);
    (whole.is_significant() && moved.likeness > least).then(|| whole.lag.saturating_sub(moved.lag))
}

/// Half the width of a slope, in samples.
pub fn block(line: f64) -> usize {
    (line / BLOCKS_PER_LINE).ceil().max(2.0) as usize
}

/// Places that spread evenly over `indices`, and keep in step with no line length: the golden-ratio
/// low-discrepancy sequence.
pub fn probes(indices: Range<usize>, count: usize) -> impl Iterator<Item = usize> + Clone {
    let golden = (5_f64.sqrt() - 1.0) / 2.0;
    let (start, length) = (indices.start, indices.len() as f64);
    (0..count).map(move |probe| start + ((probe as f64 * golden).fract() * length) as usize)
}

/// The sum of the second `block` samples from `start` less that of the first, if they all arrived.
pub fn slope(scan: &Scan, start: usize, block: usize) -> Option<f32> {
    let samples = scan.whole(start..start + 2 * block)?;
    let sum = |samples: &[u16]| samples.iter().map(|&sample| i32::from(sample)).sum::<i32>();
    Some((sum(&samples[block..]) - sum(&samples[..block])) as f32)
}

struct Peak {
    lag: usize,
    /// The correlation coefficient.
    likeness: f32,
    /// Its standard error.
    error: f32,
}

impl Peak {
    fn is_significant(&self) -> bool {
        self.likeness > MIN_SIGNIFICANCE * self.error
    }
}

struct Slopes<'a> {
    scan: &'a Scan,
    block: usize,
    limit: f32,
}

impl<'a> Slopes<'a> {
    fn new(scan: &'a Scan, indices: Range<usize>, line: f64) -> Option<Self> {
        let block = block(line);
        let slopes = probes(indices, PROBES / 4).filter_map(|start| slope(scan, start, block));
        let median = quantile(slopes.map(f32::abs), 0.5)?;
        let limit = CLIP_MEDIANS * median.max((block * block) as f32);
        Some(Self { scan, block, limit })
    }

    fn at(&self, start: usize) -> Option<f32> {
        Some(slope(self.scan, start, self.block)?.clamp(-self.limit, self.limit))
    }

    /// The lag at which the slopes in `upper` are most alike again.
    fn peak(&self, upper: Range<usize>, lags: Range<usize>) -> Option<Peak> {
        let places = probes(upper.clone(), PROBES.min(upper.len() / self.block));
        let places = places.filter_map(|start| Some((start, self.at(start)?)));
        let mut sums = vec![0.0; lags.len()];
        for (start, slope) in places.clone() {
            self.add_products(slope, start + lags.start, &mut sums);
        }
        let best = (0..sums.len()).max_by(|&a, &b| sums[a].total_cmp(&sums[b]))?;
        let lag = lags.start + best;
        let (mut sum, mut squares, mut energy) = (0.0, 0.0, 0.0);
        for (start, upper) in places {
            let Some(lower) = self.at(start + lag) else {
                continue;
            };
            sum += upper * lower;
            squares += (upper * lower).powi(2);
            energy += (upper * upper + lower * lower) / 2.0;
        }
        // A true lag between two whole ones splits the peak. The mean with the higher neighbour is
        // the same either way.
        let neighbours = [best.wrapping_sub(1), best + 1].map(|lag| sums.get(lag).copied());
        let neighbour = neighbours.into_iter().flatten().fold(0.0, f32::max);
        (sum > 0.0).then(|| Peak {
            lag,
            likeness: sum.midpoint(neighbour) / energy,
            error: f32::sqrt(squares) / energy,
        })
    }

    /// Adds to each sum `factor` times a slope: to the first that at `start`, and so on.
    fn add_products(&self, factor: f32, start: usize, sums: &mut [f32]) {
        let block = self.block;
        for span in (self.scan).spans_within(start..start + sums.len() + 2 * block) {
            let Some(first) = slope(self.scan, span.start, block) else {
                continue;
            };
            let (samples, mut slope) = (&self.scan.samples()[span.clone()], first as i32);
            let Some(entering) = samples.get(2 * block..) else {
                continue;
            };
            let windows = samples.iter().zip(&samples[block..]).zip(entering);
            for (sum, ((&left, &middle), &right)) in
                sums[span.start - start..].iter_mut().zip(windows)
            {
                *sum += factor * (slope as f32).max(-self.limit).min(self.limit);
                slope += i32::from(left) - 2 * i32::from(middle) + i32::from(right);
            }
        }
    }
}
