//! The 3D deviation model: a build's deviation images, stacked. Writers read one layer at a time.

mod ply;
mod slices;
pub(super) mod surface;
mod tiff;
mod vti;

use std::ops::Range;

use anyhow::ensure;

pub use ply::write_ply;
pub use slices::Slices;
pub use tiff::write_tiff;
pub use vti::write_vti;

use super::Unfit;
use crate::gauge::DeviationImage;
use crate::raster::{Grid, Runs};

/// What each value in a volume means.
const LEGEND: &str = "0 powder, 1 solid, 2 missing, 3 excess, 4 within tolerance, 5 no data";

/// Consecutive layers on one grid.
pub struct Volume<'a> {
    pub grid: Grid,
    /// The bottom of the lowest layer, then the top of each.
    pub heights_mm: Vec<f64>,
    /// Reads a layer, counting from 0.
    pub read: Box<dyn Fn(usize) -> anyhow::Result<DeviationImage> + 'a>,
}

impl Volume<'_> {
    fn layer_count(&self) -> usize {
        self.heights_mm.len() - 1
    }

    /// The pixels whose centres lie in `[x_min, y_min, x_max, y_max]`.
    pub fn crop(self, fov_mm: [f64; 4]) -> anyhow::Result<Self> {
        let [columns, rows] = pixels_within(&self.grid, fov_mm);
        ensure!(
            !columns.is_empty() && !rows.is_empty(),
            Unfit(format!(
                "the region {fov_mm:?} has no pixel of the field of view {:?}",
                self.grid.fov_mm
            ))
        );
        let [x_min, y_max] = corner_mm(&self.grid, columns.start, rows.start);
        let [x_max, y_min] = corner_mm(&self.grid, columns.end, rows.end);
        let grid = Grid::new([x_min, y_min, x_max, y_max], [columns.len(), rows.len()])?;
        let read = move |index| {
            let whole = (self.read)(index)?;
            let shift = |column: u16| usize::from(column).saturating_sub(columns.start);
            Ok(Runs::from_rows(grid.width, grid.height, |row, out| {
                for run in whole.row(rows.start + row) {
                    out.push(shift(run.start)..shift(run.end), run.label);
                }
            }))
        };
        Ok(Self {
            grid,
            heights_mm: self.heights_mm,
            read: Box::new(read),
        })
    }
}

/// The columns and rows whose centres lie in `[x_min, y_min, x_max, y_max]`.
pub(super) fn pixels_within(
    grid: &Grid,
    [x_min, y_min, x_max, y_max]: [f64; 4],
) -> [Range<usize>; 2] {
    let (first, last) = (grid.px_of([x_min, y_max]), grid.px_of([x_max, y_min]));
    [(0, grid.width), (1, grid.height)].map(|(axis, size)| {
        first[axis].ceil() as usize..((last[axis].floor() + 1.0) as usize).min(size)
    })
}

/// The upper left corner of a pixel.
pub(super) fn corner_mm(grid: &Grid, column: usize, row: usize) -> [f64; 2] {
    grid.mm_of([column as f64 - 0.5, row as f64 - 0.5])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gauge::Deviation;

    fn one_missing_pixel() -> Volume<'static> {
        let missing_at = |x, y| ((x, y) == (6, 2)).then_some(Deviation::Missing);
        Volume {
            grid: Grid::new([-5.0, -5.0, 5.0, 5.0], [10, 10]).unwrap(),
            heights_mm: vec![0.0, 0.1],
            read: Box::new(move |_| Ok(Runs::from_fn(10, 10, missing_at))),
        }
    }

    #[test]
    fn cropping_leaves_a_pixel_where_it_was() {
        let cropped = one_missing_pixel().crop([0.2, 1.1, 99.0, 3.9]).unwrap();
        assert_eq!(cropped.grid.fov_mm, [0.0, 1.0, 5.0, 4.0]);
        let runs: Vec<_> = (cropped.read)(0).unwrap().iter().collect();
        let [(row, run)] = runs[..] else { panic!() };
        assert_eq!(
            cropped.grid.mm_of([run.start.into(), row as f64]),
            [1.5, 2.5]
        );
    }

    #[test]
    fn a_region_without_pixels_is_refused() {
        for fov_mm in [
            [6.0, 0.0, 9.0, 1.0],
            [-9.0, 0.0, -6.0, 1.0],
            [2.0, 2.0, 1.0, 1.0],
        ] {
            assert!(one_missing_pixel().crop(fov_mm).is_err(), "{fov_mm:?}");
        }
    }
}
