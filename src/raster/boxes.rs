//! Sums over boxes of pixels, for shrinking an image or a line.

use multiversion::multiversion;

/// Holds its buffers from one row of boxes to the next.
#[derive(Default)]
pub struct BoxSums {
    columns: Vec<u32>,
    boxes: Vec<u32>,
}

impl BoxSums {
    /// The sums of `count` boxes that are `across` wide and as high as `rows`.
    ///
    /// Where the rows are too short, their last column repeats.
    pub fn of<'a, T: Copy + Into<u32> + 'a>(
        &mut self,
        rows: impl Iterator<Item = &'a [T]>,
        across: usize,
        count: usize,
    ) -> &[u32] {
        self.columns.resize(count * across, 0);
        let rows = Vec::from_iter(rows);
        let length = (rows.iter()).fold(self.columns.len(), |length, row| length.min(row.len()));
        add_down(&rows, &mut self.columns[..length]);
        let last = self.columns[length - 1];
        self.columns[length..].fill(last);
        self.boxes.resize(count, 0);
        add_across(&self.columns, across, &mut self.boxes);
        &self.boxes
    }
}

#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn add_down<T: Copy + Into<u32>>(rows: &[&[T]], columns: &mut [u32]) {
    /// So many sums stay in registers from the first row to the last.
    const LANES: usize = 64;
    let Some(last) = columns.len().checked_sub(LANES) else {
        for (column, sum) in columns.iter_mut().enumerate() {
            *sum = rows.iter().map(|row| row[column].into()).sum();
        }
        return;
    };
    for first in (0..last).step_by(LANES).chain([last]) {
        let mut sums = [0; LANES];
        for row in rows {
            for (sum, &value) in sums.iter_mut().zip(&row[first..][..LANES]) {
                *sum += value.into();
            }
        }
        columns[first..][..LANES].copy_from_slice(&sums);
    }
}

/// Only a width that the compiler knows is vectorised.
#[multiversion(targets("x86_64+avx2"))]
fn add_across(columns: &[u32], across: usize, boxes: &mut [u32]) {
    #[inline(always)]
    fn add(columns: &[u32], across: usize, boxes: &mut [u32]) {
        for (sum, columns) in boxes.iter_mut().zip(columns.chunks_exact(across)) {
            *sum = columns.iter().sum();
        }
    }
    match across {
        2 => add(columns, 2, boxes),
        3 => add(columns, 3, boxes),
        4 => add(columns, 4, boxes),
        8 => add(columns, 8, boxes),
        _ => add(columns, across, boxes),
    }
}

/// The sum of the first `count` values, which must be at most `LANES`.
///
/// Summing a fixed number of lanes, of which some are masked, needs no loop over a remainder.
#[inline(always)]
pub fn sum_of_first<const LANES: usize>(count: usize, values: &[u16]) -> u32 {
    let masks = const { &[[u16::MAX; LANES], [0; LANES]] };
    let masks = &masks.as_flattened()[LANES - count..][..LANES];
    let Some(values) = values.first_chunk::<LANES>() else {
        return values[..count].iter().map(|&value| u32::from(value)).sum();
    };
    // An iterator's `sum` is not always inlined, and then lacks the caller's instruction set.
    let mut sum = 0;
    for lane in 0..LANES {
        sum += u32::from(values[lane] & masks[lane]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_box_has_its_pixels_and_the_last_column_repeats() {
        for (length, across) in (1..=9).flat_map(|across| [(20, across), (150, across)]) {
            let row = Vec::from_iter(0..length as u8);
            let count = row.len().div_ceil(across);
            let sum_of = |at: usize| {
                (at * across..(at + 1) * across)
                    .map(|x| 2 * x.min(row.len() - 1) as u32)
                    .sum()
            };
            assert_eq!(
                BoxSums::default().of([&row[..]; 2].into_iter(), across, count),
                Vec::<u32>::from_iter((0..count).map(sum_of))
            );
        }
    }
}
