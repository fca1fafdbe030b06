//! Finds the items that a horizontal plane may meet, by bucketing their intervals on a uniform grid.
//!
//! An interval tree would bound the worst case. A bucket is one slice of memory, and costs no search.

/// Items sorted into bands of one height. An item is in every band that it reaches.
///
/// Unlike the active list of a sweep, this serves layers in any order and from any thread. A band
/// is half as high as the mean item, which bounds both the copies (about three of each item) and
/// the false candidates (about a third), and neighbouring layers find their band in the cache.
#[derive(Clone, Debug)]
pub struct ZIndex {
    bottom_mm: f64,
    bands_per_mm: f64,
    /// Where each band starts in `items`, and last where the final one ends.
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl ZIndex {
    /// `spans_mm` has each item's lowest and highest Z. No plane crosses a flat item.
    pub fn new(spans_mm: &[[f32; 2]]) -> Self {
        let standing = || {
            let spans = spans_mm.iter().map(|span| span.map(f64::from));
            (0..).zip(spans).filter(|(_, [low, high])| low < high)
        };
        let (mut bottom_mm, mut top_mm, mut total_mm) = (f64::MAX, f64::MIN, 0.0);
        for (_, [low, high]) in standing() {
            bottom_mm = bottom_mm.min(low);
            top_mm = top_mm.max(high);
            total_mm += high - low;
        }
        let count = spans_mm.len() as f64;
        let bands_per_mm = match total_mm > 0.0 {
            true => (2.0 * count / total_mm).min(count / (top_mm - bottom_mm)),
            false => 0.0,
        };
        let band_at = |z_mm: f64| ((z_mm - bottom_mm) * bands_per_mm) as usize;

        let mut starts = vec![0; band_at(top_mm) + 2];
        for (_, [low, high]) in standing() {
            for size in &mut starts[band_at(low) + 1..band_at(high) + 2] {
                *size += 1;
            }
        }
        for band in 1..starts.len() {
            starts[band] += starts[band - 1];
        }
        let mut items = vec![0; starts[starts.len() - 1]];
        let mut ends = starts.clone();
        for (item, [low, high]) in standing() {
            for end in &mut ends[band_at(low)..band_at(high) + 1] {
                items[*end] = item;
                *end += 1;
            }
        }
        Self {
            bottom_mm,
            bands_per_mm,
            starts,
            items,
        }
    }

    /// Every item that spans `z_mm`, and some that are only near it.
    pub fn near(&self, z_mm: f64) -> &[u32] {
        let band = ((z_mm - self.bottom_mm) * self.bands_per_mm) as usize;
        match self.starts.get(band..) {
            Some(&[start, end, ..]) if z_mm >= self.bottom_mm => &self.items[start..end],
            _ => &[],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_item_is_missed_and_few_are_offered_in_vain() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut span = || {
            let low = rng.f32() * 100.0 - 20.0;
            [low, low + rng.f32().powi(8) * 30.0]
        };
        let spans: Vec<_> = (0..2000).map(|_| span()).collect();
        let index = ZIndex::new(&spans);
        let (mut offered, mut met) = (0, 0);
        for z in (-30..120).map(|z| z as f32) {
            let near = index.near(z.into());
            offered += near.len();
            for (item, _) in (0..).zip(&spans).filter(|(_, s)| s[0] < z && z <= s[1]) {
                assert!(near.contains(&item));
                met += 1;
            }
        }
        assert!(offered < 2 * met, "{offered} for {met}");
        assert!(ZIndex::new(&[]).near(0.0).is_empty());
    }
}
