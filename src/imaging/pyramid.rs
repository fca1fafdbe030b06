//! A filtered frame as an image pyramid of two levels: at full size, and as the means of small cells.
//!
//! imageproc's pyramids halve and blur. Box means of any size take one pass, and keep a cell's edges.

use glam::Vec2;
use rayon::prelude::*;

use super::median::BAND_ROWS;
use crate::raster::{Bitmap, BoxSums, Gray16, Plane, nearest_pixel, neighbours, prefetch};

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
    /// `draw` fills a band of `image` from a row on. Its cells are summed while it is in the cache.
    pub fn new(mut image: Gray16, usable: Bitmap, draw: impl Fn(usize, &mut [u16]) + Sync) -> Self {
        let (width, height) = (image.width() as usize, image.height() as usize);
        let cell_px = (width.max(height) / CELLS_A_SIDE)
            .max(4)
            .min(width.min(height));
        let (across, band_rows) = (width / cell_px, BAND_ROWS.next_multiple_of(cell_px));
        let bands = image.par_chunks_mut(band_rows * width).enumerate();
        let means = bands.map(|(band, pixels)| {
            draw(band * band_rows, pixels);
            let (mut boxes, mut means) = (BoxSums::default(), Vec::new());
            for rows in pixels.chunks_exact(cell_px * width) {
                let sums = boxes.of(rows.chunks_exact(width), cell_px, across);
                means.extend((sums.iter()).map(|&sum| sum as f32 / (cell_px * cell_px) as f32));
            }
            means
        });
        let cells = Plane::new(across, means.collect::<Vec<_>>().concat());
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
    #[inline(always)]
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

    /// Fetches the pixels at a point, ahead of a [`Self::sample`] there.
    #[inline(always)]
    pub fn fetch(&self, point: Vec2) {
        let width = self.image.width() as usize;
        let [column, row] = nearest_pixel(point);
        prefetch(&self.image, row.wrapping_mul(width).wrapping_add(column));
    }

    /// A point in units of cells, with whole numbers at their centres.
    #[inline]
    pub fn in_cells(&self, point: Vec2) -> Vec2 {
        (point + 0.5) / self.cell_px as f32 - 0.5
    }
}
