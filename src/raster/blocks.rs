//! An image divided into equal blocks, which are numbered row after row.

use std::ops::Range;

use super::Runs;

#[derive(Clone, Copy)]
pub struct BlockGrid {
    /// Across and down, in pixels of the image.
    pub side: [usize; 2],
    /// In blocks. The last of each row and column may reach past the image.
    pub width: usize,
    pub height: usize,
}

impl BlockGrid {
    /// `side` is rounded to whole pixels.
    pub fn new(image_size: [usize; 2], side: [f64; 2]) -> Self {
        let side = side.map(|px| (px.round() as usize).max(1));
        let [width, height] = [0, 1].map(|axis| image_size[axis].div_ceil(side[axis]));
        Self {
            side,
            width,
            height,
        }
    }

    pub fn count(&self) -> usize {
        self.width * self.height
    }

    /// The block that holds a pixel.
    pub fn block_at(&self, column: usize, row: usize) -> usize {
        row / self.side[1] * self.width + column / self.side[0]
    }

    /// The blocks within `reach` of one, itself included.
    pub fn around(&self, block: usize, reach: usize) -> impl Iterator<Item = usize> + Clone {
        let near = |at: usize, size: usize| at.saturating_sub(reach)..(at + reach + 1).min(size);
        let (width, columns) = (self.width, near(block % self.width, self.width));
        near(block / width, self.height)
            .flat_map(move |row| row * width + columns.start..row * width + columns.end)
    }

    /// Cuts runs at the borders of the blocks, and gives each piece's block, label, row and columns.
    #[inline]
    pub fn for_each_piece<L: Copy + PartialEq>(
        &self,
        runs: &Runs<L>,
        mut visit: impl FnMut(usize, L, usize, Range<usize>),
    ) {
        let across = self.side[0];
        for row in 0..runs.height() {
            let first_block = self.block_at(0, row);
            for run in runs.row(row) {
                let Range { mut start, end } = run.columns();
                let mut block = start / across;
                while start < end {
                    let next = end.min((block + 1) * across);
                    visit(first_block + block, run.label, row, start..next);
                    (start, block) = (next, block + 1);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Mask;

    #[test]
    fn each_pixel_is_visited_once_in_its_own_block() {
        let grid = BlockGrid::new([11, 5], [3.4, 1.6]);
        let mut areas_px = vec![0; grid.count()];
        grid.for_each_piece(&Mask::full(11, 5), |block, (), row, columns| {
            assert!(columns.clone().all(|x| grid.block_at(x, row) == block));
            areas_px[block] += columns.len();
        });
        assert_eq!(areas_px, [6, 6, 6, 4, 6, 6, 6, 4, 3, 3, 3, 2]);
        assert_eq!(Vec::from_iter(grid.around(7, 1)), [2, 3, 6, 7, 10, 11]);
    }
}
