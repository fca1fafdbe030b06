//! A value for each block of about 0.5 mm of a part.

use std::ops::Range;

use super::Extent;
use super::patch::Patch;
use crate::raster::{Bitmap, Bounds, Mask, Plane, regions};

const BLOCK_MM: f64 = 0.5;

pub struct Blocks<T> {
    origin_px: [usize; 2],
    side_px: [usize; 2],
    pub side_cells: [usize; 2],
    pub width: usize,
    /// Row after row; `None` where there is too little to go by.
    pub values: Vec<Option<T>>,
}

impl Blocks<f32> {
    /// The mean of `plane` over `cells`, in each block that is a third full of them.
    pub fn means(patch: &Patch, cells: &Bitmap, plane: &Plane) -> Self {
        let side_cells @ [across, down] = patch
            .in_cells(BLOCK_MM)
            .map(|cells| (cells.round() as usize).max(1));
        let width = cells.width().div_ceil(across);
        let mut sums = vec![(0.0, 0); width * cells.height().div_ceil(down)];
        for (row, run) in cells.to_mask().iter() {
            let (Range { mut start, end }, values) = (run.columns(), plane.row(row));
            let mut block = start / across;
            let sums = &mut sums[row / down * width..];
            while start < end {
                let next = end.min((block + 1) * across);
                sums[block].0 += values[start..next].iter().sum::<f32>();
                sums[block].1 += next - start;
                (start, block) = (next, block + 1);
            }
        }
        let mean =
            |(sum, count): (f32, usize)| (3 * count >= across * down).then(|| sum / count as f32);
        Self {
            origin_px: patch.origin_px,
            side_px: [0, 1].map(|axis| side_cells[axis] * patch.cell_px[axis]),
            side_cells,
            width,
            values: sums.into_iter().map(mean).collect(),
        }
    }
}

impl<T: Copy> Blocks<T> {
    /// The same blocks, with a value from each one's index.
    pub fn with<U>(&self, value_at: impl FnMut(usize) -> Option<U>) -> Blocks<U> {
        Blocks {
            origin_px: self.origin_px,
            side_px: self.side_px,
            side_cells: self.side_cells,
            width: self.width,
            values: (0..self.values.len()).map(value_at).collect(),
        }
    }

    /// The same blocks, each with a value from its own and those in its square of nine, if there are any.
    pub fn of_neighbours(&self, value_of: impl Fn(Option<T>, &[T]) -> Option<T>) -> Self {
        let (mut near, height) = (Vec::new(), self.values.len() / self.width);
        let mut result = self.with(|_| None);
        for (row, out) in result.values.chunks_mut(self.width).enumerate() {
            let rows = row.saturating_sub(1)..height.min(row + 2);
            let mut has_any = vec![false; self.width];
            for values in
                self.values[rows.start * self.width..rows.end * self.width].chunks(self.width)
            {
                (has_any.iter_mut().zip(values)).for_each(|(any, value)| *any |= value.is_some());
            }
            for (column, out) in out.iter_mut().enumerate() {
                let columns = column.saturating_sub(1)..self.width.min(column + 2);
                if !has_any[columns.clone()].contains(&true) {
                    continue;
                }
                near.clear();
                for row in rows.clone() {
                    let values = &self.values[row * self.width..][columns.clone()];
                    values.iter().flatten().for_each(|&value| near.push(value));
                }
                *out = value_of(self.values[row * self.width + column], &near);
            }
        }
        result
    }

    /// The values within `reach` blocks of one, its own included.
    pub fn around(&self, index: usize, reach: usize) -> impl Iterator<Item = T> + Clone {
        let near = |at: usize, size: usize| at.saturating_sub(reach)..(at + reach + 1).min(size);
        let columns = near(index % self.width, self.width);
        near(index / self.width, self.values.len() / self.width)
            .flat_map(move |row| &self.values[row * self.width..][columns.clone()])
            .filter_map(|&value| value)
    }

    pub fn at_cell(&self, column: usize, row: usize) -> Option<T> {
        self.values[row / self.side_cells[1] * self.width + column / self.side_cells[0]]
    }

    /// The value at a pixel of the part.
    pub fn at_px(&self, column: usize, row: usize) -> Option<T> {
        let [column, row] = [(column, 0), (row, 1)]
            .map(|(px, axis)| (px - self.origin_px[axis]) / self.side_px[axis]);
        self.values[row * self.width + column]
    }

    /// How much of the part's section lies in blocks that have one of some values.
    pub fn extent(&self, patch: &Patch, wanted: &[T]) -> Extent
    where
        T: PartialEq,
    {
        if !self
            .values
            .iter()
            .flatten()
            .any(|value| wanted.contains(value))
        {
            return Extent::default();
        }
        let is_wanted = |column: usize, row: usize| {
            self.values[row * self.width + column].filter(|value| wanted.contains(value))
        };
        let blocks = Mask::from_fn(self.width, self.values.len() / self.width, |column, row| {
            is_wanted(column, row).map(drop)
        });
        let size = [patch.section.width(), patch.section.height()];
        let cells = |blocks: &Range<usize>, axis: usize| {
            blocks.start * self.side_cells[axis]
                ..(blocks.end * self.side_cells[axis]).min(size[axis])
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
