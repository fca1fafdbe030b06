//! Each row as the means of a few segments: the sensor's signal over time, with little noise.

use std::ops::Range;

use rayon::prelude::*;

use crate::raster::{Gray16, prefetch, sum_of_first};

/// Segments in a row. They show hum of up to four cycles a line.
pub const SEGMENTS: usize = 8;
/// Stretches in a row, which are short enough to lie between parts.
pub const STRETCHES: usize = 64;

pub struct Segments {
    pub width: usize,
    /// For each row, from left to right.
    pub means: Vec<[f32; SEGMENTS]>,
    pub stretches: Vec<[f32; STRETCHES]>,
}

impl Segments {
    pub fn of(samples: &Gray16) -> Self {
        let width = samples.width() as usize;
        let rows = (0..samples.height() as usize)
            .into_par_iter()
            .with_min_len(256);
        let stretches: Vec<_> = rows
            .map(|row| means_of(&samples.as_raw()[row * width..], width))
            .collect();
        let of_row = |stretches: &[f32; STRETCHES]| {
            let groups = stretches.as_chunks::<{ STRETCHES / SEGMENTS }>().0;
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

/// `from_row` begins with a row of `width`, and goes on to the end of the frame.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn means_of(from_row: &[u16], width: usize) -> [f32; STRETCHES] {
    const LANES: usize = 32;
    let (mut sums, mut lengths) = ([0_u32; STRETCHES], [0_u32; STRETCHES]);
    for (stretch, (sum, length)) in sums.iter_mut().zip(&mut lengths).enumerate() {
        let Range { mut start, end } = columns::<STRETCHES>(stretch, width);
        *length = (end - start) as u32;
        while start < end {
            prefetch(from_row, start + width);
            let count = LANES.min(end - start);
            *sum += sum_of_first::<LANES>(count, &from_row[start..]);
            start += count;
        }
    }
    let mut means = [0.0; STRETCHES];
    for ((mean, sum), length) in means.iter_mut().zip(sums).zip(lengths) {
        *mean = sum as f32 / length as f32;
    }
    means
}
