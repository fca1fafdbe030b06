//! Growing and shrinking bitmaps by a disc.
//!
//! imageproc does this through a distance transform of every pixel, which takes a hundred times
//! as long as working on words of 64.

use super::Bitmap;

impl Bitmap {
    /// Adds every pixel within an ellipse of these radii, across and down, of a pixel of the set.
    pub fn dilated(&self, [across_px, down_px]: [f64; 2]) -> Self {
        // The margin keeps a radius such as 0.3 / 0.05 from falling just short of its last pixel.
        let (across_px, down_px) = (
            across_px.min(self.width() as f64) + 1e-6,
            down_px.min(self.height() as f64) + 1e-6,
        );
        let half_width_at = |rows_away: usize| {
            (across_px * (1.0 - (rows_away as f64 / down_px).powi(2)).sqrt()) as usize
        };
        // The disc's rows join from the widest to the narrowest, and all that has joined so far is
        // widened by the difference. One pass for each row and each column of the radius results.
        let (mut grown, mut spare) = (self.clone(), self.clone());
        let mut widening_left_px = half_width_at(0);
        for rows_away in 1..=down_px as usize + 1 {
            let is_in_disc = rows_away <= down_px as usize;
            while widening_left_px
                > if is_in_disc {
                    half_width_at(rows_away)
                } else {
                    0
                }
            {
                widen(&grown.words, &mut spare.words);
                spare.clear_spare_bits();
                std::mem::swap(&mut grown, &mut spare);
                widening_left_px -= 1;
            }
            if is_in_disc {
                add_shifted(&mut grown.words, &self.words, rows_away * self.stride());
            }
        }
        grown
    }

    /// Drops every pixel within an ellipse of a pixel outside the set. The image's border is no edge.
    pub fn eroded(&self, radii_px: [f64; 2]) -> Self {
        self.clone().inverted().dilated(radii_px).inverted()
    }
}

/// Grows every run of bits by one at each end.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn widen(words: &[u64], out: &mut [u64]) {
    let widened = |before: u64, word: u64, after: u64| {
        before >> 63 | word << 1 | word | word >> 1 | after << 63
    };
    let Some(last) = words.len().checked_sub(1) else {
        return;
    };
    for (out, three) in out[1..].iter_mut().zip(words.windows(3)) {
        *out = widened(three[0], three[1], three[2]);
    }
    for end in [0, last] {
        let word_at = |index: usize| words.get(index).copied().unwrap_or(0);
        out[end] = widened(word_at(end.wrapping_sub(1)), words[end], word_at(end + 1));
    }
}

/// Adds `words`, moved both up and down by `offset` words.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn add_shifted(out: &mut [u64], words: &[u64], offset: usize) {
    let offset = offset.min(words.len());
    out.iter_mut()
        .zip(&words[offset..])
        .for_each(|(out, word)| *out |= word);
    out[offset..]
        .iter_mut()
        .zip(words)
        .for_each(|(out, word)| *out |= word);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::Mask;

    #[test]
    fn dilation_agrees_with_measuring_every_distance() {
        let mut rng = fastrand::Rng::with_seed(3);
        for (width, height) in [(1, 1), (63, 20), (64, 7), (130, 30)] {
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
        assert_eq!(Bitmap::full(70, 5).eroded([3.0, 3.0]), Bitmap::full(70, 5));
    }
}
