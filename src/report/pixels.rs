//! Between boxes on the bed and ranges of pixels.

use std::ops::Range;

use crate::raster::Grid;

/// The columns and rows whose centres lie in `[x_min, y_min, x_max, y_max]`.
pub fn pixels_within(grid: &Grid, [x_min, y_min, x_max, y_max]: [f64; 4]) -> [Range<usize>; 2] {
    let (first, last) = (grid.px_of([x_min, y_max]), grid.px_of([x_max, y_min]));
    [(0, grid.width), (1, grid.height)].map(|(axis, size)| {
        first[axis].ceil() as usize..((last[axis].floor() + 1.0) as usize).min(size)
    })
}

/// The upper left corner of a pixel.
pub fn corner_mm(grid: &Grid, column: usize, row: usize) -> [f64; 2] {
    grid.mm_of([column as f64 - 0.5, row as f64 - 0.5])
}

/// The `[x_min, y_min, x_max, y_max]` that some columns and rows cover.
pub fn box_mm(grid: &Grid, columns: &Range<usize>, rows: &Range<usize>) -> [f64; 4] {
    let [x_min, y_max] = corner_mm(grid, columns.start, rows.start);
    let [x_max, y_min] = corner_mm(grid, columns.end, rows.end);
    [x_min, y_min, x_max, y_max]
}
