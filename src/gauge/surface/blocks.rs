//! A value for each block of about 0.5 mm of a part.

use std::ops::Range;

use super::Extent;
use super::patch::Patch;
use crate::raster::{Bitmap, BlockGrid, Bounds, Mask, Plane, regions};

const BLOCK_MM: f64 = 0.5;

pub struct Blocks<T> {
    origin_px: [usize; 2],
    cell_px: [usize; 2],
    /// Over the patch's cells.
    pub grid: BlockGrid,
    /// Row after row; `None` where there is too little to go by.
    pub values: Vec<Option<T>>,
}

impl Blocks<f32> {
    /// The mean of `plane` over `cells`, in each block that is a third full of them.
    pub fn means(patch: &Patch, cells: &Bitmap, plane: &Plane) -> Self {
        let grid = BlockGrid::new([cells.width(), cells.height()], patch.in_cells(BLOCK_MM));
        let mut sums = vec![(0.0, 0); grid.count()];
        grid.for_each_piece(&cells.to_mask(), |block, (), row, columns| {
            sums[block].1 += columns.len();
            sums[block].0 += plane.row(row)[columns].iter().sum::<f32>();
        });
        let [across, down] = grid.side;
        let mean =
            |(sum, count): (f32, usize)| (3 * count >= across * down).then(|| sum / count as f32);
        Self {
            origin_px: patch.origin_px,
            cell_px: patch.cell_px,
            grid,
            values: sums.into_iter().map(mean).collect(),
        }
    }
}

impl<T: Copy> Blocks<T> {
    /// The same blocks, with a value from each one's index.
    pub fn with<U>(&self, value_at: impl FnMut(usize) -> Option<U>) -> Blocks<U> {
        Blocks {
            origin_px: self.origin_px,
            cell_px: self.cell_px,
            grid: self.grid,
            values: (0..self.values.len()).map(value_at).collect(),
        }
    }

    /// The same blocks, each with a value from those in its square of nine, if there are any.
    pub fn of_neighbours(&self, value_of: impl Fn(&[T]) -> Option<T>) -> Self {
        self.fill_from_neighbours(self.with(|_| None), value_of)
    }

    /// The same, but a block that has a value keeps it.
    pub fn extended(&self, value_of: impl Fn(&[T]) -> Option<T>) -> Self {
        self.fill_from_neighbours(self.with(|index| self.values[index]), value_of)
    }

    fn fill_from_neighbours(&self, mut result: Self, value_of: impl Fn(&[T]) -> Option<T>) -> Self {
        let BlockGrid { width, height, .. } = self.grid;
        let mut near = Vec::new();
        for (row, out) in result.values.chunks_mut(width).enumerate() {
            let rows = &self.values[row.saturating_sub(1) * width..height.min(row + 2) * width];
            if rows.iter().all(Option::is_none) {
                continue;
            }
            let rows = Vec::from_iter(rows.chunks(width));
            for (column, out) in out.iter_mut().enumerate().filter(|(_, out)| out.is_none()) {
                let columns = column.saturating_sub(1)..width.min(column + 2);
                near.clear();
                for values in &rows {
                    values[columns.clone()]
                        .iter()
                        .flatten()
                        .for_each(|&value| near.push(value));
                }
                if !near.is_empty() {
                    *out = value_of(&near);
                }
            }
        }
        result
    }

    /// The values within `reach` blocks of one, its own included.
    pub fn around(&self, index: usize, reach: usize) -> impl Iterator<Item = T> + Clone {
        (self.grid.around(index, reach)).filter_map(|block| self.values[block])
    }

    pub fn at_cell(&self, column: usize, row: usize) -> Option<T> {
        self.values[self.grid.block_at(column, row)]
    }

    /// The value at a pixel of the part.
    pub fn at_px(&self, column: usize, row: usize) -> Option<T> {
        let cell = |px: usize, axis: usize| (px - self.origin_px[axis]) / self.cell_px[axis];
        self.at_cell(cell(column, 0), cell(row, 1))
    }

    /// How much of the part's section lies in blocks that have one of some values.
    pub fn extent(&self, patch: &Patch, wanted: &[T]) -> Extent
    where
        T: PartialEq,
    {
        let is_wanted = |value: &Option<T>| value.is_some_and(|value| wanted.contains(&value));
        if !self.values.iter().any(is_wanted) {
            return Extent::default();
        }
        let BlockGrid {
            side,
            width,
            height,
        } = self.grid;
        let blocks = Mask::from_fn(width, height, |column, row| {
            is_wanted(&self.values[row * width + column]).then_some(())
        });
        let size = [patch.section.width(), patch.section.height()];
        let cells = |blocks: &Range<usize>, axis: usize| {
            blocks.start * side[axis]..(blocks.end * side[axis]).min(size[axis])
        };
        let places = regions(&blocks).into_iter().map(|region| {
            let counts = region.spans().iter().flat_map(|span| {
                cells(&(span.row..span.row + 1), 1)
                    .map(|row| patch.section.count_in(row, cells(&span.columns, 0)))
            });
            let Bounds { columns, rows } = region.bounds();
            let (columns, rows) = (cells(columns, 0), cells(rows, 1));
            patch.place(counts.sum(), &Bounds { columns, rows })
        });
        let places: Vec<_> = places.collect();
        Extent {
            area_mm2: places.iter().fold(0.0, |sum, place| sum + place.area_mm2),
            largest: places
                .into_iter()
                .max_by(|a, b| a.area_mm2.total_cmp(&b.area_mm2)),
        }
    }
}
