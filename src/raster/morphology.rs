//! Binary dilation and erosion by an ellipse, with shifts and ors on words of 64 pixels.
//!
//! imageproc does this through a distance transform of every pixel, which takes a hundred times
//! as long, and it has no ellipse for pixels that are not square.

use std::ops::Range;

use super::{Bitmap, Grid, bits};

/// Words that are grown in one go, so that all of their passes stay in the first-level cache.
const BAND_WORDS: usize = 1024;
/// A band is whole rows, and is kept between clear words so that its ends need no care.
const MARGIN_WORDS: usize = 8;
const BUFFER_WORDS: usize = BAND_WORDS + Grid::MAX_SIDE_PX / 64 + 3 * MARGIN_WORDS;
/// Under this radius, two pixels are too large an error.
const LEAST_ROUGH_PX: f64 = 12.0;

impl Bitmap {
    /// Adds every pixel within an ellipse of these radii, across and down, of a pixel of the set.
    pub fn dilated(&self, [across_px, down_px]: [f64; 2]) -> Self {
        if self.is_empty() {
            return self.clone();
        }
        // The margin keeps a radius such as 0.3 / 0.05 from falling just short of its last pixel.
        let across_px = across_px.min(self.width() as f64) + 1e-6;
        let down_px = down_px.min(self.height() as f64) + 1e-6;
        let half_width_at = |rows_away: usize| {
            (across_px * (1.0 - (rows_away as f64 / down_px).powi(2)).sqrt()) as usize
        };
        let half_widths: Vec<usize> = (0..=down_px as usize)
            .map(half_width_at)
            .chain([0])
            .collect();
        let band_words = BAND_WORDS.next_multiple_of(self.stride());
        let mut buffers = [Buffer([0; _]), Buffer([0; _])];
        let length = self.words().len();
        Self::of_rows(self.width(), self.height(), |words| {
            for start in (0..length).step_by(band_words) {
                let band = start..length.min(start + band_words);
                dilate_band(self, band, &half_widths, words, &mut buffers);
            }
        })
    }

    /// Drops every pixel within an ellipse of a pixel outside the set. The image's border is no edge.
    pub fn eroded(&self, radii_px: [f64; 2]) -> Self {
        match self.is_empty() {
            true => self.clone(),
            false => self.clone().inverted().dilated(radii_px).inverted(),
        }
    }

    /// As [`Self::dilated`], to about two pixels. A wide disc is applied at half the resolution,
    /// which takes a third as long.
    pub fn roughly_dilated(&self, radii_px: [f64; 2]) -> Self {
        if !self.can_be_rough(&radii_px) {
            return self.dilated(radii_px);
        }
        (self.half_dilated(false, radii_px)).doubled(self.width(), self.height())
    }

    pub fn roughly_eroded(&self, radii_px: [f64; 2]) -> Self {
        if !self.can_be_rough(&radii_px) {
            return self.eroded(radii_px);
        }
        (self.half_dilated(true, radii_px).inverted()).doubled(self.width(), self.height())
    }

    /// Erodes and then dilates, as roughly, without going back to the full resolution in between.
    pub fn roughly_opened(&self, inward_px: [f64; 2], outward_px: [f64; 2]) -> Self {
        if !self.can_be_rough([inward_px, outward_px].as_flattened()) {
            return self.roughly_eroded(inward_px).roughly_dilated(outward_px);
        }
        let eroded = self.half_dilated(true, inward_px).inverted();
        (eroded.dilated(outward_px.map(|px| px / 2.0))).doubled(self.width(), self.height())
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

    fn doubled(&self, width: usize, height: usize) -> Self {
        match self.is_empty() {
            true => Self::empty(width, height),
            false => Self::of_rows(width, height, |words| double(self, [width, height], words)),
        }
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

#[repr(align(64))]
struct Buffer([u64; BUFFER_WORDS]);

/// Adds a band of words to `out`, dilated. `half_widths` ends with a 0 for the row past the disc.
///
/// The disc's rows join from the widest to the narrowest, and all that has joined so far is widened
/// by the difference. That makes one pass for each row and each column of the radius.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn dilate_band(
    source: &Bitmap,
    Range { start, end }: Range<usize>,
    half_widths: &[usize],
    out: &mut Vec<u64>,
    [grown, spare]: &mut [Buffer; 2],
) {
    let (words, stride, length) = (source.words(), source.stride(), end - start);
    let reach = half_widths.len() * stride;
    if !bits::any(&words[start.saturating_sub(reach)..(end + reach).min(words.len())]) {
        return out.resize(end, 0);
    }
    // A band that is full already, as the powder round the parts is, cannot grow.
    let own = &words[start..end];
    if bits::count(own) == length / stride * source.width() {
        return out.extend_from_slice(own);
    }
    let (mut grown, mut spare) = (&mut grown.0[..], &mut spare.0[..]);
    let (band, padded) = (
        MARGIN_WORDS..MARGIN_WORDS + length,
        MARGIN_WORDS - 1..MARGIN_WORDS + length + 1,
    );
    grown[band.clone()].copy_from_slice(own);
    (grown[band.end], spare[band.end]) = (0, 0);
    // A row spills into the next only once it has grown through all the spare bits between them.
    let (spare_bits, mut spilt) = (64 * stride - source.width(), 0);
    for (rows_away, pair) in (1..).zip(half_widths.windows(2)) {
        for _ in pair[1]..pair[0] {
            widen(&grown[padded.clone()], &mut spare[band.clone()]);
            (grown, spare, spilt) = (spare, grown, spilt + 1);
            if spilt == spare_bits {
                bits::clear_spare(&mut grown[band.clone()], source.width());
                spilt = 0;
            }
        }
        if rows_away + 1 < half_widths.len() {
            add_rows(&mut grown[band.clone()], words, start, rows_away * stride);
        }
    }
    bits::clear_spare(&mut grown[band.clone()], source.width());
    out.extend_from_slice(&grown[band]);
}

/// Adds to a band that begins at `start` the words that lie `offset` before it and after it.
#[inline(always)]
fn add_rows(band: &mut [u64], words: &[u64], start: usize, offset: usize) {
    let past_top = offset.saturating_sub(start).min(band.len());
    let above = &words[start.saturating_sub(offset)..];
    let below = words.get(start + offset..).unwrap_or_default();
    if past_top == 0 && below.len() >= band.len() {
        for ((word, above), below) in band.iter_mut().zip(above).zip(below) {
            *word |= above | below;
        }
    } else {
        (band[past_top..].iter_mut().zip(above)).for_each(|(word, above)| *word |= above);
        (band.iter_mut().zip(below)).for_each(|(word, below)| *word |= below);
    }
}

/// Grows every run of bits by one at each end. `words` has one more than `out` at each end.
#[inline(always)]
fn widen(words: &[u64], out: &mut [u64]) {
    for (out, &[before, word, after]) in out.iter_mut().zip(words.array_windows()) {
        *out = before >> 63 | word << 1 | word | word >> 1 | after << 63;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Mask;

    #[test]
    fn dilation_agrees_with_measuring_every_distance() {
        let mut rng = fastrand::Rng::with_seed(3);
        for (width, height) in [
            (1, 1),
            (61, 20),
            (63, 20),
            (64, 7),
            (130, 30),
            (1, 1100),
            (62, 2100),
        ] {
            for radii in [
                [0.0, 0.0],
                [1.0, 1.0],
                [2.5, 2.5],
                [5.0, 5.0],
                [6.2, 1.7],
                [0.4, 3.0],
            ] {
                let mask = Mask::from_fn(width, height, |_, _| (rng.u8(..60) == 0).then_some(()));
                let points: Vec<_> = mask
                    .iter()
                    .flat_map(|(row, run)| run.columns().map(move |column| (column, row)))
                    .collect();
                let naive = Mask::from_fn(width, height, |x, y| {
                    let share = |a: usize, b: usize, radius: f64| {
                        (a.abs_diff(b) as f64 / (radius + 1e-6)).powi(2)
                    };
                    points
                        .iter()
                        .any(|&(px, py)| share(x, px, radii[0]) + share(y, py, radii[1]) <= 1.0)
                        .then_some(())
                });
                assert_eq!(
                    Bitmap::of_mask(&mask).dilated(radii).to_mask(),
                    naive,
                    "{width} x {height}, {radii:?}"
                );
            }
        }
    }

    #[test]
    fn rough_dilation_is_within_about_two_pixels() {
        let mut rng = fastrand::Rng::with_seed(4);
        for (width, height) in [(127, 90), (128, 61), (255, 70), (300, 33)] {
            let dots = Mask::from_fn(width, height, |_, _| (rng.u16(..1500) == 0).then_some(()));
            let dots = Bitmap::of_mask(&dots);
            for radius in [12.0, 13.5, 27.0] {
                let rough = dots.roughly_dilated([radius; 2]);
                assert!(dots.dilated([radius - 2.5; 2]).without(&rough).is_empty());
                assert!(
                    rough
                        .clone()
                        .without(&dots.dilated([radius + 1.5; 2]))
                        .is_empty()
                );
                assert_eq!(
                    dots.clone().inverted().roughly_eroded([radius; 2]),
                    rough.clone().inverted()
                );
                assert_eq!(
                    rough.roughly_opened([12.0; 2], [18.0; 2]),
                    rough.roughly_eroded([12.0; 2]).roughly_dilated([18.0; 2])
                );
            }
        }
    }

    #[test]
    fn the_border_does_not_erode() {
        assert_eq!(
            Bitmap::empty(70, 5).inverted().eroded([3.0, 3.0]),
            Bitmap::empty(70, 5).inverted()
        );
    }

    #[test]
    fn discs_agree_with_imageproc() {
        use imageproc::distance_transform::Norm::L2;
        use imageproc::morphology::{dilate, erode};
        let mut rng = fastrand::Rng::with_seed(5);
        let specks = Mask::from_fn(90, 40, |_, _| (rng.u8(..100) == 0).then_some(()));
        let specks = Bitmap::of_mask(&specks);
        let pitted = specks.clone().inverted();
        for radius in [1, 2, 5] {
            let radii = [radius.into(); 2];
            assert!(specks.dilated(radii).to_image() == dilate(&specks.to_image(), L2, radius));
            assert!(pitted.eroded(radii).to_image() == erode(&pitted.to_image(), L2, radius));
        }
    }
}
