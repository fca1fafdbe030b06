//! Binary dilation and erosion by an ellipse, with shifts and ors on words of 64 pixels.
//!
//! imageproc does this through a distance transform of every pixel, which takes a hundred times
//! as long, and it has no ellipse for pixels that are not square.

use super::Bitmap;
use super::bitmap::clear_spare_bits;

/// Words that are grown in one go, so that all of their passes stay in the first-level cache.
const BAND_WORDS: usize = 1024;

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
        self.clone().inverted().dilated(radii_px).inverted()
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
