//! The 21-pixel median as a selection network of minima and maxima, which the compiler turns into SIMD.
//!
//! Two rows are filtered at once, since a pixel shares 16 neighbours with the one below it. Only the
//! middle six of those can be the median of either. That leaves 72 operations a pixel, and no
//! branch. The instruction set is chosen at run time; NEON and SSE2 need no choosing.

use crate::raster::{LINE_PX, prefetch};

/// The neighbourhood that this network is for.
pub const HALF_WIDTHS: [usize; 5] = [1, 2, 2, 2, 1];

/// Pixels that are filtered in one go. A fixed count spares the loops their bounds checks and remainders.
const BLOCK_PX: usize = 96;
/// How far past its padded end a line may be read.
pub const OVERRUN_PX: usize = BLOCK_PX;

/// Puts the smaller of each pair of values first. Halves that nothing reads are compiled away.
macro_rules! order {
    ($values:ident: $($low:literal $high:literal),*) => {$(
        ($values[$low], $values[$high]) = ($values[$low].min($values[$high]), $values[$low].max($values[$high]));
    )*};
}

/// Filters the middle two of six lines, each with two pixels of padding at the left.
///
/// Meanwhile it fetches two rows of `ahead`, and the two after `lower`.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
pub fn median_rows(lines: [&[u16]; 6], upper: &mut [u16], lower: &mut [u16], ahead: &[u16]) {
    portable_median_rows(lines, upper, lower, ahead);
}

#[inline(always)]
fn portable_median_rows(lines: [&[u16]; 6], upper: &mut [u16], lower: &mut [u16], ahead: &[u16]) {
    // If the compiler saw that the columns are neighbours, it would pass each value on from pixel
    // to pixel in a register, and then fail to vectorise the loop. Hiding only the odd ones leaves
    // few enough addresses to keep in registers.
    let one = std::hint::black_box(1_usize).min(1);
    let columns = [0, one, 2, one + 2, 4];
    let mut medians = [[0; BLOCK_PX]; 2];
    let width = upper.len();
    let blocks = upper.chunks_mut(BLOCK_PX).zip(lower.chunks_mut(BLOCK_PX));
    for (block, (upper, lower)) in blocks.enumerate() {
        // Two rows pass in a block's time, so each block asks for twice its length.
        for px in (0..2 * BLOCK_PX).step_by(LINE_PX) {
            prefetch(ahead, 2 * block * BLOCK_PX + px);
            prefetch(lower, width + block * BLOCK_PX + px);
        }
        let mut lines = lines;
        for line in &mut lines {
            *line = &line[block * BLOCK_PX..][..BLOCK_PX + 4];
        }
        for x in 0..BLOCK_PX {
            let at = |line: usize, column: usize| lines[line][columns[column]..][..BLOCK_PX][x];
            #[rustfmt::skip]
            let middle = middle_six([
                at(2, 0), at(3, 0),
                at(1, 1), at(2, 1), at(3, 1), at(4, 1),
                at(1, 2), at(2, 2), at(3, 2), at(4, 2),
                at(1, 3), at(2, 3), at(3, 3), at(4, 3),
                at(2, 4), at(3, 4),
            ]);
            medians[0][x] = median_of(middle, [at(1, 0), at(0, 1), at(0, 2), at(0, 3), at(1, 4)]);
            medians[1][x] = median_of(middle, [at(4, 0), at(5, 1), at(5, 2), at(5, 3), at(4, 4)]);
        }

        store(upper, &medians[0]);
        store(lower, &medians[1]);
    }
}

#[inline(always)]
fn store(out: &mut [u16], values: &[u16; BLOCK_PX]) {
    match out.first_chunk_mut() {
        Some(whole) => *whole = *values,
        None => store_rest(out, values),
    }
}

/// Inlined, it would make one copy of both, whose length is unknown and which is therefore a call.
#[inline(never)]
fn store_rest(out: &mut [u16], values: &[u16]) {
    out.copy_from_slice(&values[..out.len()]);
}

/// The middle six in order. Five groups are sorted, and then go through a pruned odd-even merge.
#[inline(always)]
#[rustfmt::skip]
fn middle_six(mut values: [u16; 16]) -> [u16; 6] {
    order!(values: 0 1, 14 15);
    order!(values: 2 3, 4 5, 2 4, 3 5, 3 4);
    order!(values: 6 7, 8 9, 6 8, 7 9, 7 8);
    order!(values: 10 11, 12 13, 10 12, 11 13, 11 12);
    order!(values:
        1 15, 6 2, 3 7, 0 14, 8 4, 14 1, 10 0, 5 9, 12 1, 6 0, 8 2, 14 11, 13 15, 9 13, 5 7, 12 0,
        8 12, 9 11, 0 9, 3 14, 14 12, 4 11, 15 2, 5 10, 10 15, 15 9, 10 0, 7 1, 4 7, 4 14, 4 10,
        7 12, 7 15, 7 10, 0 14, 12 9, 14 12, 0 15
    );
    [values[7], values[10], values[0], values[15], values[14], values[12]]
}

/// The median of six sorted values and five in any order.
#[inline(always)]
#[rustfmt::skip]
fn median_of([a, b, c, d, e, f]: [u16; 6], [g, h, i, j, k]: [u16; 5]) -> u16 {
    let mut values = [a, b, c, d, e, f, g, h, i, j, k];
    order!(values:
        6 10, 3 6, 10 2, 9 8, 0 10, 10 9, 8 4, 7 9, 7 1, 2 8, 5 1, 3 5, 6 9, 2 6, 5 2, 6 2
    );
    values[6]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bits<const N: usize>(case: u32, first: usize) -> [u16; N] {
        std::array::from_fn(|index| (case >> (first + index) & 1) as u16)
    }

    /// A network that is right for all zeros and ones is right for all values.
    #[test]
    fn the_network_is_right_for_every_input() {
        for case in 0..1_u32 << 21 {
            let middle = middle_six(bits(case, 0));
            assert_eq!(
                median_of(middle, bits(case, 16)),
                u16::from(case.count_ones() > 10)
            );
        }
    }

    #[test]
    fn the_portable_code_equals_the_code_chosen_for_this_processor() {
        let mut rng = fastrand::Rng::with_seed(6);
        let lines: [Vec<u16>; 6] =
            std::array::from_fn(|_| (0..1000).map(|_| rng.u16(..)).collect());
        let lines = lines.each_ref().map(Vec::as_slice);
        let [mut a, mut b, mut c, mut d] = [[0; 700]; 4];
        median_rows(lines, &mut a, &mut b, &[]);
        portable_median_rows(lines, &mut c, &mut d, &[]);
        assert_eq!([a, b], [c, d]);
    }
}
