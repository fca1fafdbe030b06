//! Sets of pixels held as bits: 64 pixels to an operation, however intricate the shapes are.

use std::ops::Range;
use std::sync::Arc;

use glam::Vec2;

use super::{Mask, Runs, bits};

/// A set of pixels, one bit each. A clone shares them until one of the two is changed.
///
/// Each row ends in at least one spare bit, which is always clear. The whole image can therefore
/// be shifted by a pixel as one long number, with no row spilling into the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bitmap {
    width: usize,
    height: usize,
    /// An empty set has none. Most sets of a sound layer are empty, and so cost nothing.
    words: Arc<Vec<u64>>,
}

impl Bitmap {
    pub fn empty(width: usize, height: usize) -> Self {
        Self {
            width,
            height,
            words: Arc::default(),
        }
    }

    pub fn full(width: usize, height: usize) -> Self {
        Self::empty(width, height).inverted()
    }

    /// `draw` gets the words of all rows, clear.
    pub(super) fn of_words(width: usize, height: usize, draw: impl FnOnce(&mut [u64])) -> Self {
        let mut bitmap = Self::empty(width, height);
        draw(bitmap.words_mut());
        bitmap.trimmed()
    }

    /// `append` adds the words of all rows in turn, which saves clearing them first.
    pub(super) fn of_rows(width: usize, height: usize, append: impl FnOnce(&mut Vec<u64>)) -> Self {
        let mut words = Vec::with_capacity((width / 64 + 1) * height);
        append(&mut words);
        Self::empty(width, height).with_words(words)
    }

    fn with_words(self, words: Vec<u64>) -> Self {
        let words = Arc::new(words);
        Self { words, ..self }.trimmed()
    }

    /// The pixels of `runs` whose label passes `keep`.
    pub fn of_runs<L: Copy + PartialEq>(runs: &Runs<L>, keep: impl Fn(L) -> bool) -> Self {
        Self::empty(runs.width(), runs.height()).with_runs(runs, keep)
    }

    /// Adds the pixels of `runs` whose label passes `keep`.
    pub fn with_runs<L: Copy + PartialEq>(
        mut self,
        runs: &Runs<L>,
        keep: impl Fn(L) -> bool,
    ) -> Self {
        if runs.is_empty() {
            return self;
        }
        let stride = self.stride();
        for (row, words) in self.words_mut().chunks_exact_mut(stride).enumerate() {
            for run in runs.row(row).iter().filter(|run| keep(run.label)) {
                bits::set(words, run.columns());
            }
        }
        self.trimmed()
    }

    pub fn of_mask(mask: &Mask) -> Self {
        Self::of_runs(mask, |()| true)
    }

    /// The pixels of an image whose value is above `level`.
    pub fn above(image: &image::GrayImage, level: u8) -> Self {
        let (width, height) = (image.width() as usize, image.height() as usize);
        Self::of_rows(width, height, |words| {
            for values in image.chunks_exact(width) {
                let (whole, rest) = values.as_chunks();
                let mut last = [0; 64];
                last[..rest.len()].copy_from_slice(rest);
                words.extend(whole.iter().map(|values| bits::above(values, level)));
                words.push(bits::above(&last, level));
            }
        })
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

    /// Row after row, or none if the set is empty.
    pub(super) fn words(&self) -> &[u64] {
        &self.words
    }

    /// The words of a row, or none if the set is empty.
    #[inline]
    pub(super) fn row(&self, row: usize) -> &[u64] {
        let start = row * self.stride();
        (self.words.get(start..start + self.stride())).unwrap_or_default()
    }

    fn words_mut(&mut self) -> &mut [u64] {
        if self.is_empty() {
            self.words = Arc::new(vec![0; self.stride() * self.height]);
        }
        Arc::make_mut(&mut self.words).as_mut_slice()
    }

    fn trimmed(self) -> Self {
        match bits::any(&self.words) {
            true => self,
            false => Self::empty(self.width, self.height),
        }
    }

    /// Whether a pixel is in the set. No pixel outside the image is.
    #[inline]
    pub fn get(&self, column: usize, row: usize) -> bool {
        self.at(column, row) == Some(true)
    }

    /// Whether the pixel nearest to a point is in the set; `None` outside the image.
    #[inline]
    pub fn nearest(&self, point: Vec2) -> Option<bool> {
        let [column, row] = nearest_pixel(point);
        self.at(column, row)
    }

    #[inline]
    fn at(&self, column: usize, row: usize) -> Option<bool> {
        (column < self.width && row < self.height).then(|| {
            let word = self.words.get(row * self.stride() + column / 64);
            word.is_some_and(|word| word >> (column % 64) & 1 == 1)
        })
    }

    /// Adds some columns of a row to the set.
    pub fn fill(&mut self, row: usize, columns: Range<usize>) {
        if !columns.is_empty() {
            let start = row * self.stride();
            bits::set(&mut self.words_mut()[start..], columns);
        }
    }

    /// How many of some columns of a row are in the set.
    #[inline]
    pub fn count_in(&self, row: usize, columns: Range<usize>) -> usize {
        match self.is_empty() || columns.is_empty() {
            true => 0,
            false => bits::count_in(self.row(row), columns),
        }
    }

    /// The runs of the set within some columns of a row.
    #[inline]
    pub fn runs_in(&self, row: usize, columns: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let (words, mut next, end) = (self.row(row), columns.start, columns.end);
        std::iter::from_fn(move || {
            let start = bits::seek(words, next, end, true);
            next = bits::seek(words, start, end, false);
            (start < end).then_some(start..next)
        })
    }

    /// The set less the image's outermost rows and columns.
    pub fn without_border(mut self) -> Self {
        let (stride, last) = (self.stride(), self.width - 1);
        let words = self.words_mut();
        for row in words.chunks_exact_mut(stride) {
            row[0] &= !1;
            row[last / 64] &= !(1 << (last % 64));
        }
        for start in [0, words.len() - stride] {
            words[start..][..stride].fill(0);
        }
        self.trimmed()
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    pub fn area_px(&self) -> usize {
        bits::count(&self.words)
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
        if self.is_empty() || Arc::strong_count(&self.words) == 1 {
            self.words_mut().iter_mut().for_each(|word| *word = !*word);
        } else {
            self.words = Arc::new(self.words.iter().map(|word| !word).collect());
        }
        let width = self.width;
        bits::clear_spare(self.words_mut(), width);
        self.trimmed()
    }

    fn merge(mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        assert_eq!((self.width, self.height), (other.width, other.height));
        if self.is_empty() || other.is_empty() || Arc::ptr_eq(&self.words, &other.words) {
            // What is left is all of one set, or nothing.
            return match operation(u64::from(!self.is_empty()), u64::from(!other.is_empty())) {
                0 => Self::empty(self.width, self.height),
                _ if self.is_empty() => other.clone(),
                _ => self,
            };
        }
        let Some(words) = Arc::get_mut(&mut self.words) else {
            let words = bits::merged(&self.words, &other.words, operation);
            return self.with_words(words);
        };
        bits::merge(words, &other.words, operation);
        self.trimmed()
    }

    pub fn to_mask(&self) -> Mask {
        Mask::from_rows(self.width, self.height, |row, out| {
            bits::for_each_run(self.row(row), |columns| out.push(columns, ()));
        })
    }

    /// The set in white on black.
    pub fn to_image(&self) -> image::GrayImage {
        let bytes = self.to_mask().to_bytes(|()| 255);
        image::GrayImage::from_raw(self.width as u32, self.height as u32, bytes)
            .expect("one byte a pixel")
    }
}

#[inline]
pub fn nearest_pixel(point: Vec2) -> [usize; 2] {
    [rounded_down(point.x + 0.5), rounded_down(point.y + 0.5)]
}

/// What is negative, huge or no number gives an index beyond any image.
///
/// A cast checks for each of those by itself, which takes twice as long.
#[inline]
fn rounded_down(px: f32) -> usize {
    /// Adding this leaves the whole number above the lowest 32 bits.
    const ALIGNER: f64 = (1 << 20) as f64;
    ((f64::from(px) + ALIGNER)
        .to_bits()
        .wrapping_sub(ALIGNER.to_bits())
        >> 32) as usize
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

    #[test]
    fn the_algebra_holds_for_empty_full_and_shared_sets() {
        let mut rng = fastrand::Rng::with_seed(7);
        let masks = [0, 1, 2]
            .map(|halves| Mask::from_fn(70, 5, |_, _| (rng.u8(..2) < halves).then_some(())));
        for (ours, theirs) in masks.iter().flat_map(|a| masks.iter().map(move |b| (a, b))) {
            let (shared, other) = (Bitmap::of_mask(ours), Bitmap::of_mask(theirs));
            let sets: [&dyn Fn() -> Bitmap; 2] = [&|| shared.clone(), &|| Bitmap::of_mask(ours)];
            for set in sets {
                assert_eq!(set().and(&other), Bitmap::of_mask(&ours.within(theirs)));
                assert_eq!(set().or(&other), Bitmap::of_mask(&ours.union(theirs)));
                assert_eq!(
                    set().without(&other),
                    Bitmap::of_mask(&ours.without(theirs))
                );
                assert_eq!(set().inverted(), Bitmap::of_mask(&ours.complement()));
                set().fill(2, 3..68);
            }
            assert_eq!(shared.clone().and(&shared).or(&shared), shared);
            assert!(shared.clone().without(&shared).is_empty());
            assert_eq!(shared.to_mask(), *ours);
        }
    }

    #[test]
    fn a_point_belongs_to_the_nearest_pixel_or_to_none() {
        let mut bitmap = Bitmap::empty(70, 5);
        bitmap.fill(0, 64..65);
        let at = |column: f32| bitmap.nearest(Vec2::new(column, 0.49));
        assert_eq!(
            [63.49, 63.5, 64.49, 64.5].map(at),
            [false, true, true, false].map(Some)
        );
        assert_eq!([-0.5, 69.49].map(at), [Some(false); 2]);
        let outside = [
            -0.501,
            69.5,
            -1e6,
            -3e6,
            1e6,
            1e30,
            f32::NEG_INFINITY,
            f32::NAN,
        ];
        assert_eq!(outside.map(at), [None; 8]);
    }
}
