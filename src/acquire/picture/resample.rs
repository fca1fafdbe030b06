//! Resamples one line to the picture's width.
//!
//! Written by hand because the image libraries resize whole images by one ratio from one origin,
//! while each line here starts at its own fraction of a sample and may have holes.

use std::hint::select_unpredictable;
use std::ops::Range;

use multiversion::multiversion;

use super::Line;
use super::drifts::{Drifts, VECTOR_PX};
use crate::acquire::channels::SampledSignal;
use crate::acquire::scan::Scan;
use crate::raster::{prefetch, sum_of_first};

/// Positions along a line are in units of 1 / `ONE` sample.
const ONE: i64 = 1 << 32;

/// With a step this near to one sample a pixel, a vector of pixels slips by one sample at most.
const NEAR_STEP: f64 = 1.0 / VECTOR_PX as f64;

/// With this many samples to a pixel, their mean is taken, so that none goes unused.
const AVERAGING_STEP: f64 = 1.5;

/// Draws the pixels whose samples arrived, and adds their columns to `drawn`.
pub fn line(
    scan: &Scan,
    signal: SampledSignal,
    line: Line,
    pixels: &mut [u16],
    drawn: &mut Vec<Range<usize>>,
) {
    let step = (line.end - line.start) / pixels.len() as f64;
    // A sample belongs to the line that its middle is in. Blending in the next line's samples would
    // bring the far side of the bed into the edge.
    let [first, end] = [line.start, line.end].map(|place| (place - 0.5).ceil().max(0.0) as usize);
    for span in scan.spans_within(first..end) {
        let column_at = |index: usize| (index as f64 - line.start) / step;
        let left = match span.start == first && line.start > -1.0 {
            true => 0,
            false => column_at(span.start).ceil() as usize,
        };
        let right = match span.end == end {
            true => pixels.len(),
            false => (column_at(span.end) as usize).min(pixels.len()),
        };
        if left < right {
            let start = line.start + left as f64 * step - span.start as f64 - signal.delay;
            stretch(&signal.samples[span], start, step, &mut pixels[left..right]);
            drawn.push(left..right);
        }
    }
}

/// Only AVX2 turns a whole vector round in a step or two.
#[multiversion(targets("x86_64+avx2"))]
pub fn reverse(pixels: &mut [u16]) {
    pixels.reverse();
}

/// Pixel `c` covers `step` samples from `start + c * step`.
fn stretch(samples: &[u16], start: f64, step: f64, pixels: &mut [u16]) {
    let fixed = |place: f64| (place * ONE as f64).round() as i64;
    // The first pixel's middle, counted from the first sample's.
    let middle = fixed(start + step / 2.0 - 0.5);
    if start == 0.0 && step == 1.0 && samples.len() >= pixels.len() {
        pixels.copy_from_slice(&samples[..pixels.len()]);
    } else if (step - 1.0).abs() < NEAR_STEP {
        interpolate_near(samples, middle, fixed(step), pixels);
    } else if step < AVERAGING_STEP {
        interpolate(samples, middle, fixed(step), pixels);
    } else {
        average(samples, fixed(start), fixed(step), pixels);
    }
}

/// Each pixel's samples are summed as one vector, and the sums are divided by vectors.
#[multiversion(targets("x86_64+avx2"))]
fn average(samples: &[u16], mut place: i64, step: i64, pixels: &mut [u16]) {
    const LANES: usize = 8;
    /// Adding this rounds a mean, and leaves it in the lowest bits.
    const ROUNDER: f64 = (1_u64 << 52) as f64;
    /// Too little to change any mean but one that is half way, which it rounds up.
    const TIE_BREAK: f64 = 0.25;
    let nearest = |place: i64| ((place + ONE / 2).max(0) / ONE) as usize;
    let (mut sums, mut counts) = ([0.0; VECTOR_PX], [0.0; VECTOR_PX]);
    for pixels in pixels.chunks_mut(VECTOR_PX) {
        for (sum, count) in sums.iter_mut().zip(&mut counts) {
            let first = nearest(place).min(samples.len() - 1);
            place += step;
            let length = nearest(place).clamp(first + 1, samples.len()) - first;
            *count = length as i64 as f64;
            *sum = match length {
                ..=LANES => sum_of_first::<LANES>(length, &samples[first..]).into(),
                _ => {
                    (samples[first..][..length].iter().copied().map(i64::from)).sum::<i64>() as f64
                }
            };
        }
        for ((pixel, sum), count) in pixels.iter_mut().zip(&sums).zip(&counts) {
            *pixel = ((sum + TIE_BREAK) / count + ROUNDER).to_bits() as u16;
        }
    }
}

/// For a step of any size. Each pixel's two samples are fetched as one word, and blended by vectors.
#[multiversion(targets("x86_64+avx2"))]
fn interpolate(samples: &[u16], mut place: i64, step: i64, pixels: &mut [u16]) {
    let last = samples.len() - 1;
    let (mut pairs, mut fractions) = ([[0; 2]; VECTOR_PX], [0; VECTOR_PX]);
    for pixels in pixels.chunks_mut(VECTOR_PX) {
        for (pair, fraction) in pairs.iter_mut().zip(&mut fractions) {
            let inside = place.max(0);
            let index = (inside / ONE) as usize;
            let within = samples.get(index..).and_then(<[u16]>::first_chunk);
            (*pair, *fraction) = (
                *within.unwrap_or(&[samples[last]; 2]),
                (inside >> 16) as u16,
            );
            place += step;
        }
        for ((pixel, &[left, right]), &fraction) in pixels.iter_mut().zip(&pairs).zip(&fractions) {
            *pixel = blend(left, right, fraction);
        }
    }
}

/// Pixels and samples advance together, but for a slip of one sample where the fraction wraps.
/// Each pixel therefore picks its two samples from three, and none has to be fetched by itself.
#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn interpolate_near(samples: &[u16], first: i64, step: i64, pixels: &mut [u16]) {
    let drift = step - ONE;
    let Some(last) = pixels.len().checked_sub(VECTOR_PX) else {
        return interpolate(samples, first, step, pixels);
    };
    let drifts = Drifts::new(drift);
    for column in (0..last).step_by(VECTOR_PX).chain([last]) {
        let (place, pixels) = (
            first + column as i64 * step,
            &mut pixels[column..][..VECTOR_PX],
        );
        let least = place.min(place + (VECTOR_PX as i64 - 1) * drift);
        // An index before the line wraps round to one beyond it.
        let index = least.div_euclid(ONE) as usize;
        // The next line, and the row that it will be drawn in.
        prefetch(samples, index.wrapping_add(samples.len()));
        prefetch(pixels, last + VECTOR_PX);
        let near = match samples.get(index..).and_then(<[u16]>::first_chunk) {
            Some(near) => near,
            None => &with_ends_repeated(samples, index.cast_signed()),
        };
        for x in 0..VECTOR_PX {
            let (a, b, c) = (near[x], near[x + 1], near[x + 2]);
            let has_slipped = drifts.has_slipped(place, least, x);
            // With an `if`, the compiler vectorises this loop for AVX-512 alone.
            let left = select_unpredictable(has_slipped, b, a);
            let right = select_unpredictable(has_slipped, c, b);
            pixels[x] = blend(left, right, drifts.fraction(place, x));
        }
    }
}

/// The samples for one vector, from an index at which they do not all lie in the line.
fn with_ends_repeated(samples: &[u16], first: isize) -> [u16; VECTOR_PX + 2] {
    let mut near = [samples[samples.len() - 1]; VECTOR_PX + 2];
    let (before, rest) = near.split_at_mut((-first).clamp(0, VECTOR_PX as isize + 2) as usize);
    let within = samples.get(first.max(0) as usize..).unwrap_or_default();
    let count = within.len().min(rest.len());
    before.fill(samples[0]);
    rest[..count].copy_from_slice(&within[..count]);
    near
}

/// Two 16-bit high multiplies, which vectors do for twice as many lanes as 32-bit ones.
#[inline(always)]
fn blend(left: u16, right: u16, fraction: u16) -> u16 {
    let share = |sample: u16| ((u32::from(sample) * u32::from(fraction)) >> 16) as u16;
    left - share(left) + share(right)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_interpolation_agrees_with_the_plain_formula() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let samples: Vec<u16> = (0..rng.usize(1..700)).map(|_| rng.u16(..)).collect();
            let step = 1.0 + (rng.f64() - 0.5) * [0.0, 0.004, 0.1, 0.99][rng.usize(..4)];
            let start = rng.f64() - 0.5;
            let mut pixels = vec![0; (samples.len() as f64 / step) as usize + 2];
            stretch(&samples, start, step, &mut pixels);
            for (column, &pixel) in pixels.iter().enumerate() {
                let place = (start + (column as f64 + 0.5) * step - 0.5).max(0.0);
                let at = |index: usize| f64::from(samples[index.min(samples.len() - 1)]);
                let (left, right) = (at(place as usize), at(place as usize + 1));
                let exact = left + (right - left) * place.fract();
                assert!(
                    (f64::from(pixel) - exact).abs() < 2.6,
                    "{pixel} for {exact}"
                );
            }
        }
    }

    #[test]
    fn the_fast_mean_is_exactly_the_rounded_mean() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..300 {
            let samples: Vec<u16> = (0..rng.usize(1..700)).map(|_| rng.u16(..)).collect();
            // In 64ths, so that the places below are exact.
            let step = f64::from(rng.u16(96..1200)) / 64.0;
            let start = f64::from(rng.i8(-64..64)) / 64.0;
            let mut pixels = vec![0; (samples.len() as f64 / step) as usize + 2];
            stretch(&samples, start, step, &mut pixels);
            let border = |column: usize| (start + column as f64 * step + 0.5) as usize;
            for (column, &pixel) in pixels.iter().enumerate() {
                let first = border(column).min(samples.len() - 1);
                let covered = &samples[first..border(column + 1).clamp(first + 1, samples.len())];
                let sum: usize = covered.iter().map(|&sample| usize::from(sample)).sum();
                assert_eq!(
                    usize::from(pixel),
                    (sum + covered.len() / 2) / covered.len()
                );
            }
        }
    }

    #[test]
    fn many_samples_to_a_pixel_are_averaged() {
        let mut pixels = [0; 2];
        stretch(&[1, 2, 6, 10, 20, 60], 0.0, 3.0, &mut pixels);
        assert_eq!(pixels, [3, 30]);
    }
}
