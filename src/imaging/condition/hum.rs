//! Finds and removes mains hum: a sine in time, which the raster folds into slanted stripes.
//!
//! A periodogram gives its frequency, and least squares its amplitude and phase. Levelling each row
//! by itself would also remove a rake streak. A sine, fitted over many rows and only where the design
//! has no edge, cannot.

use std::f64::consts::TAU;

use glam::{DMat2, DVec2};

use super::runs_back;
use super::segments::{self, SEGMENTS, STRETCHES, Segments};
use crate::config::Raster;
use crate::imaging::stats::{median, peak_offset, spread};
use crate::raster::{Bitmap, Mask, add_scaled};

/// The mains frequency and a harmonic or two.
const MOST_SINES: usize = 3;
const SPECTRUM_POINTS: usize = 16_384;
/// The largest of 8,192 bins of noise has about 13 times the median's power.
const PEAK_OVER_MEDIAN: f32 = 40.0;
/// Flicker and the rake's lines raise a whole band of bins, so a peak must stand clear of
/// those within this many of its own widths.
const FLOOR_WIDTHS: usize = 20;
/// The mains frequency wanders, so amplitude and phase are fitted afresh in each such band.
const BANDS: usize = 12;
/// Rows above and below an edge of the design that are left out of the fit.
const EDGE_MARGIN_ROWS: usize = 16;
/// The fixed point of a sine's table.
const ONE: i32 = 1 << 14;
/// A rise of more standard deviations is an edge or a spark.
const OUTLIER_SIGMAS: f32 = 3.0;
/// A median needs only one rise, or one bin, in so many. These primes keep in step with no pattern.
const RISE_STRIDE: usize = 7;
const BIN_STRIDE: usize = 13;
/// Near a whole number of cycles a line, shading does not cancel and hum is no more than shading.
const DISTINCT_FRACTIONS: std::ops::Range<f64> = 0.02..0.98;

/// One sine, ready to be taken from each row.
pub struct Hum {
    /// The cosine and sine along a line from its start, for even rows and for odd ones.
    tables: [Vec<[i16; 2]>; 2],
    /// The same in the middle of each stretch, over which a sine hardly bends.
    in_stretches: [[[f32; STRETCHES]; 2]; 2],
    /// How much of that cosine and sine each row has.
    amplitudes: Vec<[i16; 2]>,
}

impl Hum {
    pub fn remove(&self, row: usize, values: &mut [u16]) {
        subtract(values, &self.tables[row % 2], self.amplitudes[row]);
    }

    pub fn remove_from_stretches(&self, row: usize, means: &mut [f32; STRETCHES]) {
        for (table, amplitude) in self.in_stretches[row % 2].iter().zip(self.amplitudes[row]) {
            add_scaled(means, table, -f32::from(amplitude));
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn subtract(values: &mut [u16], table: &[[i16; 2]], amplitudes: [i16; 2]) {
    const BLOCK_PX: usize = 128;
    // Only with both pairs in memory does the compiler multiply and add them in one instruction.
    let amplitudes = [amplitudes; BLOCK_PX];
    let amplitudes = std::hint::black_box(&amplitudes[..]);
    for (values, table) in values.chunks_mut(BLOCK_PX).zip(table.chunks(BLOCK_PX)) {
        for ((value, unit), amplitudes) in values.iter_mut().zip(table).zip(amplitudes) {
            let product = |axis: usize| i32::from(amplitudes[axis]) * i32::from(unit[axis]);
            let hum = (product(0) + product(1) + ONE / 2) >> ONE.ilog2();
            *value = (i32::from(*value) - hum).clamp(0, u16::MAX.into()) as u16;
        }
    }
}

/// A segment's mean less that of the segment above. The bed and its shading cancel; hum does not.
struct Rise {
    row: usize,
    segment: usize,
    value: f32,
}

/// The sines in a frame, strongest first.
pub fn find(segments: &Segments, usable: &Mask, design: &Bitmap, raster: Raster) -> Vec<Hum> {
    let mut rises = rises(segments, usable, design);
    let mut hums = Vec::new();
    while hums.len() < MOST_SINES
        && let Some(limit) = spread(
            rises
                .iter()
                .step_by(RISE_STRIDE)
                .map(|rise| OUTLIER_SIGMAS * rise.value),
        )
        && let Some(cycles_per_line) = strongest_frequency(&rises, limit, raster)
    {
        let sine = Sine::new(cycles_per_line, raster, segments.means.len());
        let weights = sine.fit(&rises, limit);
        for rise in &mut rises {
            rise.value -= weights[rise.row].dot(sine.rise(rise)) as f32;
        }
        hums.push(sine.to_hum(&weights, segments.width));
    }
    hums
}

fn rises(segments: &Segments, usable: &Mask, design: &Bitmap) -> Vec<Rise> {
    let height = segments.means.len();
    let is_whole = |row: usize| usable.has_whole_row(row);
    let is_plain = |rows: std::ops::Range<usize>, segment: usize| {
        let columns = segments::columns::<SEGMENTS>(segment, design.width());
        let on_design = |row: usize| row * design.height() / height;
        let mut counts = rows
            .step_by(3)
            .map(|row| design.count_in(on_design(row), columns.clone()));
        let first = counts.next();
        counts.all(|count| Some(count) == first)
    };
    let mut rises = Vec::with_capacity(height * SEGMENTS);
    for top in (1..height).step_by(2 * EDGE_MARGIN_ROWS) {
        let bottom = (top + 2 * EDGE_MARGIN_ROWS).min(height);
        let surroundings =
            top.saturating_sub(EDGE_MARGIN_ROWS)..(bottom + EDGE_MARGIN_ROWS).min(height);
        let plain: Vec<usize> = (0..SEGMENTS)
            .filter(|&segment| is_plain(surroundings.clone(), segment))
            .collect();
        for row in (top..bottom).filter(|&row| is_whole(row - 1) && is_whole(row)) {
            let value_in =
                |segment: usize| segments.means[row][segment] - segments.means[row - 1][segment];
            rises.extend(plain.iter().map(|&segment| Rise {
                row,
                segment,
                value: value_in(segment),
            }));
        }
    }
    rises
}

/// Which segment of its line the beam swept at which turn.
fn turn(row: usize, segment: usize, raster: Raster) -> usize {
    if runs_back(row, raster) {
        SEGMENTS - 1 - segment
    } else {
        segment
    }
}

/// The frequency, in cycles a line, of a peak that stands clear of the spectrum.
fn strongest_frequency(rises: &[Rise], limit: f32, raster: Raster) -> Option<f64> {
    let mut series: Box<[f32; SPECTRUM_POINTS]> = vec![0.0; SPECTRUM_POINTS].try_into().ok()?;
    for rise in rises {
        if let Some(point) =
            series.get_mut(rise.row * SEGMENTS + turn(rise.row, rise.segment, raster))
        {
            *point = rise.value.clamp(-limit, limit);
        }
    }
    let power: Vec<f32> = microfft::real::rfft_16384(&mut series)
        .iter()
        .map(|bin| bin.norm_sqr())
        .collect();
    let cycles_per_line = |bin: f32| f64::from(bin) * SEGMENTS as f64 / SPECTRUM_POINTS as f64;
    let fraction = |bin: usize| cycles_per_line((bin % (SPECTRUM_POINTS / SEGMENTS)) as f32);
    let is_distinct = |bin: &usize| DISTINCT_FRACTIONS.contains(&fraction(*bin));
    let peak = (1..power.len() - 1)
        .filter(is_distinct)
        .max_by(|&a, &b| power[a].total_cmp(&power[b]))?;
    let reach = FLOOR_WIDTHS * SPECTRUM_POINTS.div_ceil(SEGMENTS * (rises.last()?.row + 1));
    let near = peak.saturating_sub(reach)..(peak + reach).min(power.len());
    let floor = median(power.iter().copied().step_by(BIN_STRIDE))?
        .max(median(power[near].iter().copied())?);
    let bin = peak as f32 + peak_offset([power[peak - 1], power[peak], power[peak + 1]]);
    (power[peak] > PEAK_OVER_MEDIAN * floor).then(|| cycles_per_line(bin))
}

/// A frequency, with its cosine and sine as unit vectors.
struct Sine {
    radians_per_line: f64,
    raster: Raster,
    at_line_start: Vec<DVec2>,
    /// The mean over each segment of the line that starts at time zero.
    in_turn: [DVec2; SEGMENTS],
}

impl Sine {
    fn new(cycles_per_line: f64, raster: Raster, height: usize) -> Self {
        let radians_per_line = TAU * cycles_per_line;
        let half_segment = radians_per_line / (2 * SEGMENTS) as f64;
        let in_turn = std::array::from_fn(|turn| {
            DVec2::from_angle((2 * turn + 1) as f64 * half_segment) * half_segment.sin()
                / half_segment
        });
        Self {
            radians_per_line,
            raster,
            at_line_start: circling(0.0, radians_per_line).take(height).collect(),
            in_turn,
        }
    }

    /// The rise that the cosine and the sine would each cause.
    fn rise(&self, rise: &Rise) -> DVec2 {
        let mean_in = |row: usize| {
            self.at_line_start[row].rotate(self.in_turn[turn(row, rise.segment, self.raster)])
        };
        mean_in(rise.row) - mean_in(rise.row - 1)
    }

    /// The weights of the cosine and the sine in each row, by least squares on the bands near it.
    fn fit(&self, rises: &[Rise], limit: f32) -> Vec<DVec2> {
        let height = self.at_line_start.len();
        let place = |row: usize| {
            let (band, rest) = (row * BANDS / height, row * BANDS % height);
            (band, rest as f64 / height as f64)
        };
        // The ridge lets a band with few rises fade to no correction.
        let mut sums = [(DMat2::IDENTITY, DVec2::ZERO); BANDS + 1];
        for in_row in rises.chunk_by(|a, b| a.row == b.row) {
            let (mut normal, mut moment) = (DMat2::ZERO, DVec2::ZERO);
            for rise in in_row.iter().filter(|rise| rise.value.abs() <= limit) {
                let basis = self.rise(rise);
                normal += DMat2::from_cols(basis * basis.x, basis * basis.y);
                moment += basis * f64::from(rise.value);
            }
            let (band, share) = place(in_row[0].row);
            for (node, weight) in [(band, 1.0 - share), (band + 1, share)] {
                sums[node].0 += normal * weight;
                sums[node].1 += moment * weight;
            }
        }
        let nodes = sums.map(|(normal, moment)| normal.inverse() * moment);
        (0..height)
            .map(place)
            .map(|(band, share)| nodes[band].lerp(nodes[band + 1], share))
            .collect()
    }

    fn to_hum(&self, weights: &[DVec2], width: usize) -> Hum {
        let radians_per_px = self.radians_per_line / width as f64;
        let tables: [Vec<[i16; 2]>; 2] = [0, 1].map(|row| {
            let mut along: Vec<DVec2> = circling(radians_per_px / 2.0, radians_per_px)
                .take(width)
                .collect();
            if runs_back(row, self.raster) {
                along.reverse();
            }
            let fixed = |unit: DVec2| unit.to_array().map(|share| (share * f64::from(ONE)) as i16);
            along.into_iter().map(fixed).collect()
        });
        let from_line_start = |(weights, start): (&DVec2, &DVec2)| {
            [weights.dot(*start), weights.dot(start.perp())]
                .map(|amplitude| amplitude.round() as i16)
        };
        let in_stretches = |table: &[[i16; 2]], axis: usize| {
            std::array::from_fn(|stretch| {
                let columns = segments::columns::<STRETCHES>(stretch, width);
                f32::from(table[columns.start.midpoint(columns.end - 1)][axis]) / ONE as f32
            })
        };
        Hum {
            in_stretches: tables
                .each_ref()
                .map(|table| [0, 1].map(|axis| in_stretches(table, axis))),
            tables,
            amplitudes: weights
                .iter()
                .zip(&self.at_line_start)
                .map(from_line_start)
                .collect(),
        }
    }
}

/// Unit vectors at even steps round the circle.
fn circling(start_radians: f64, step_radians: f64) -> impl Iterator<Item = DVec2> {
    let step = DVec2::from_angle(step_radians);
    std::iter::successors(Some(DVec2::from_angle(start_radians)), move |unit| {
        Some(unit.rotate(step))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Gray16;

    const SIDE: usize = 400;

    /// The largest error left in a frame of `bed`, with hum of amplitude 100 added and removed.
    fn error_left(cycles_per_line: f64, raster: Raster, bed: impl Fn(usize) -> f64) -> f64 {
        let mut rng = fastrand::Rng::with_seed(8);
        let mut frame = Gray16::from_fn(SIDE as u32, SIDE as u32, |x, y| {
            let along = (f64::from(x) + 0.5) / SIDE as f64;
            let lines = f64::from(y)
                + if runs_back(y as usize, raster) {
                    1.0 - along
                } else {
                    along
                };
            [(bed(y as usize)
                + 100.0 * (TAU * cycles_per_line * lines + 1.0).sin()
                + 8.0 * rng.f64()) as u16]
            .into()
        });
        let hums = find(
            &Segments::of(&frame),
            &Mask::full(SIDE, SIDE),
            &Bitmap::empty(SIDE, SIDE),
            raster,
        );
        let mut worst: f64 = 0.0;
        for (row, values) in frame.chunks_exact_mut(SIDE).enumerate() {
            hums.iter().for_each(|hum| hum.remove(row, values));
            worst = values.iter().fold(worst, |worst, &value| {
                worst.max((f64::from(value) - 4.0 - bed(row)).abs())
            });
        }
        worst
    }

    #[test]
    fn hum_is_removed_and_a_streak_is_kept() {
        for raster in [Raster::Unidirectional, Raster::Serpentine] {
            for cycles_per_line in [0.084, 0.2525, 0.758, 0.909, 1.7] {
                let error = error_left(cycles_per_line, raster, |row| {
                    if (200..210).contains(&row) {
                        1000.0
                    } else {
                        2000.0
                    }
                });
                assert!(
                    error < 20.0,
                    "{error} left of {cycles_per_line} cycles a line, {raster:?}"
                );
            }
        }
    }
}
