//! Statistics that outliers do not move.

use serde::{Deserialize, Serialize};

/// The mean of the first values. Later ones cannot move it, however many they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct EarlyMean {
    mean: f32,
    count: u32,
}

impl EarlyMean {
    /// Enough to average a sensor's jitter out, and too few for a slow fault to get far.
    pub const VALUES: u32 = 16;

    pub fn learn(&mut self, value: f32) {
        if self.count < Self::VALUES && value.is_finite() {
            self.count += 1;
            self.mean += (value - self.mean) / self.count as f32;
        }
    }

    pub fn get(&self) -> Option<f32> {
        (self.count > 0).then_some(self.mean)
    }
}

/// The value below which `share` of the values lie; `None` if there are none.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> Option<f32> {
    // The order of `total_cmp`, found once for each value and not in every comparison. It undoes itself.
    let flipped = |bits: i32| bits ^ (bits >> 31 & i32::MAX);
    let key = |value: f32| flipped(value.to_bits().cast_signed());
    let mut keys = Vec::with_capacity(FEW);
    keys.extend(values.into_iter().map(key));
    let rank = (keys.len().checked_sub(1)? as f32 * share + 0.5) as usize;
    Some(f32::from_bits(
        flipped(select(&mut keys, rank)).cast_unsigned(),
    ))
}

/// Up to so many values, comparing all pairs by vectors is quicker than quickselect's branches.
const FEW: usize = 64;

/// The key that has `rank` others before it in order.
fn select(keys: &mut [i32], rank: usize) -> i32 {
    match keys.len() {
        ..=16 => select_by_counting::<16>(keys, rank as i32),
        17..=FEW => select_by_counting::<FEW>(keys, rank as i32),
        _ => *keys.select_nth_unstable(rank).1,
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn select_by_counting<const LANES: usize>(keys: &[i32], rank: i32) -> i32 {
    let (mut lanes, mut lesser) = ([i32::MIN; LANES], [0; LANES]);
    lanes[..keys.len()].copy_from_slice(keys);
    for &key in keys {
        for lane in 0..LANES {
            lesser[lane] += i32::from(key < lanes[lane]);
        }
    }
    let mut chosen = i32::MIN;
    for lane in 0..LANES {
        chosen = chosen.max(if lesser[lane] <= rank {
            lanes[lane]
        } else {
            i32::MIN
        });
    }
    chosen
}

pub fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    quantile(values, 0.5)
}

/// The standard deviation of values that are mostly normal about zero.
pub fn spread(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    /// The standard deviation of a normal distribution, in median absolute deviations.
    const SIGMA_PER_MAD: f32 = 1.4826;
    Some(SIGMA_PER_MAD * median(values.into_iter().map(f32::abs))?)
}

/// Tukey's biweight: 1 for no residual, falling smoothly to 0 at the cutoff.
#[inline]
pub fn biweight(residual: f32, cutoff: f32) -> f32 {
    (1.0 - (residual / cutoff).powi(2)).max(0.0).powi(2)
}

/// Where the parabola through three evenly spaced values peaks, in steps from the middle one.
pub fn peak_offset([before, at, after]: [f32; 3]) -> f32 {
    let curvature = before - 2.0 * at + after;
    if curvature < 0.0 {
        (0.5 * (before - after) / curvature).clamp(-0.5, 0.5)
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outliers_move_nothing() {
        assert_eq!(median([1e9, 2.0, 1.0, 3.0, -1e9]), Some(2.0));
        assert_eq!(spread([-1.0, 1.0, 1e9]), Some(1.4826));
        assert_eq!(median([-1.0, -3.0, 0.5, -2.0, -4.0]), Some(-2.0));
        assert_eq!(median([]), None);
    }

    #[test]
    fn a_quantile_is_that_of_the_sorted_values() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 1..100 {
            let values = Vec::from_iter((0..count).map(|_| f32::from(rng.i8(-20..20))));
            let mut sorted = values.clone();
            sorted.sort_by(f32::total_cmp);
            for share in [0.0, 0.25, 0.5, 0.9, 1.0] {
                let rank = ((count - 1) as f32 * share).round() as usize;
                assert_eq!(quantile(values.clone(), share), Some(sorted[rank]));
            }
        }
    }

    #[test]
    fn a_parabola_peaks_where_it_should() {
        assert_eq!(
            peak_offset([-1.0f32, 0.0, 1.0].map(|x| -(x - 0.25).powi(2))),
            0.25
        );
    }
}
