//! Kernels on a row of pixels that is held as bits, with the leftmost pixel of a word in its lowest.

use std::ops::Range;

use multiversion::multiversion;
use wide::u8x16;

/// The first and the last word that some columns touch, each with the bits that they cover in it.
#[inline(always)]
fn ends(columns: &Range<usize>) -> [(usize, u64); 2] {
    let (first, last) = (columns.start, columns.end - 1);
    [
        (first / 64, u64::MAX << (first % 64)),
        (last / 64, u64::MAX >> (63 - last % 64)),
    ]
}

/// `columns` must not be empty.
#[inline]
pub fn set(words: &mut [u64], columns: Range<usize>) {
    let [(first, from), (last, to)] = ends(&columns);
    if first == last {
        words[first] |= from & to;
    } else {
        words[first] |= from;
        words[first + 1..last].fill(u64::MAX);
        words[last] |= to;
    }
}

/// `columns` must not be empty.
#[multiversion(targets("x86_64+avx2+popcnt"))]
pub fn count_in(words: &[u64], columns: Range<usize>) -> usize {
    let [(first, from), (last, to)] = ends(&columns);
    let mut count = 0;
    let mut word = words[first] & from;
    for &next in &words[first + 1..last + 1] {
        count += std::mem::replace(&mut word, next).count_ones();
    }
    (count + (word & to).count_ones()) as usize
}

#[multiversion(targets("x86_64+avx512f+avx512vpopcntdq", "x86_64+avx2+popcnt"))]
pub fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// It stops soon after the first bit, and still looks at whole vectors.
#[inline]
pub fn any(words: &[u64]) -> bool {
    (words.chunks(64)).any(|words| words.iter().fold(0, |any, word| any | word) != 0)
}

#[multiversion(targets("x86_64+avx2"))]
pub fn merge(ours: &mut [u64], theirs: &[u64], operation: impl Fn(u64, u64) -> u64) {
    for (ours, &theirs) in ours.iter_mut().zip(theirs) {
        *ours = operation(*ours, theirs);
    }
}

/// As [`merge`], into new words. Where all of them would be clear, none are written.
#[multiversion(targets("x86_64+avx2"))]
pub fn merged(ours: &[u64], theirs: &[u64], operation: impl Fn(u64, u64) -> u64) -> Vec<u64> {
    let of_pair = |(&ours, &theirs): (&u64, &u64)| operation(ours, theirs);
    let mut words = Vec::new();
    for start in (0..ours.len()).step_by(64) {
        let rest = ours[start..].iter().zip(&theirs[start..]).map(of_pair);
        if rest.clone().take(64).fold(0, |any, word| any | word) != 0 {
            words.reserve_exact(ours.len());
            words.resize(start, 0);
            words.extend(rest);
            break;
        }
    }
    words
}

/// Gives the columns of each run in a row, whose last bit must be clear.
#[inline]
pub fn for_each_run(words: &[u64], mut visit: impl FnMut(Range<usize>)) {
    if !any(words) {
        return;
    }
    let (mut before, mut start) = (0, None);
    for (index, &word) in words.iter().enumerate() {
        let mut changes = word ^ (word << 1 | before >> 63);
        before = word;
        while changes != 0 {
            let column = index * 64 + changes.trailing_zeros() as usize;
            changes &= changes - 1;
            match start.take() {
                Some(start) => visit(start..column),
                None => start = Some(column),
            }
        }
    }
}

/// The first column from `from` on whose bit is `wanted`, or `end` if there is none before it.
#[inline]
pub fn seek(words: &[u64], from: usize, end: usize, wanted: bool) -> usize {
    let flip = if wanted { 0 } else { u64::MAX };
    let (mut index, mut ahead) = (from / 64, u64::MAX << (from % 64));
    while let Some(word) = words.get(index).filter(|_| index * 64 < end) {
        let found = (word ^ flip) & ahead;
        if found != 0 {
            return end.min(index * 64 + found.trailing_zeros() as usize);
        }
        (index, ahead) = (index + 1, u64::MAX);
    }
    end
}

/// A bit for each value that is above `level`.
#[inline]
pub fn above(values: &[u8; 64], level: u8) -> u64 {
    let bits_of = |sixteen| u8x16::from_array(sixteen).simd_gt(u8x16::splat(level));
    let sixteens = values.as_chunks().0.iter();
    sixteens.rfold(0, |word, &sixteen| {
        word << 16 | u64::from(bits_of(sixteen).to_bitmask())
    })
}

/// Clears the bits past `width` in some whole rows.
#[inline]
pub fn clear_spare(words: &mut [u64], width: usize) {
    let (stride, used) = (width / 64 + 1, (1 << (width % 64)) - 1);
    (words.chunks_exact_mut(stride)).for_each(|row| row[stride - 1] &= used);
}
