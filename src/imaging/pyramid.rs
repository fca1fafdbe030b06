//! A filtered frame as an image pyramid of two levels: at full size, and as the means of small cells.
//!
//! imageproc's pyramids halve and blur. Box means of any size take one pass, and keep a cell's edges.

use glam::Vec2;
use rayon::prelude::*;

use crate::raster::{Bitmap, Gray16, Plane, neighbours};

/// Cells along the side of a frame. Searching and shading cost the same at any frame size.
const CELLS_A_SIDE: usize = 225;

pub struct Pyramid {
    pub image: Gray16,
    /// The pixels that hold a real reading.
    pub usable: Bitmap,
    /// The side of a cell.
    pub cell_px: usize,
    /// The mean of each whole cell.
    pub cells: Plane,
}

impl Pyramid {
    pub fn new(image: Gray16, usable: Bitmap) -> Self {
        let _stage = tracing::trace_span!("cells").entered();
        let (width, height) = (image.width() as usize, image.height() as usize);
        let cell_px = (width.max(height) / CELLS_A_SIDE)
            .max(4)
            .min(width.min(height));
        let mut cells = Plane::zeros(width / cell_px, height / cell_px);
        let rows_of_cells = cells
            .values
            .par_chunks_mut(width / cell_px)
            .zip(image.par_chunks_exact(cell_px * width));
        rows_of_cells.with_min_len(32).for_each_init(
            || vec![0; width],
            |sums, (means, rows)| {
                sum_rows(rows.chunks_exact(width), sums);
                for (mean, sums) in means.iter_mut().zip(sums.chunks_exact(cell_px)) {
                    *mean = sums.iter().sum::<u32>() as f32 / (cell_px * cell_px) as f32;
                }
            },
        );
        Self {
            image,
            usable,
            cell_px,
            cells,
        }
    }

    pub fn shows(&self, point: Vec2) -> bool {
        self.usable.nearest(point) == Some(true)
    }

    /// The value between pixels. The edges repeat.
    #[inline]
    pub fn sample(&self, point: Vec2) -> f32 {
        let width = self.image.width() as usize;
        let (left, right, across) = neighbours(point.x, width);
        let (above, below, down) = neighbours(point.y, self.image.height() as usize);
        let values = self.image.as_raw();
        let along = |row: usize| {
            let (from, to) = (
                f32::from(values[row * width + left]),
                f32::from(values[row * width + right]),
            );
            from + (to - from) * across
        };
        along(above) * (1.0 - down) + along(below) * down
    }

    /// A point in units of cells, with whole numbers at their centres.
    #[inline]
    pub fn in_cells(&self, point: Vec2) -> Vec2 {
        (point + 0.5) / self.cell_px as f32 - 0.5
    }
}

/// The sum down each column of some rows.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn sum_rows<'a, Rows: Iterator<Item = &'a [u16]>>(rows: Rows, sums: &mut [u32]) {
    sums.fill(0);
    for row in rows {
        sums.iter_mut()
            .zip(row)
            .for_each(|(sum, &value)| *sum += u32::from(value));
    }
}
