//! Each row as the means of a few segments: the sensor's signal over time, with little noise.

use std::ops::Range;

use rayon::prelude::*;

use crate::raster::{Gray16, prefetch, sum_of_first};

/// Segments in a row. They show hum of up to four cycles a line.
pub const SEGMENTS: usize = 8;
/// Stretches in a row, which are short enough to lie between parts.
pub const STRETCHES: usize = 64;
/// The most pixels that are summed as one vector.
const VECTOR_PX: usize = 32;

pub struct Segments {
    pub width: usize,
    /// For each row, from left to right.
    pub means: Vec<[f32; SEGMENTS]>,
    pub stretches: Vec<[f32; STRETCHES]>,
}

impl Segments {
    pub fn of(samples: &Gray16) -> Self {
        let width = samples.width() as usize;
        let pieces = Pieces::new(width);
        let rows = (0..samples.height() as usize)
            .into_par_iter()
            .with_min_len(256);
        let stretches: Vec<_> = rows
            .map(|row| means_of(&samples.as_raw()[row * width..], &pieces))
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

/// How a row is cut into pieces of at most one vector, which is the same for every row.
struct Pieces {
    width: usize,
    pieces: Vec<Piece>,
    stretch_lengths: [f32; STRETCHES],
}

struct Piece {
    stretch: u8,
    first_column: u16,
    length_px: u8,
}

impl Pieces {
    fn new(width: usize) -> Self {
        let columns = |stretch| columns::<STRETCHES>(stretch, width);
        let pieces = (0..STRETCHES).flat_map(|stretch| {
            let end = columns(stretch).end;
            (columns(stretch).step_by(VECTOR_PX)).map(move |start| Piece {
                stretch: stretch as u8,
                first_column: start as u16,
                length_px: VECTOR_PX.min(end - start) as u8,
            })
        });
        Self {
            width,
            pieces: pieces.collect(),
            stretch_lengths: std::array::from_fn(|stretch| columns(stretch).len() as f32),
        }
    }
}

/// `from_row` begins with a row, and goes on to the end of the frame.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn means_of(from_row: &[u16], cut: &Pieces) -> [f32; STRETCHES] {
    let mut sums = [0_u32; STRETCHES];
    for piece in &cut.pieces {
        let (start, length) = (usize::from(piece.first_column), piece.length_px.into());
        prefetch(from_row, start + 2 * cut.width);
        sums[usize::from(piece.stretch)] += sum_of_first::<VECTOR_PX>(length, &from_row[start..]);
    }
    let mut means = [0.0; STRETCHES];
    for ((mean, sum), length) in means.iter_mut().zip(sums).zip(cut.stretch_lengths) {
        *mean = sum.cast_signed() as f32 / length;
    }
    means
}
