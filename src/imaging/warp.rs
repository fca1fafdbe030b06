//! Nearest-neighbour warping from the scan onto the reference's grid, a row at a time.
//!
//! Taking the nearest pixel keeps areas, and errs by less than half a pixel with no bias. The frame is
//! turned by a degree or two at most, so a row is made of long runs of the scan's rows, and each run
//! is copied whole. imageproc's warp maps every pixel by itself.

use std::iter::zip;
use std::ops::Range;

use glam::{Affine2, I64Vec2, Vec2};

use crate::raster::{Bitmap, Gray16, LINE_PX, Mask, prefetch};

/// Places are in fixed point, where rounding down is a shift.
const ONE: i64 = 1 << 32;
const AHEAD_ROWS: usize = 3;
/// The most pixels that are copied in one go.
pub const RUN_PX: usize = 96;

/// Where a row of the reference lies in the scan, which has the same size.
pub struct WarpedRow {
    /// Rounded down, it is the scan's pixel at column 0.
    start: I64Vec2,
    per_column: I64Vec2,
    width: usize,
}

impl WarpedRow {
    pub fn new(to_scan: &Affine2, row: usize, width: usize) -> Self {
        let start = to_scan
            .transform_point2(Vec2::new(0.0, row as f32))
            .as_dvec2()
            + 0.5;
        Self {
            start: (start * ONE as f64).as_i64vec2(),
            per_column: (to_scan.x_axis.as_dvec2() * ONE as f64).as_i64vec2(),
            width,
        }
    }

    /// The columns that come from some columns and rows of the scan.
    fn columns_from(&self, in_scan: [Range<usize>; 2]) -> Range<usize> {
        let (mut first, mut end) = (0, self.width as i64);
        for (axis, pixels) in in_scan.into_iter().enumerate() {
            let [low, high] =
                [pixels.start, pixels.end].map(|px| px as i64 * ONE - self.start[axis]);
            let step = self.per_column[axis];
            let (from, to) = match step.signum() {
                1 => (-(-low).div_euclid(step), -(-high).div_euclid(step)),
                -1 => ((-high).div_euclid(-step) + 1, (-low).div_euclid(-step) + 1),
                _ => (0, if (low..high).contains(&0) { end } else { 0 }),
            };
            (first, end) = (first.max(from), end.min(to));
        }
        if first < end {
            first as usize..end as usize
        } else {
            0..0
        }
    }

    /// Reads the columns that the scan reaches into their places in `values`, and says which they are.
    ///
    /// It may write [`RUN_PX`] values past the row's end.
    pub fn read(&self, scan: &Gray16, values: &mut [u16]) -> Range<usize> {
        let reached = self.columns_from([0..self.width, 0..scan.height() as usize]);
        read_columns(self, reached.clone(), scan.as_raw(), values);
        reached
    }

    #[inline(always)]
    fn index_in_scan(&self, place: I64Vec2) -> i64 {
        place.y.div_euclid(ONE) * self.width as i64 + place.x.div_euclid(ONE)
    }
}

/// Copies each run of the scan as a block of one length, and the next run overwrites the excess.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn read_columns(row: &WarpedRow, columns: Range<usize>, scan: &[u16], values: &mut [u16]) {
    let (across, down) = (
        Drift::new(row.per_column.x - ONE),
        Drift::new(row.per_column.y),
    );
    let mut column = columns.start;
    while column < columns.end {
        let place = row.start + row.per_column * column as i64;
        let count = across.run_px(place.x).min(down.run_px(place.y));
        let at = row.index_in_scan(place) as usize;
        for px in (0..RUN_PX).step_by(LINE_PX) {
            prefetch(scan, at + AHEAD_ROWS * row.width + px);
        }
        let (run, values) = (&scan[at..], &mut values[column..]);
        match run.first_chunk::<RUN_PX>() {
            Some(run) => values[..RUN_PX].copy_from_slice(run),
            None => zip(values, run).for_each(|(value, &pixel)| *value = pixel),
        }
        column += count;
    }
}

/// How fast a place creeps towards another column or row of the scan.
struct Drift {
    is_backward: bool,
    /// The inverse of its speed, in 64-bit fixed point. Each run would otherwise wait for a division.
    slowness: u64,
}

impl Drift {
    fn new(per_px: i64) -> Self {
        Self {
            is_backward: per_px < 0,
            slowness: u64::MAX / per_px.unsigned_abs().max(1),
        }
    }

    /// The pixels before the place slips, or rarely one fewer; from 1 to [`RUN_PX`].
    #[inline(always)]
    fn run_px(&self, place: i64) -> usize {
        let fraction = place as u32;
        let room = if self.is_backward {
            fraction
        } else {
            !fraction
        };
        let further_px = (u128::from(room) * u128::from(self.slowness)) >> 64;
        (further_px as usize).min(RUN_PX - 1) + 1
    }
}

/// The pixels of the reference's grid that come from `pixels` of the scan.
pub fn on_reference(pixels: &Mask, to_scan: &Affine2) -> Bitmap {
    let (width, height, to_reference) = (pixels.width(), pixels.height(), to_scan.inverse());
    let mut moved = Bitmap::empty(width, height);
    for (scan_row, run) in pixels.iter() {
        let [from, to] = [run.start, run.end].map(|column| {
            to_reference
                .transform_point2(Vec2::new(column.into(), scan_row as f32))
                .y
        });
        for row in (from.min(to) - 1.0) as usize..height.min((from.max(to) + 2.0) as usize) {
            let in_scan = [run.columns(), scan_row..scan_row + 1];
            moved.fill(
                row,
                WarpedRow::new(to_scan, row, width).columns_from(in_scan),
            );
        }
    }
    moved
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pixel_and_each_hole_comes_from_the_nearest_pixel_of_the_scan() {
        let (width, height) = (300, 200);
        let numbered = Gray16::from_fn(300, 200, |x, y| [(300 * y + x) as u16].into());
        let is_hole = |x: usize, y: usize| (x / 70 + y).is_multiple_of(9) || x < 2;
        let holes = Mask::from_fn(width, height, |x, y| is_hole(x, y).then_some(()));
        for (scale, angle, shift) in [
            (1.0, 0.0, [0.0, 0.0]),
            (1.02, 0.03, [-7.3, 4.1]),
            (0.98, -0.035, [20.0, -9.5]),
            (0.9, 0.2, [3.0, -20.0]),
            (1.001, 0.0, [0.2, -0.6]),
            (1.0, 0.0, [400.0, 0.0]),
        ] {
            let to_scan =
                Affine2::from_scale_angle_translation(Vec2::splat(scale), angle, shift.into());
            let moved = on_reference(&holes, &to_scan);
            for row in 0..height {
                let mut values = vec![0; width + RUN_PX];
                let reached = WarpedRow::new(&to_scan, row, width).read(&numbered, &mut values);
                for (column, &number) in values[..width].iter().enumerate() {
                    let exact = to_scan.transform_point2(Vec2::new(column as f32, row as f32));
                    let (x, y) = (usize::from(number) % width, usize::from(number) / width);
                    let is_reached = reached.contains(&column);
                    assert_eq!(moved.get(column, row), is_reached && is_hole(x, y));
                    if is_reached {
                        assert!(
                            (Vec2::new(x as f32, y as f32) - exact).abs().max_element() < 0.501
                        );
                    } else {
                        let inside = exact.clamp(Vec2::ZERO, Vec2::new(299.0, 199.0));
                        assert!((inside - exact).abs().max_element() > 0.499);
                    }
                }
            }
        }
    }
}
