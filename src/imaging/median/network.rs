//! The 21-pixel median as a network of minima and maxima, which the compiler turns into SIMD.
//!
//! The neighbourhood is five columns, of 3, 5, 5, 5 and 3 pixels. Each column of the image is
//! sorted once and then serves five neighbourhoods. That leaves 92 operations a pixel, and no
//! branch. The instruction set is chosen at run time; NEON and SSE2 need no choosing.

/// The neighbourhood that this network is for.
pub const HALF_WIDTHS: [usize; 5] = [1, 2, 2, 2, 1];

/// Columns sorted in one go. Fixed sizes spare the loops their bounds checks and remainders.
const SORTED_PX: usize = 256;
/// Medians that come of them: the largest whole number of 512-bit vectors that fits.
const TILE_PX: usize = SORTED_PX - 32;
/// How far past its padded end a line may be read.
pub const OVERRUN_PX: usize = SORTED_PX;

/// Puts the smaller of each pair of values first. Halves that nothing reads are compiled away.
macro_rules! order {
    ($values:ident: $($low:literal $high:literal),*) => {$(
        ($values[$low], $values[$high]) = ($values[$low].min($values[$high]), $values[$low].max($values[$high]));
    )*};
}

/// Filters the middle one of five lines, each with two pixels of padding at the left.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
pub fn median_row(lines: [&[u16]; 5], out: &mut [u16]) {
    portable_median_row(lines, out);
}

#[inline(always)]
fn portable_median_row(lines: [&[u16]; 5], out: &mut [u16]) {
    #[repr(align(64))]
    struct Sorted {
        threes: [[u16; SORTED_PX]; 3],
        fives: [[u16; SORTED_PX]; 5],
    }
    let Sorted { threes, fives } = &mut Sorted {
        threes: [[0; SORTED_PX]; 3],
        fives: [[0; SORTED_PX]; 5],
    };
    let mut medians = [0; TILE_PX];
    for (tile, out) in out.chunks_mut(TILE_PX).enumerate() {
        let [a, b, c, d, e]: [&[u16; SORTED_PX]; 5] = lines.map(|line| {
            line[tile * TILE_PX..]
                .first_chunk()
                .expect("lines have an overrun")
        });
        for x in 0..SORTED_PX {
            let mut column = [b[x], c[x], d[x], a[x], e[x]];
            order!(column: 0 1, 1 2, 0 1);
            [threes[0][x], threes[1][x], threes[2][x]] = [column[0], column[1], column[2]];
            order!(column: 3 4, 0 3, 2 3, 1 4, 1 2, 3 4);
            [
                fives[0][x],
                fives[1][x],
                fives[2][x],
                fives[3][x],
                fives[4][x],
            ] = column;
        }
        // Counting to a constant proves every index in range, so no scalar remainder is left.
        #[expect(clippy::needless_range_loop)]
        for x in 0..TILE_PX {
            let three = |x: usize| [threes[0][x], threes[1][x], threes[2][x]];
            let five = |x: usize| {
                [
                    fives[0][x],
                    fives[1][x],
                    fives[2][x],
                    fives[3][x],
                    fives[4][x],
                ]
            };
            medians[x] = median_of_sorted(
                three(x),
                five(x + 1),
                five(x + 2),
                five(x + 3),
                three(x + 4),
            );
        }
        out.copy_from_slice(&medians[..out.len()]);
    }
}

/// The median of five sorted columns. The network is a pruned odd-even merge.
#[inline(always)]
#[rustfmt::skip]
fn median_of_sorted(a: [u16; 3], b: [u16; 5], c: [u16; 5], d: [u16; 5], e: [u16; 3]) -> u16 {
    let mut values = [
        a[0], a[1], a[2], b[0], b[1], b[2], b[3], b[4], c[0], c[1], c[2], c[3], c[4],
        d[0], d[1], d[2], d[3], d[4], e[0], e[1], e[2],
    ];
    order!(values:
        9 19, 1 4, 11 19, 0 3, 2 5, 7 3, 5 3, 8 18, 9 1, 2 7, 10 20, 12 18, 6 4, 10 12, 20 18, 6 7,
        8 0, 11 12, 12 7, 10 2, 1 2, 20 5, 11 6, 6 16, 19 4, 18 3, 18 6, 20 2, 19 1, 12 0, 11 19,
        20 0, 18 1, 1 14, 19 20, 18 0, 2 15, 0 13, 2 7, 7 13, 1 2, 7 17, 20 2, 19 1, 2 7, 18 1, 1 2
    );
    values[2]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A network that is right for all zeros and ones is right for all values.
    #[test]
    fn the_network_is_right_for_every_input() {
        fn column<const N: usize>(ones: usize) -> [u16; N] {
            std::array::from_fn(|index| u16::from(index + ones >= N))
        }
        for case in 0..4 * 6 * 6 * 6 * 4 {
            let [a, b, c, d, e] = [
                case % 4,
                case / 4 % 6,
                case / 24 % 6,
                case / 144 % 6,
                case / 864,
            ];
            let median = median_of_sorted(column(a), column(b), column(c), column(d), column(e));
            assert_eq!(median, u16::from(a + b + c + d + e > 10));
        }
    }

    #[test]
    fn the_portable_code_equals_the_code_chosen_for_this_processor() {
        let mut rng = fastrand::Rng::with_seed(6);
        let lines: [Vec<u16>; 5] =
            std::array::from_fn(|_| (0..1000).map(|_| rng.u16(..)).collect());
        let (mut chosen, mut portable) = ([0; 700], [0; 700]);
        median_row(lines.each_ref().map(Vec::as_slice), &mut chosen);
        portable_median_row(lines.each_ref().map(Vec::as_slice), &mut portable);
        assert_eq!(chosen, portable);
    }
}
