//! ImageJ's automatic thresholds, IsoData and Otsu's, which see nothing but the histogram.
//!
//! imageproc has only Otsu's, and only for 8 bits.

/// The highest value that ImageJ's default method, a variant of IsoData, calls powder.
pub fn isodata(histogram: &[u64]) -> u16 {
    in_256_bins(histogram, isodata_bin)
}

/// The highest value that Otsu's method calls powder.
pub fn otsu(histogram: &[u64]) -> u16 {
    in_256_bins(histogram, otsu_bin)
}

/// Deeper histograms are first binned to 256 between their least and greatest values.
fn in_256_bins(histogram: &[u64], choose_bin: fn(&[u64]) -> usize) -> u16 {
    if histogram.len() <= 256 {
        return choose_bin(histogram) as u16;
    }
    let Some((least, greatest)) = used_range(histogram) else {
        return 0;
    };
    let bin_of = |value: usize| {
        (((value - least) as f64 * 256.0 / (greatest - least + 1) as f64 + 0.5) as usize).min(255)
    };
    let mut bins = [0; 256];
    (least..=greatest).for_each(|value| bins[bin_of(value)] += histogram[value]);
    let first_solid_bin = choose_bin(&bins) + 1;
    let lowest_solid = (least as f64 + first_solid_bin as f64 / 255.0 * (greatest - least) as f64)
        .round() as usize;
    (lowest_solid.max(least + 1) - 1).min(greatest) as u16
}

fn used_range(histogram: &[u64]) -> Option<(usize, usize)> {
    Some((
        histogram.iter().position(|&count| count > 0)?,
        histogram.iter().rposition(|&count| count > 0)?,
    ))
}

/// The number of pixels in some bins, and the sum of their values.
fn moments(histogram: &[u64], bins: impl Iterator<Item = usize>) -> (f64, f64) {
    bins.fold((0.0, 0.0), |(count, sum), bin| {
        (
            count + histogram[bin] as f64,
            sum + (bin as u64 * histogram[bin]) as f64,
        )
    })
}

fn isodata_bin(histogram: &[u64]) -> usize {
    let mut counts = histogram.to_vec();
    let mut by_height: Vec<usize> = (0..counts.len()).collect();
    by_height.sort_by_key(|&bin| std::cmp::Reverse(counts[bin]));
    let (tallest, next_height) = (by_height[0], counts[by_height[1]]);
    if next_height > 0 && counts[tallest] > 2 * next_height {
        counts[tallest] = next_height * 3 / 2;
    }
    (counts[0], counts[histogram.len() - 1]) = (0, 0);
    let Some((first, last)) = used_range(&counts).filter(|(first, last)| first < last) else {
        return counts.len() / 2;
    };
    let mean = |bins| {
        let (count, sum) = moments(&counts, bins);
        sum / count
    };
    let mut split = first;
    loop {
        let midpoint = mean(first..=split).midpoint(mean(split + 1..=last));
        if (split + 2) as f64 > midpoint || split + 2 >= last {
            return midpoint.round() as usize;
        }
        split += 1;
    }
}

fn otsu_bin(histogram: &[u64]) -> usize {
    let (count, sum) = moments(histogram, 0..histogram.len());
    let variance_between = |split: usize| {
        let (count_below, sum_below) = moments(histogram, 0..=split);
        let balance = count_below * (count - count_below);
        if balance == 0.0 {
            0.0
        } else {
            (count_below / count * sum - sum_below).powi(2) / balance
        }
    };
    // `max_by` gives a tie to the last bin, as ImageJ 1.53 does.
    (0..histogram.len() - 1)
        .max_by(|&a, &b| variance_between(a).total_cmp(&variance_between(b)))
        .unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::imaging::equalise::histogram;

    #[test]
    fn both_methods_split_two_classes() {
        let counts = histogram([40, 41, 42, 42, 200, 202], 255);
        assert_eq!(isodata(&counts), 121);
        assert_eq!(otsu(&counts), 199);
        let deep = histogram([4000, 4100, 4200, 20000, 20200], u16::MAX);
        assert!(
            [isodata(&deep), otsu(&deep)]
                .iter()
                .all(|level| (4200..20100).contains(level))
        );
    }

    #[test]
    fn a_flat_image_has_a_level_too() {
        assert_eq!(isodata(&histogram([9; 4], 255)), 128);
        assert_eq!(otsu(&histogram([9; 4], u16::MAX)), 9);
    }

    #[test]
    fn otsus_level_agrees_with_imageproc() {
        let mut rng = fastrand::Rng::with_seed(9);
        for melt_columns in [10, 50, 80] {
            let image = image::GrayImage::from_fn(100, 100, |x, _| {
                [rng.u8(..80) + rng.u8(..80) + if x < melt_columns { 90 } else { 0 }].into()
            });
            let counts = crate::imaging::equalise::histogram(image.iter().map(|&v| v.into()), 255);
            let theirs = imageproc::contrast::otsu_level(&image);
            assert_eq!(otsu(&counts), u16::from(theirs));
        }
    }
}
