//! Sets of pixels held as bits: 64 pixels to an operation, however intricate the shapes are.

use std::ops::Range;

use glam::Vec2;
use rayon::prelude::*;
use wide::u8x16;

use super::{Mask, Runs};

/// A set of pixels, one bit each, with the leftmost pixel of a word in its lowest bit.
///
/// Each row ends in at least one spare bit, which is always clear. The whole image can therefore
/// be shifted by a pixel as one long number, with no row spilling into the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bitmap {
    width: usize,
    height: usize,
    pub(super) words: Vec<u64>,
}

impl Bitmap {
    pub fn empty(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            words: vec![0; (width / 64 + 1) * height],
        }
    }

    /// The pixels of `runs` whose label passes `keep`.
    pub fn of_runs<L: Copy + PartialEq>(runs: &Runs<L>, keep: impl Fn(L) -> bool) -> Self {
        let mut bitmap = Self::empty(runs.width(), runs.height());
        for (row, run) in runs.iter().filter(|(_, run)| keep(run.label)) {
            bitmap.fill(row, run.columns());
        }
        bitmap
    }

    pub fn of_mask(mask: &Mask) -> Self {
        Self::of_runs(mask, |()| true)
    }

    /// The pixels of an image whose value is above `level`.
    pub fn above(image: &image::GrayImage, level: u8) -> Self {
        let mut bitmap = Self::empty(image.width() as usize, image.height() as usize);
        let (width, stride) = (bitmap.width, bitmap.stride());
        let rows = bitmap
            .words
            .par_chunks_exact_mut(stride)
            .zip(image.par_chunks_exact(width));
        rows.with_min_len(256)
            .for_each(|(words, values)| pack_above(values, level, words));
        bitmap
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn height(&self) -> usize {
        self.height
    }

    /// The number of words in a row.
    pub(super) fn stride(&self) -> usize {
        self.width / 64 + 1
    }

    /// Whether a pixel is in the set. No pixel outside the image is.
    #[inline]
    pub fn get(&self, column: usize, row: usize) -> bool {
        column < self.width
            && row < self.height
            && self.words[row * self.stride() + column / 64] >> (column % 64) & 1 == 1
    }

    /// Whether the pixel nearest to a point is in the set; `None` outside the image.
    #[inline]
    pub fn nearest(&self, point: Vec2) -> Option<bool> {
        let (column, row) = (point.x + 0.5, point.y + 0.5);
        let inside =
            column >= 0.0 && row >= 0.0 && column < self.width as f32 && row < self.height as f32;
        inside.then(|| self.get(column as u32 as usize, row as u32 as usize))
    }

    /// Adds some columns of a row to the set.
    pub fn fill(&mut self, row: usize, columns: Range<usize>) {
        let start = row * self.stride();
        for (word, bits) in words_of(columns) {
            self.words[start + word] |= bits;
        }
    }

    /// How many of some columns of a row are in the set.
    pub fn count_in(&self, row: usize, columns: Range<usize>) -> usize {
        let start = row * self.stride();
        words_of(columns)
            .map(|(word, bits)| (self.words[start + word] & bits).count_ones() as usize)
            .sum()
    }

    /// The runs of the set within some columns of a row.
    pub fn runs_in(&self, row: usize, columns: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let words = &self.words[row * self.stride()..][..self.stride()];
        let (mut next, end) = (columns.start, columns.end);
        // The first column from `from` on whose bit, flipped by `flip`, is set.
        let seek = move |from: usize, flip: u64| {
            let mut words =
                words_of(from..end).map(|(word, bits)| (word, (words[word] ^ flip) & bits));
            (words.find(|&(_, bits)| bits != 0)).map_or(end, |(word, bits)| {
                word * 64 + bits.trailing_zeros() as usize
            })
        };
        std::iter::from_fn(move || {
            let start = seek(next, 0);
            next = seek(start, u64::MAX);
            (start < end).then_some(start..next)
        })
    }

    /// The set less the image's outermost rows and columns.
    pub fn without_border(self) -> Self {
        let mut inner = Self::empty(self.width, self.height);
        for row in 1..self.height.saturating_sub(1) {
            inner.fill(row, 1..self.width - 1);
        }
        self.and(&inner)
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().fold(0, |any, word| any | word) == 0
    }

    pub fn area_px(&self) -> usize {
        count_ones(&self.words)
    }

    pub fn and(self, other: &Self) -> Self {
        self.merge(other, |ours, theirs| ours & theirs)
    }

    pub fn or(self, other: &Self) -> Self {
        self.merge(other, |ours, theirs| ours | theirs)
    }

    pub fn without(self, other: &Self) -> Self {
        self.merge(other, |ours, theirs| ours & !theirs)
    }

    pub fn inverted(mut self) -> Self {
        self.words.iter_mut().for_each(|word| *word = !*word);
        clear_spare_bits(&mut self.words, self.width);
        self
    }

    fn merge(mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        assert_eq!((self.width, self.height), (other.width, other.height));
        for (ours, &theirs) in self.words.iter_mut().zip(&other.words) {
            *ours = operation(*ours, theirs);
        }
        self
    }

    pub fn to_mask(&self) -> Mask {
        let stride = self.stride();
        Mask::from_rows(self.width, self.height, |row, out| {
            let (mut carry, mut start) = (0, None);
            for (index, &word) in self.words[row * stride..][..stride].iter().enumerate() {
                let mut changes = word ^ (word << 1 | carry);
                carry = word >> 63;
                while changes != 0 {
                    let column = index * 64 + changes.trailing_zeros() as usize;
                    changes &= changes - 1;
                    match start.take() {
                        Some(start) => out.push(start..column, ()),
                        None => start = Some(column),
                    }
                }
            }
        })
    }

    /// The set in white on black.
    pub fn to_image(&self) -> image::GrayImage {
        let bytes = self.to_mask().to_bytes(|()| 255);
        image::GrayImage::from_raw(self.width as u32, self.height as u32, bytes)
            .expect("one byte a pixel")
    }
}

/// Clears the bits past `width` in some whole rows.
#[inline]
pub(super) fn clear_spare_bits(words: &mut [u64], width: usize) {
    let (stride, used) = (width / 64 + 1, (1 << (width % 64)) - 1);
    words
        .chunks_exact_mut(stride)
        .for_each(|row| row[stride - 1] &= used);
}

/// Each word of a row that `columns` touches, with the bits that it covers there.
fn words_of(columns: Range<usize>) -> impl Iterator<Item = (usize, u64)> {
    let words = if columns.is_empty() {
        0..0
    } else {
        columns.start / 64..columns.end.div_ceil(64)
    };
    words.map(move |word| {
        let skipped_low = columns.start.saturating_sub(word * 64);
        let skipped_high = (word * 64 + 64).saturating_sub(columns.end);
        (word, (u64::MAX << skipped_low) & (u64::MAX >> skipped_high))
    })
}

#[multiversion::multiversion(targets("x86_64+avx2+popcnt"))]
pub(super) fn count_ones(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

fn pack_above(values: &[u8], level: u8, words: &mut [u64]) {
    let (whole, rest) = values.as_chunks::<64>();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    let bits_of = |sixteen: [u8; 16]| {
        u64::from(
            u8x16::from_array(sixteen)
                .simd_gt(u8x16::splat(level))
                .to_bitmask(),
        )
    };
    for (word, values) in words.iter_mut().zip(whole.iter().chain([&last])) {
        *word = values
            .as_chunks()
            .0
            .iter()
            .rfold(0, |word, &sixteen| word << 16 | bits_of(sixteen));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_runs_and_bytes_hold_the_same_pixels() {
        let mut rng = fastrand::Rng::with_seed(2);
        for width in [1, 63, 64, 65, 128, 200] {
            let mask = Mask::from_fn(width, 9, |_, row| {
                (row == 3 || rng.u8(..4) > 0).then_some(())
            });
            let bitmap = Bitmap::of_mask(&mask);
            assert_eq!(bitmap.to_mask(), mask);
            assert_eq!(bitmap.area_px(), mask.area_px());
            assert_eq!(bitmap.count_in(3, width / 3..width), width - width / 3);
            assert!(
                bitmap
                    .runs_in(5, 0..width)
                    .eq(mask.row(5).iter().map(|run| run.columns()))
            );
            assert_eq!(Bitmap::above(&bitmap.to_image(), 254), bitmap);
            assert_eq!(bitmap.inverted().to_mask(), mask.complement());
        }
    }
}
