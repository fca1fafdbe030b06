//! Binary dilation and erosion by an ellipse, with shifts and ors on words of 64 pixels.
//!
//! imageproc does this through a distance transform of every pixel, which takes a hundred times
//! as long, and it has no ellipse for pixels that are not square.

use std::borrow::Cow;
use std::ops::Range;

use super::{Bitmap, Grid, bits};

/// Words that are grown in one go, so that all of their passes stay in the first-level cache.
const BAND_WORDS: usize = 1024;
/// A band is whole rows, and is kept between clear words so that its ends need no care.
const MARGIN_WORDS: usize = 8;
/// So many words stay in registers while they are widened and joined.
const LANES: usize = 32;
const BUFFER_WORDS: usize = BAND_WORDS + Grid::MAX_SIDE_PX / 64 + LANES + 3 * MARGIN_WORDS;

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
        let half_widths = Vec::from_iter((0..=down_px as usize).map(half_width_at));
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
}

#[repr(align(64))]
struct Buffer([u64; BUFFER_WORDS]);

/// Adds a band of words to `out`, dilated by a disc with these half widths from its middle row on.
///
/// The disc's rows join from the widest to the narrowest, and all that has joined so far is widened
/// by the difference. That makes one pass for each column of the radius.
#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn dilate_band(
    source: &Bitmap,
    band: Range<usize>,
    half_widths: &[usize],
    out: &mut Vec<u64>,
    [grown, spare]: &mut [Buffer; 2],
) {
    let (stride, length) = (source.stride(), band.len().next_multiple_of(LANES));
    let (own, reach) = (
        &source.words()[band.clone()],
        (half_widths.len() - 1) * stride,
    );
    let around = with_margins(source.words(), band.start..band.start + length, reach);
    if !bits::any(&around) {
        return out.resize(band.end, 0);
    }
    // A band that is full already, as the powder round the parts is, cannot grow.
    let is_full = |rows: &[u64]| bits::count(rows) == rows.len() / stride * source.width();
    if is_full(&own[..stride]) && is_full(own) {
        return out.extend_from_slice(own);
    }
    let (mut grown, mut spare) = (&mut grown.0[..], &mut spare.0[..]);
    (grown[MARGIN_WORDS + length], spare[MARGIN_WORDS + length]) = (0, 0);
    // A row spills into the next only once it has grown through all the spare bits between them.
    let spare_bits = 64 * stride - source.width();
    let (mut rows, mut joining) = (half_widths.iter().enumerate().peekable(), Vec::new());
    for (widenings, half_width) in (0..=half_widths[0]).rev().enumerate() {
        joining.clear();
        while let Some((rows_away, _)) = rows.next_if(|&(_, &own)| own == half_width) {
            let offset = rows_away * stride;
            joining.push([reach - offset, reach + offset].map(|start| &around[start..][..length]));
        }
        let so_far = (widenings > 0).then_some(&grown[MARGIN_WORDS - 1..]);
        widen_and_join(so_far, &joining, &mut spare[MARGIN_WORDS..][..length]);
        (grown, spare) = (spare, grown);
        if half_width == 0 || widenings > 0 && widenings % spare_bits == 0 {
            bits::clear_spare(&mut grown[MARGIN_WORDS..][..own.len()], source.width());
        }
    }
    out.extend_from_slice(&grown[MARGIN_WORDS..][..own.len()]);
}

/// Some words, and `margin` more at each end. Those beyond the image are clear.
fn with_margins(
    words: &[u64],
    Range { start, end }: Range<usize>,
    margin: usize,
) -> Cow<'_, [u64]> {
    let within = &words[start.saturating_sub(margin)..words.len().min(end + margin)];
    let length = end - start + 2 * margin;
    if within.len() == length {
        return within.into();
    }
    let mut padded = vec![0; length];
    padded[margin.saturating_sub(start)..][..within.len()].copy_from_slice(within);
    padded.into()
}

/// Grows every run of `so_far` by one at each end, and adds pairs of rows. `so_far` begins a word early.
#[inline(always)]
fn widen_and_join(so_far: Option<&[u64]>, joining: &[[&[u64]; 2]], out: &mut [u64]) {
    for (block, out) in out.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let (first, mut words) = (block * LANES, [0; LANES]);
        if let Some(so_far) = so_far {
            let near = &so_far[first..][..LANES + 2];
            for at in 0..LANES {
                let (before, word, after) = (near[at], near[at + 1], near[at + 2]);
                words[at] = before >> 63 | word << 1 | word | word >> 1 | after << 63;
            }
        }
        for [above, below] in joining {
            let (above, below) = (&above[first..][..LANES], &below[first..][..LANES]);
            for at in 0..LANES {
                words[at] |= above[at] | below[at];
            }
        }
        *out = words;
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
