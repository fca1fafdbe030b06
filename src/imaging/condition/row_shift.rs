//! Measures how far amplifier lag has moved the odd rows of a serpentine scan against the even.

use rayon::prelude::*;

use crate::imaging::scene::sum_rows;
use crate::imaging::stats::{peak_offset, spread};
use crate::raster::Gray16;

/// An odd count gives a block's odd and even rows the same middle, so a slanted edge shows no shift.
const BLOCK_ROWS: usize = 17;
/// More blocks would add time and no precision.
const MOST_BLOCKS: usize = 48;
const MAX_SHIFT_PX: usize = 24;
/// The width of the means on either side of an edge.
const STEP_PX: usize = 3;
/// An edge stands this many standard deviations out of the noise.
const EDGE_SIGMAS: f32 = 4.5;
const FEWEST_EDGE_POINTS: usize = 24;

/// How well the rows match at each shift from `-MAX_SHIFT_PX` to `MAX_SHIFT_PX`.
type Matches = [f32; 2 * MAX_SHIFT_PX + 1];

/// The shift to the right, if the frame has enough edges to show it.
pub fn measure(samples: &Gray16) -> Option<f32> {
    let width = samples.width() as usize;
    let stride = (samples.height() as usize / BLOCK_ROWS)
        .div_ceil(MOST_BLOCKS)
        .max(1);
    let blocks = samples
        .par_chunks_exact(BLOCK_ROWS * width)
        .enumerate()
        .step_by(stride);
    let by_block: Vec<_> = blocks
        .map(|(index, block)| match_block(block, index * BLOCK_ROWS, width))
        .collect();
    if by_block.iter().map(|(_, points)| points).sum::<usize>() < FEWEST_EDGE_POINTS {
        return None;
    }
    let matches: Matches =
        std::array::from_fn(|shift| by_block.iter().map(|(matches, _)| matches[shift]).sum());
    // A lattice matches at each multiple of its pitch; the smallest shift is the likeliest.
    let merit = |shift: usize| matches[shift] * (1.0 - 0.01 * shift.abs_diff(MAX_SHIFT_PX) as f32);
    let best = (1..2 * MAX_SHIFT_PX).max_by(|&a, &b| merit(a).total_cmp(&merit(b)))?;
    Some(
        best as f32 - MAX_SHIFT_PX as f32
            + peak_offset([matches[best - 1], matches[best], matches[best + 1]]),
    )
}

/// Correlates a block's odd rows with the edges in its even rows, and counts those edges' points.
fn match_block(block: &[u16], top_row: usize, width: usize) -> (Matches, usize) {
    let [even, odd] = [0, 1].map(|parity| {
        let mut sums = vec![0; width];
        sum_rows(
            block
                .chunks_exact(width)
                .skip((top_row + parity) % 2)
                .step_by(2),
            &mut sums,
        );
        let total = |sums: &[u32]| sums.iter().sum::<u32>() as i32;
        sums.windows(2 * STEP_PX)
            .map(|sums| (total(&sums[STEP_PX..]) - total(&sums[..STEP_PX])) as f32)
            .collect::<Vec<_>>()
    });
    let least = EDGE_SIGMAS * spread(even.iter().copied().step_by(5)).unwrap_or(0.0);
    let mut matches: Matches = [0.0; _];
    let mut points = 0;
    for (&step, nearby) in even
        .iter()
        .skip(MAX_SHIFT_PX)
        .zip(odd.windows(matches.len()))
    {
        // A spike is in one row only, and so is no edge.
        if step.abs() > least && nearby.iter().any(|other| other / step > 0.5) {
            matches.iter_mut().zip(nearby).for_each(|(sum, other)| {
                *sum += step.signum() * other.clamp(-2.0 * step.abs(), 2.0 * step.abs())
            });
            points += 1;
        }
    }
    (matches, points)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slanted_bar(shift_px: f32, contrast: f32) -> Gray16 {
        let mut rng = fastrand::Rng::with_seed(7);
        Gray16::from_fn(200, 200, |x, y| {
            let across = x as f32 - shift_px * (y % 2) as f32 - 0.3 * y as f32 - 70.0;
            let cover = ((20.0 - across.abs()) / 3.0).clamp(0.0, 1.0);
            [(1000.0 + contrast * cover) as u16 + rng.u16(..200)].into()
        })
    }

    #[test]
    fn the_shift_is_measured_on_a_slanted_bar() {
        for shift_px in [-7.0, 0.0, 1.5, 4.0] {
            let measured = measure(&slanted_bar(shift_px, 400.0)).unwrap();
            assert!(
                (measured - shift_px).abs() < 0.4,
                "{measured} for {shift_px}"
            );
        }
    }

    #[test]
    fn noise_shows_no_shift() {
        assert_eq!(measure(&slanted_bar(3.0, 0.0)), None);
    }
}
