//! Each row as the means of a few segments: the sensor's signal over time, with little noise.

use std::ops::Range;

use rayon::prelude::*;

use crate::raster::Gray16;

/// Segments in a row. They show hum of up to four cycles a line.
pub const PER_ROW: usize = 8;

pub struct Segments {
    pub width: usize,
    /// For each row, from left to right.
    pub means: Vec<[f32; PER_ROW]>,
}

impl Segments {
    pub fn of(samples: &Gray16) -> Self {
        let width = samples.width() as usize;
        Self {
            width,
            means: samples
                .par_chunks_exact(width)
                .with_min_len(256)
                .map(means_of)
                .collect(),
        }
    }
}

/// The columns of a segment. In a row of under eight pixels, segments share theirs.
pub fn columns(segment: usize, width: usize) -> Range<usize> {
    segment * width / PER_ROW..((segment + 1) * width).div_ceil(PER_ROW)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn means_of(row: &[u16]) -> [f32; PER_ROW] {
    let mut means = [0.0; PER_ROW];
    for (segment, mean) in means.iter_mut().enumerate() {
        let values = &row[columns(segment, row.len())];
        *mean =
            values.iter().map(|&value| u32::from(value)).sum::<u32>() as f32 / values.len() as f32;
    }
    means
}
