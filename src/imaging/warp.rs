//! Nearest-neighbour warping from the scan onto the reference's grid, a row at a time.
//!
//! Taking the nearest pixel keeps areas, and errs by less than half a pixel with no bias. The frame is
//! turned by a degree or two at most, so neighbours in a row come from two rows of the scan, and a
//! vector of them is picked at once. imageproc's warp maps every pixel by itself.

use std::ops::Range;

use glam::{Affine2, I64Vec2, Vec2};

use crate::raster::{Bitmap, Drifts, Gray16, Mask, VECTOR_PX, prefetch};

/// Places are in fixed point, where rounding down is a shift.
const ONE: i64 = 1 << 32;
const AHEAD_ROWS: usize = 3;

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
    /// It may write [`VECTOR_PX`] values past the row's end.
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

#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn read_columns(row: &WarpedRow, columns: Range<usize>, scan: &[u16], values: &mut [u16]) {
    let drift = row.per_column - I64Vec2::new(ONE, 0);
    // So many pixels slip by one column and one row at most.
    let count = (ONE / drift.abs().max_element().max(1)).clamp(1, VECTOR_PX as i64);
    let (across, downward) = (Drifts::new(drift.x), Drifts::new(drift.y));
    for column in columns.clone().step_by(count as usize) {
        let place = row.start + row.per_column * column as i64;
        let least = place.min(place + drift * (count - 1));
        let values = &mut values[column..][..VECTOR_PX];
        // An index before the scan wraps round to one beyond it.
        let at = row.index_in_scan(least) as usize;
        prefetch(scan, at.wrapping_add(AHEAD_ROWS * row.width));
        let Some(near) = scan.get(at..at.wrapping_add(row.width + VECTOR_PX + 1)) else {
            for (along, value) in (0..count.min((columns.end - column) as i64)).zip(values) {
                *value = scan[row.index_in_scan(place + row.per_column * along) as usize];
            }
            continue;
        };
        let (above, below) = (&near[..VECTOR_PX + 1], &near[row.width..][..VECTOR_PX + 1]);
        for x in 0..VECTOR_PX {
            let right = u16::from(across.has_slipped(place.x, least.x, x)).wrapping_neg();
            let down = u16::from(downward.has_slipped(place.y, least.y, x)).wrapping_neg();
            let pick = |mask: u16, clear: u16, set: u16| clear & !mask | set & mask;
            values[x] = pick(
                down,
                pick(right, above[x], above[x + 1]),
                pick(right, below[x], below[x + 1]),
            );
        }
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
                let mut values = vec![0; width + VECTOR_PX];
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
