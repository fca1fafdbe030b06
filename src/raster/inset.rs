//! Where one grid lies on a larger one that is at least as fine.

use std::ops::Range;

use super::{Bounds, Grid, Runs};

/// A field's pixels on the plate's. Its edges are moved to the nearest edges of those.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Inset {
    /// Columns, then rows.
    axes: [Axis; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Axis {
    /// The plate's pixel at which the field begins.
    origin_px: f64,
    /// The plate's pixels to one of the field's.
    scale: f64,
    field_px: usize,
    plate_px: usize,
}

impl Inset {
    pub fn new(field: &Grid, plate: &Grid) -> Self {
        let [x_min, y_min, x_max, y_max] = field.fov_mm;
        let [first, last] = [[x_min, y_max], [x_max, y_min]].map(|corner| plate.px_of(corner));
        let axis = |axis: usize, field_px: usize, plate_px: usize| Axis {
            origin_px: (first[axis] + 0.5).round(),
            scale: ((last[axis] - first[axis]).round() / field_px as f64).max(1.0),
            field_px,
            plate_px,
        };
        Self {
            axes: [
                axis(0, field.width, plate.width),
                axis(1, field.height, plate.height),
            ],
        }
    }

    /// A grid on itself.
    pub fn whole(grid: &Grid) -> Self {
        Self::new(grid, grid)
    }

    /// The plate's pixels under some of the field's, which may lie beyond the field.
    pub fn on_plate(&self, columns: Range<isize>, rows: Range<isize>) -> Bounds {
        Bounds {
            columns: self.axes[0].on_plate(columns),
            rows: self.axes[1].on_plate(rows),
        }
    }

    /// The plate's pixels under the whole field.
    pub fn bounds(&self) -> Bounds {
        let [columns, rows] = self.axes.map(|axis| 0..axis.field_px as isize);
        self.on_plate(columns, rows)
    }

    /// The field's pixel over one of the plate's. It may lie beyond the field.
    pub fn in_field(&self, column: usize, row: usize) -> [isize; 2] {
        [self.axes[0].in_field(column), self.axes[1].in_field(row)]
    }

    /// Copies to `plate` the part of the field's image that lies over some columns of a plate's row.
    pub fn copy_row<T: Copy>(
        &self,
        field: &[T],
        plate: &mut [T],
        row: usize,
        columns: Range<usize>,
    ) {
        let [across, down] = self.axes;
        let source = &field[down.in_field(row) as usize * across.field_px..][..across.field_px];
        let target = &mut plate[row * across.plate_px..][columns.clone()];
        if across.scale == 1.0 {
            let first = across.in_field(columns.start) as usize;
            return target.copy_from_slice(&source[first..][..columns.len()]);
        }
        for (value, column) in target.iter_mut().zip(columns) {
            *value = source[across.in_field(column) as usize];
        }
    }

    /// Runs of the plate, on the field's grid.
    pub fn crop<L: Copy + PartialEq>(&self, runs: &Runs<L>) -> Runs<L> {
        let ([across, down], columns) = (self.axes, self.bounds().columns);
        let edge = |column: u16| {
            let edge = ((f64::from(column) - across.origin_px) / across.scale - 0.5).ceil();
            (edge as usize).min(across.field_px)
        };
        Runs::from_rows(across.field_px, down.field_px, |row, out| {
            let row = (down.origin_px + down.scale * (row as f64 + 0.5)) as usize;
            for run in runs.overlapping(row.min(down.plate_px - 1), &columns) {
                out.push(edge(run.start)..edge(run.end), run.label);
            }
        })
    }
}

impl Axis {
    fn on_plate(self, pixels: Range<isize>) -> Range<usize> {
        let edge = |px: isize| (self.origin_px + self.scale * px as f64 - 0.5).ceil() as usize;
        edge(pixels.start).min(self.plate_px)..edge(pixels.end).min(self.plate_px)
    }

    fn in_field(self, px: usize) -> isize {
        ((px as f64 + 0.5 - self.origin_px) / self.scale).floor() as isize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Mask;

    #[test]
    fn a_coarse_field_is_cropped_from_the_plate_and_copied_back() {
        let plate = Grid::new([0.0, 0.0, 6.0, 4.0], [6, 4]).unwrap();
        let inset = Inset::new(&Grid::new([2.0, 0.0, 6.0, 2.0], [2, 1]).unwrap(), &plate);
        let Bounds { columns, rows } = inset.bounds();
        assert_eq!((&columns, &rows), (&(2..6), &(2..4)));
        let right = Mask::from_fn(6, 4, |column, _| (column >= 4).then_some(()));
        assert_eq!(inset.crop(&right).to_bytes(|()| 1), [0, 1]);
        let mut values = [0; 24];
        inset.copy_row(&[7, 9], &mut values, 3, columns);
        assert_eq!(values[18..], [0, 0, 7, 7, 9, 9]);
    }
}
