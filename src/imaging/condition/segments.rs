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
                .map(means_of::<PER_ROW>)
                .collect(),
        }
    }
}

/// The columns of one of `COUNT` segments. In a row of fewer pixels, segments share theirs.
pub fn columns<const COUNT: usize>(segment: usize, width: usize) -> Range<usize> {
    let start = segment * width / COUNT;
    start..((segment + 1) * width / COUNT).max(start + 1)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn means_of<const COUNT: usize>(row: &[u16]) -> [f32; COUNT] {
    let mut means = [0.0; COUNT];
    for (segment, mean) in means.iter_mut().enumerate() {
        let values = &row[columns::<COUNT>(segment, row.len())];
        *mean =
            values.iter().map(|&value| u32::from(value)).sum::<u32>() as f32 / values.len() as f32;
    }
    means
}
