//! ImageJ's three ways to enhance contrast, as look-up tables: two kinds of histogram equalisation, and
//! a linear stretch.
//!
//! imageproc equalises only 8 bits, and by a formula that gives other values than FIJI's.

use image::GrayImage;

use crate::config::Equalise;

/// The share of pixels, in percent, that stretching lets saturate.
const SATURATED_PERCENT: f64 = 0.3;

/// How often each value from 0 to `max` occurs.
pub fn histogram(values: impl IntoIterator<Item = u16>, max: u16) -> Vec<u64> {
    let mut counts = vec![0; usize::from(max) + 1];
    values
        .into_iter()
        .for_each(|value| counts[usize::from(value)] += 1);
    counts
}

/// The new value for each old one. The order of values is kept.
pub fn table(histogram: &[u64], method: Equalise) -> Vec<u16> {
    match method {
        Equalise::Sqrt => equalising(histogram, f64::sqrt),
        Equalise::Classic => equalising(histogram, |count| count),
        Equalise::Stretch => stretching(histogram),
        Equalise::None => unchanged(histogram),
    }
}

/// An 8-bit image with its contrast enhanced.
pub fn equalised(image: &GrayImage, method: Equalise) -> GrayImage {
    let table = table(
        &histogram(image.iter().map(|&value| value.into()), 255),
        method,
    );
    imageproc::map::map_subpixels(image, |value| table[usize::from(value)] as u8)
}

fn unchanged(histogram: &[u64]) -> Vec<u16> {
    (0..histogram.len()).map(|value| value as u16).collect()
}

fn equalising(histogram: &[u64], weight_of: impl Fn(f64) -> f64) -> Vec<u16> {
    let max = histogram.len() - 1;
    let mut sums = vec![0.0];
    let mut sum = weight_of(histogram[0] as f64);
    for &count in &histogram[1..] {
        let weight = weight_of(count as f64);
        sum += weight;
        sums.push(sum);
        sum += weight;
    }
    let scale = max as f64 / sums[max];
    sums.iter()
        .map(|sum| (sum * scale).round() as u16)
        .collect()
}

fn stretching(histogram: &[u64]) -> Vec<u16> {
    let max = histogram.len() - 1;
    let saturated = (histogram.iter().sum::<u64>() as f64 * SATURATED_PERCENT / 200.0) as u64;
    let bins_before_passing = |counts: &mut dyn Iterator<Item = &u64>| {
        counts
            .scan(0, |sum, count| {
                *sum += count;
                Some(*sum)
            })
            .take_while(|&sum| sum <= saturated)
            .count()
    };
    let low = bins_before_passing(&mut histogram.iter());
    let high = max.saturating_sub(bins_before_passing(&mut histogram.iter().rev()));
    if high <= low {
        return unchanged(histogram);
    }
    let stretched = |value: usize| {
        ((value.clamp(low, high) - low) as f64 / (high - low) as f64 * max as f64) as u16
    };
    (0..=max).map(stretched).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_method_spreads_three_values_as_defined() {
        let counts = histogram([vec![10; 100], vec![11; 400], vec![13; 100]].concat(), 255);
        let mapped = |method| [10, 11, 13].map(|value| table(&counts, method)[value]);
        assert_eq!(mapped(Equalise::Sqrt), [32, 128, 223]);
        assert_eq!(mapped(Equalise::Classic), [21, 128, 234]);
        assert_eq!(mapped(Equalise::Stretch), [0, 85, 255]);
    }

    #[test]
    fn a_flat_image_is_not_stretched() {
        assert_eq!(table(&histogram([7; 9], 255), Equalise::Stretch)[7], 7);
    }
}
