//! Dilation and erosion to about two pixels, one level up an image pyramid.
//!
//! A wide disc is applied at half the resolution, which takes a third as long.

use glam::Vec2;

use super::bitmap::nearest_pixel;
use super::{Bitmap, bits};

/// Under this radius, two pixels are too large an error.
const LEAST_ROUGH_PX: f64 = 12.0;

/// A set that may be held at half the resolution. It can be read there, without being enlarged.
pub struct Rough {
    held: Bitmap,
    size_px: [usize; 2],
    is_halved: bool,
}

impl Rough {
    /// As [`Bitmap::nearest`].
    #[inline]
    pub fn nearest(&self, point: Vec2) -> Option<bool> {
        let ([column, row], shift) = (nearest_pixel(point), u32::from(self.is_halved));
        (column < self.size_px[0] && row < self.size_px[1])
            .then(|| self.held.get(column >> shift, row >> shift))
    }

    pub fn into_bitmap(self) -> Bitmap {
        let [width, height] = self.size_px;
        match (self.is_halved, self.held.is_empty()) {
            (false, _) => self.held,
            (true, true) => Bitmap::empty(width, height),
            (true, false) => Bitmap::of_rows(width, height, |words| {
                double(&self.held, self.size_px, words)
            }),
        }
    }
}

impl Bitmap {
    pub fn roughly_dilated(&self, radii_px: [f64; 2]) -> Rough {
        match self.can_be_rough(&radii_px) {
            true => self.rough(self.half_dilated(false, radii_px), true),
            false => self.rough(self.dilated(radii_px), false),
        }
    }

    pub fn roughly_eroded(&self, radii_px: [f64; 2]) -> Rough {
        match self.can_be_rough(&radii_px) {
            true => self.rough(self.half_dilated(true, radii_px).inverted(), true),
            false => self.rough(self.eroded(radii_px), false),
        }
    }

    /// Erodes and then dilates, without going back to the full resolution in between.
    pub fn roughly_opened(&self, inward_px: [f64; 2], outward_px: [f64; 2]) -> Self {
        let eroded = self.roughly_eroded(inward_px);
        let opened = match self.can_be_rough([inward_px, outward_px].as_flattened()) {
            true => self.rough(eroded.held.dilated(outward_px.map(|px| px / 2.0)), true),
            false => eroded.into_bitmap().roughly_dilated(outward_px),
        };
        opened.into_bitmap()
    }

    fn rough(&self, held: Self, is_halved: bool) -> Rough {
        Rough {
            held,
            size_px: [self.width(), self.height()],
            is_halved,
        }
    }

    fn can_be_rough(&self, radii_px: &[f64]) -> bool {
        !self.is_empty() && radii_px.iter().all(|&px| px >= LEAST_ROUGH_PX)
    }

    /// Dilates the set, or its complement, with a pixel for each square of four that it touches.
    ///
    /// Halving grows a set by half a pixel on average, and a disc's pixels lie as far within it.
    fn half_dilated(&self, of_complement: bool, radii_px: [f64; 2]) -> Self {
        let [width, height] = [self.width(), self.height()].map(|side| side.div_ceil(2));
        let flip = u64::from(of_complement).wrapping_neg();
        Self::of_words(width, height, |half| {
            halve(self, flip, half, width / 64 + 1)
        })
        .dilated(radii_px.map(|px| px / 2.0))
    }
}

/// Alternate groups of 1, 2, 4, 8, 16 and 32 bits: the steps of a perfect shuffle.
const GROUPS: [u64; 6] = [
    0x5555_5555_5555_5555,
    0x3333_3333_3333_3333,
    0x0f0f_0f0f_0f0f_0f0f,
    0x00ff_00ff_00ff_00ff,
    0x0000_ffff_0000_ffff,
    0x0000_0000_ffff_ffff,
];

/// Rows are worked on in buffers of whole vectors, since a row's remainder would take as long as the rest.
const VECTOR_WORDS: usize = 8;

/// `flip` is all ones to halve the complement, and else zero.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn halve(source: &Bitmap, flip: u64, half: &mut [u64], half_stride: usize) {
    let (words, stride) = (source.words(), source.stride());
    let mut both = vec![0; (2 * half_stride).next_multiple_of(VECTOR_WORDS)];
    for (out, rows) in half.chunks_mut(half_stride).zip(words.chunks(2 * stride)) {
        let (above, below) = (&rows[..stride], &rows[rows.len() - stride..]);
        for ((word, above), below) in both.iter_mut().zip(above).zip(below) {
            *word = (above ^ flip) | (below ^ flip);
        }
        bits::clear_spare(&mut both[..stride], source.width());
        for word in &mut both {
            *word = (*word | *word >> 1) & GROUPS[0];
            for step in 0..5 {
                *word = (*word | *word >> (1 << step)) & GROUPS[step + 1];
            }
        }
        for (out, &[low, high]) in out.iter_mut().zip(both.as_chunks().0) {
            *out = low | high << 32;
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn double(half: &Bitmap, [width, height]: [usize; 2], words: &mut Vec<u64>) {
    let mut wide = vec![0; (2 * half.stride()).next_multiple_of(VECTOR_WORDS)];
    for row in (0..height).step_by(2) {
        let half = half.row(row / 2);
        for (pair, &word) in wide.as_chunks_mut().0.iter_mut().zip(half) {
            *pair = [word & GROUPS[5], word >> 32];
        }
        for word in &mut wide {
            for step in (0..5).rev() {
                *word = (*word | *word << (1 << step)) & GROUPS[step];
            }
            *word |= *word << 1;
        }
        let wide = &mut wide[..width / 64 + 1];
        bits::clear_spare(wide, width);
        (row..height.min(row + 2)).for_each(|_| words.extend_from_slice(wide));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Mask;

    #[test]
    fn rough_dilation_is_within_about_two_pixels() {
        let mut rng = fastrand::Rng::with_seed(4);
        for (width, height) in [(127, 90), (128, 61), (255, 70), (300, 33)] {
            let dots = Mask::from_fn(width, height, |_, _| (rng.u16(..1500) == 0).then_some(()));
            let dots = Bitmap::of_mask(&dots);
            for radius in [5.0, 12.0, 13.5, 27.0] {
                let held = dots.roughly_dilated([radius; 2]);
                let rough = dots.roughly_dilated([radius; 2]).into_bitmap();
                for _ in 0..2000 {
                    let point = Vec2::new(rng.f32() * 304.0, rng.f32() * 94.0) - 2.0;
                    assert_eq!(held.nearest(point), rough.nearest(point));
                }
                assert!(dots.dilated([radius - 2.5; 2]).without(&rough).is_empty());
                assert!(
                    rough
                        .clone()
                        .without(&dots.dilated([radius + 1.5; 2]))
                        .is_empty()
                );
                assert_eq!(
                    dots.clone()
                        .inverted()
                        .roughly_eroded([radius; 2])
                        .into_bitmap(),
                    rough.clone().inverted()
                );
                assert_eq!(
                    rough.roughly_opened([12.0; 2], [18.0; 2]),
                    (rough.roughly_eroded([12.0; 2]).into_bitmap())
                        .roughly_dilated([18.0; 2])
                        .into_bitmap()
                );
            }
        }
    }
}
