//! Binary dilation and erosion by an ellipse, with shifts and ors on words of 64 pixels.
//!
//! imageproc does this through a distance transform of every pixel, which takes a hundred times
//! as long, and it has no ellipse for pixels that are not square.

use super::Bitmap;
use super::bitmap::{clear_spare_bits, count_ones};

/// Words that are grown in one go, so that all of their passes stay in the first-level cache.
const BAND_WORDS: usize = 1024;
/// Under this radius, two pixels are too large an error.
const LEAST_ROUGH_PX: f64 = 12.0;

impl Bitmap {
    /// Adds every pixel within an ellipse of these radii, across and down, of a pixel of the set.
    pub fn dilated(&self, [across_px, down_px]: [f64; 2]) -> Self {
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
        let mut grown = Self::empty(self.width(), self.height());
        let band_words = BAND_WORDS.next_multiple_of(self.stride());
        let mut spare = vec![0; band_words];
        for (band, out) in grown.words.chunks_mut(band_words).enumerate() {
            dilate_band(
                self,
                band * band_words,
                &half_widths,
                out,
                &mut spare[..out.len()],
            );
        }
        grown
    }

    /// Drops every pixel within an ellipse of a pixel outside the set. The image's border is no edge.
    pub fn eroded(&self, radii_px: [f64; 2]) -> Self {
        self.by_complement(|outside| outside.dilated(radii_px))
    }

    /// As [`Self::dilated`], to about two pixels. A wide disc is applied at half the resolution,
    /// which takes a third as long.
    pub fn roughly_dilated(&self, radii_px: [f64; 2]) -> Self {
        if radii_px.iter().any(|&px| px < LEAST_ROUGH_PX) {
            return self.dilated(radii_px);
        }
        // Halving grows the set by half a pixel on average, and a disc's pixels lie as far within it.
        let half = self.halved().dilated(radii_px.map(|px| px / 2.0));
        half.doubled(self.width(), self.height())
    }

    pub fn roughly_eroded(&self, radii_px: [f64; 2]) -> Self {
        self.by_complement(|outside| outside.roughly_dilated(radii_px))
    }

    fn by_complement(&self, grow: impl Fn(&Self) -> Self) -> Self {
        match self.is_empty() {
            true => self.clone(),
            false => grow(&self.clone().inverted()).inverted(),
        }
    }

    /// A pixel for each square of four, which is in the set if any of them is.
    fn halved(&self) -> Self {
        let mut half = Self::empty(self.width().div_ceil(2), self.height().div_ceil(2));
        let (stride, half_stride) = (self.stride(), half.stride());
        let mut packed = vec![0; 2 * half_stride];
        for (out, rows) in (half.words.chunks_mut(half_stride)).zip(self.words.chunks(2 * stride)) {
            pack_pairs(&rows[..stride], &rows[rows.len() - stride..], &mut packed);
            for (out, &[low, high]) in out.iter_mut().zip(packed.as_chunks().0) {
                *out = u64::from(low) | u64::from(high) << 32;
            }
        }
        half
    }

    fn doubled(&self, width: usize, height: usize) -> Self {
        let mut whole = Self::empty(width, height);
        let stride = whole.stride();
        let mut packed = vec![0; 2 * self.stride()];
        for (rows, words) in
            (whole.words.chunks_mut(2 * stride)).zip(self.words.chunks(self.stride()))
        {
            for (pair, &word) in packed.as_chunks_mut().0.iter_mut().zip(words) {
                *pair = [word as u32, (word >> 32) as u32];
            }
            unpack_pairs(&packed, &mut rows[..stride]);
            rows.copy_within(..stride, rows.len() - stride);
        }
        clear_spare_bits(&mut whole.words, width);
        whole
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

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn pack_pairs(above: &[u64], below: &[u64], out: &mut [u32]) {
    for ((out, above), below) in out.iter_mut().zip(above).zip(below) {
        let word = above | below;
        let pairs = (word | word >> 1) & GROUPS[0];
        *out = (0..5).fold(pairs, |bits, step| {
            (bits | bits >> (1 << step)) & GROUPS[step + 1]
        }) as u32;
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn unpack_pairs(packed: &[u32], out: &mut [u64]) {
    for (out, &packed) in out.iter_mut().zip(packed) {
        let spread = (0..5).rfold(u64::from(packed), |bits, step| {
            (bits | bits << (1 << step)) & GROUPS[step]
        });
        *out = spread | spread << 1;
    }
}

/// Dilates the rows from word `start` on. `half_widths` ends with a 0 for the row past the disc.
///
/// The disc's rows join from the widest to the narrowest, and all that has joined so far is widened
/// by the difference. That makes one pass for each row and each column of the radius.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn dilate_band(
    source: &Bitmap,
    start: usize,
    half_widths: &[usize],
    out: &mut [u64],
    spare: &mut [u64],
) {
    let words = &source.words;
    let reach = half_widths.len() * source.stride();
    let in_reach =
        &words[start.saturating_sub(reach)..(start + out.len() + reach).min(words.len())];
    if in_reach.iter().fold(0, |any, word| any | word) == 0 {
        return;
    }
    // A band that is full already, as the powder round the parts is, cannot grow.
    let own = &words[start..][..out.len()];
    if count_ones(own) == own.len() / source.stride() * source.width() {
        return out.copy_from_slice(own);
    }
    let (mut grown, mut spare, mut is_in_spare) = (out, spare, false);
    for (rows_away, pair) in half_widths.windows(2).enumerate() {
        let offset = rows_away * source.stride();
        let above_top = offset.saturating_sub(start).min(grown.len());
        add(
            &mut grown[above_top..],
            &words[start.saturating_sub(offset)..],
        );
        add(grown, words.get(start + offset..).unwrap_or_default());
        for _ in pair[1]..pair[0] {
            widen(grown, spare);
            clear_spare_bits(spare, source.width());
            (grown, spare, is_in_spare) = (spare, grown, !is_in_spare);
        }
    }
    if is_in_spare {
        spare.copy_from_slice(grown);
    }
}

#[inline(always)]
fn add(out: &mut [u64], words: &[u64]) {
    out.iter_mut()
        .zip(words)
        .for_each(|(out, word)| *out |= word);
}

/// Grows every run of bits by one at each end.
#[inline(always)]
fn widen(words: &[u64], out: &mut [u64]) {
    let widened = |before: u64, word: u64, after: u64| {
        before >> 63 | word << 1 | word | word >> 1 | after << 63
    };
    for (out, &[before, word, after]) in out[1..].iter_mut().zip(words.array_windows()) {
        *out = widened(before, word, after);
    }
    for end in [0, words.len() - 1] {
        let word_at = |index: usize| words.get(index).copied().unwrap_or(0);
        out[end] = widened(word_at(end.wrapping_sub(1)), words[end], word_at(end + 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Mask;

    #[test]
    fn dilation_agrees_with_measuring_every_distance() {
        let mut rng = fastrand::Rng::with_seed(3);
        for (width, height) in [(1, 1), (63, 20), (64, 7), (130, 30), (1, 1100)] {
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
                assert!(rough.without(&dots.dilated([radius + 1.5; 2])).is_empty());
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
