//! Each row as the means of a few segments: the sensor's signal over time, with little noise.

use std::ops::Range;

use rayon::prelude::*;

use crate::raster::Gray16;

/// Segments in a row. They show hum of up to four cycles a line.
pub const PER_ROW: usize = 8;
/// Stretches in a row, which are short enough to lie between parts.
pub const STRETCHES: usize = 64;

pub struct Segments {
    pub width: usize,
    /// For each row, from left to right.
    pub means: Vec<[f32; PER_ROW]>,
    pub stretches: Vec<[f32; STRETCHES]>,
}

impl Segments {
    pub fn of(samples: &Gray16) -> Self {
        let width = samples.width() as usize;
        let rows = samples.par_chunks_exact(width).with_min_len(256);
        let stretches: Vec<_> = rows.map(means_of).collect();
        let of_row = |stretches: &[f32; STRETCHES]| {
            let groups = stretches.as_chunks::<{ STRETCHES / PER_ROW }>().0;
            std::array::from_fn(|at| groups[at].iter().sum::<f32>() / groups[at].len() as f32)
        };
        Self {
            width,
            means: stretches.iter().map(of_row).collect(),
            stretches,
        }
    }
}

/// The columns of one of `COUNT` segments. In a row of fewer pixels, segments share theirs.
pub fn columns<const COUNT: usize>(segment: usize, width: usize) -> Range<usize> {
    let start = segment * width / COUNT;
    start..((segment + 1) * width / COUNT).max(start + 1)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn means_of(row: &[u16]) -> [f32; STRETCHES] {
    /// Summing a fixed number of lanes, of which some are masked, needs no loop over a remainder.
    const LANES: usize = 16;
    let mut means = [0.0; STRETCHES];
    for (stretch, mean) in means.iter_mut().enumerate() {
        let columns = columns::<STRETCHES>(stretch, row.len());
        let (whole, rest) = row[columns.clone()].as_chunks::<LANES>();
        let mut sums = [0; LANES];
        for values in whole {
            sums = std::array::from_fn(|lane| sums[lane] + u32::from(values[lane]));
        }
        if let Some(values) = row[..columns.end].last_chunk::<LANES>() {
            let first = (LANES - rest.len()) as u32;
            let kept = |lane: usize| {
                if lane as u32 >= first {
                    u32::from(values[lane])
                } else {
                    0
                }
            };
            sums = std::array::from_fn(|lane| sums[lane] + kept(lane));
        } else {
            sums[0] = rest.iter().map(|&value| u32::from(value)).sum();
        }
        *mean = sums.iter().sum::<u32>() as f32 / columns.len() as f32;
    }
    means
}
