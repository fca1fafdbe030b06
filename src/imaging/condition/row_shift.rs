//! Measures how far amplifier lag has moved the odd rows of a serpentine scan against the even.
//!
//! The method is cross-correlation of their edges. Each edge has one vote, so a spark cannot decide.

use rayon::prelude::*;

use crate::imaging::stats::{peak_offset, spread};
use crate::raster::Gray16;

/// An odd count gives a block's odd and even rows the same middle, so a slanted edge shows no shift.
const BLOCK_ROWS: usize = 17;
/// More blocks would add time and no precision.
const MOST_BLOCKS: usize = 48;
const MAX_SHIFT_PX: usize = 16;
/// The width of the means on either side of an edge.
const STEP_PX: usize = 3;
/// An edge stands this many standard deviations out of the noise.
const EDGE_SIGMAS: f32 = 4.0;
/// That noise is read at one column in so many.
const NOISE_STRIDE_PX: usize = 11;
const FEWEST_EDGE_POINTS: usize = 16;
/// No point adds more than this to a match, however strong the edge that it meets.
const MOST_VOTE: f32 = 2.0;
/// At the true shift, the odd rows show at least this share of the even rows' edges.
const LEAST_MATCH: f32 = 0.5;
/// A lattice matches at each multiple of its pitch. The smallest shift is the likeliest.
const PENALTY_PER_PX: f32 = 0.015;

/// The edges in the even rows of some blocks, and how much of them the odd rows show.
struct Matches {
    points: usize,
    /// At each shift from `-MAX_SHIFT_PX` to `MAX_SHIFT_PX`; each point adds about 1 to the true one.
    sums: [f32; 2 * MAX_SHIFT_PX + 1],
}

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
    let by_block: Vec<Matches> = blocks
        .map(|(index, block)| match_block(block, index * BLOCK_ROWS, width))
        .collect();
    let points: usize = by_block.iter().map(|matches| matches.points).sum();
    let sum_at = |shift: usize| {
        by_block
            .iter()
            .map(|matches| matches.sums[shift])
            .sum::<f32>()
    };
    let merit =
        |shift: usize| sum_at(shift) * (1.0 - PENALTY_PER_PX * shift.abs_diff(MAX_SHIFT_PX) as f32);
    let best = (1..2 * MAX_SHIFT_PX).max_by(|&a, &b| merit(a).total_cmp(&merit(b)))?;
    (points >= FEWEST_EDGE_POINTS && sum_at(best) >= LEAST_MATCH * points as f32).then(|| {
        best as f32 - MAX_SHIFT_PX as f32 + peak_offset([best - 1, best, best + 1].map(sum_at))
    })
}

fn match_block(block: &[u16], top_row: usize, width: usize) -> Matches {
    let [even, odd] = [0, 1].map(|parity| {
        let rows: Vec<&[u16]> = block
            .chunks_exact(width)
            .skip((top_row + parity) % 2)
            .step_by(2)
            .collect();
        steps_along(&rows)
    });
    let least = EDGE_SIGMAS * spread(even.iter().copied().step_by(NOISE_STRIDE_PX)).unwrap_or(0.0);
    let mut matches = Matches {
        points: 0,
        sums: [0.0; _],
    };
    for (&step, nearby) in even
        .iter()
        .skip(MAX_SHIFT_PX)
        .zip(odd.windows(matches.sums.len()))
    {
        if step.abs() > least {
            matches
                .sums
                .iter_mut()
                .zip(nearby)
                .for_each(|(sum, other)| *sum += (other / step).clamp(-MOST_VOTE, MOST_VOTE));
            matches.points += 1;
        }
    }
    matches
}

/// The rise in brightness at each column, over some rows. Medians of three rows drop the sparks,
/// which can be many times the contrast.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn steps_along(rows: &[&[u16]]) -> Vec<f32> {
    let mut sums = vec![0; rows[0].len()];
    for three in rows.windows(3) {
        for (((sum, &a), &b), &c) in sums.iter_mut().zip(three[0]).zip(three[1]).zip(three[2]) {
            *sum += i32::from(a.min(b).max(a.max(b).min(c)));
        }
    }
    let mut steps = vec![0.0; sums.len().saturating_sub(2 * STEP_PX - 1)];
    for (step, sums) in steps
        .iter_mut()
        .zip(sums.array_windows::<{ 2 * STEP_PX }>())
    {
        let rise = sums[STEP_PX..].iter().sum::<i32>() - sums[..STEP_PX].iter().sum::<i32>();
        *step = rise as f32 / (rows.len() - 2) as f32;
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slanted_bar(shift_px: f32, contrast: f32) -> Gray16 {
        let mut rng = fastrand::Rng::with_seed(7);
        Gray16::from_fn(200, 200, |x, y| {
            let across = x as f32 - shift_px * (y % 2) as f32 - 0.3 * y as f32 - 70.0;
            let cover = ((20.0 - across.abs()) / 3.0).clamp(0.0, 1.0);
            let spark = if rng.u16(..500) == 0 { 30_000 } else { 0 };
            [(1000.0 + contrast * cover) as u16 + rng.u16(..200) + spark].into()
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
    fn noise_and_sparks_show_no_shift() {
        assert_eq!(measure(&slanted_bar(3.0, 0.0)), None);
    }
}
