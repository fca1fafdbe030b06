//! One frame from the images of several detectors, less those that are dead.

use super::{Frame, Gray16, Mask};

const TILES_A_SIDE: usize = 32;
/// About this many rows are looked at.
const ROWS: usize = 256;
/// A detector with under this share of the strongest one's level has no signal.
const LEAST_LEVEL_SHARE: f32 = 0.1;
/// One with under this share of the others' detail shows no picture, as when its input floats.
const LEAST_DETAIL_SHARE: f32 = 0.2;
const SATURATED_SHARE: f32 = 0.99;

impl Frame {
    /// The samples are the sum of the live detectors over their number, so that losing one moves
    /// the level little. `None` is an image that never came; at least one must have.
    pub fn of_detectors(mut images: Vec<Option<Gray16>>, full_scale: u16, received: Mask) -> Self {
        let survey = |image: &Gray16| Survey::new(image, &received, full_scale);
        let surveys = Vec::from_iter(images.iter().flatten().map(survey));
        let dead = Vec::from_iter((0..surveys.len()).map(|own| is_dead(own, &surveys)));
        // If none is alive, it is the sensor as a whole that imaging must find fault with.
        if dead.contains(&false) {
            let present = images.iter_mut().filter(|image| image.is_some());
            (present.zip(dead)).for_each(|(image, is_dead)| drop(image.take_if(|_| is_dead)));
        }
        Self {
            samples: mean(&Vec::from_iter(images.iter().flatten())),
            full_scale,
            received,
            detectors: images,
        }
    }

    /// Their numbers, from 1.
    pub fn dead_detectors(&self) -> impl Iterator<Item = usize> {
        let numbered = (1..).zip(&self.detectors);
        numbered.filter_map(|(number, image)| image.is_none().then_some(number))
    }
}

fn mean(images: &[&Gray16]) -> Gray16 {
    let (width, height) = images[0].dimensions();
    let (mut mean, share) = (Gray16::new(width, height), 1.0 / images.len() as f32);
    let mut sums = vec![0_i32; width as usize];
    for (row, out) in mean.chunks_exact_mut(sums.len()).enumerate() {
        sums.fill(0);
        for image in images {
            let line = &image.as_raw()[row * out.len()..];
            (sums.iter_mut().zip(line)).for_each(|(sum, &value)| *sum += i32::from(value));
        }
        for (value, &sum) in out.iter_mut().zip(&sums) {
            *value = (sum as f32 * share + 0.5) as u16;
        }
    }
    mean
}

/// What one detector's image is like.
struct Survey {
    /// The level of each band of rows, or zero where it is constant or saturated.
    levels: [f32; TILES_A_SIDE],
    /// The sum of the steps between neighbouring tiles.
    detail: f32,
}

impl Survey {
    fn new(image: &Gray16, received: &Mask, full_scale: u16) -> Self {
        let (width, height) = (received.width(), received.height());
        let tile_px = width.div_ceil(TILES_A_SIDE);
        let mut tiles = [[(0_u64, 0); TILES_A_SIDE]; TILES_A_SIDE];
        let mut varies = [false; TILES_A_SIDE];
        let rows = (0..height).step_by(height.div_ceil(ROWS));
        for row in rows.filter(|&row| received.has_whole_row(row)) {
            let line = &image.as_raw()[row * width..][..width];
            let band = row * TILES_A_SIDE / height;
            varies[band] |= line.iter().any(|&value| value != line[0]);
            for ((sum, count), values) in tiles[band].iter_mut().zip(line.chunks(tile_px)) {
                *sum += values.iter().map(|&value| u64::from(value)).sum::<u64>();
                *count += values.len();
            }
        }
        let means = tiles.map(|band| band.map(|(sum, count)| sum as f32 / count as f32));
        let level_of = |band: usize| {
            let known = means[band].iter().filter(|mean| mean.is_finite());
            let level = known.clone().sum::<f32>() / known.count() as f32;
            let is_live = varies[band] && level < SATURATED_SHARE * f32::from(full_scale);
            if is_live { level } else { 0.0 }
        };
        let steps = means.iter().flat_map(|band| band.windows(2));
        let steps = steps.map(|pair| (pair[1] - pair[0]).abs());
        Self {
            levels: std::array::from_fn(level_of),
            detail: steps.filter(|step| step.is_finite()).sum(),
        }
    }
}

fn is_dead(own: usize, all: &[Survey]) -> bool {
    let strongest = |band: usize| all.iter().map(|it| it.levels[band]).fold(0.0, f32::max);
    let usual = (0..TILES_A_SIDE).map(strongest).fold(0.0, f32::max);
    // Where the beam was off, the detectors differ only by their amplifiers' zeros.
    let mut lit = (0..TILES_A_SIDE).filter(|&band| 2.0 * strongest(band) > usual);
    let others = (0..all.len()).filter(|&other| other != own);
    let mut details = Vec::from_iter(others.map(|other| all[other].detail));
    details.sort_by(f32::total_cmp);
    let others_detail = details.get(details.len() / 2).unwrap_or(&0.0);
    lit.any(|band| all[own].levels[band] < LEAST_LEVEL_SHARE * strongest(band))
        || all[own].detail < LEAST_DETAIL_SHARE * others_detail
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether each detector is kept, if the second one reads `fault(row, signal, noise)`.
    fn kept(fault: fn(u32, u16, u16) -> u16) -> Vec<bool> {
        let mut rng = fastrand::Rng::with_seed(1);
        let images = [0, 1, 2].map(|detector| {
            Some(Gray16::from_fn(200, 150, |column, row| {
                let is_melt = (column / 40 + row / 40) % 2 == 0;
                let (signal, noise) = (if is_melt { 2000 } else { 1200 }, rng.u16(..50));
                [if detector == 1 {
                    fault(row, signal, noise)
                } else {
                    signal + noise
                }]
                .into()
            }))
        });
        let frame = Frame::of_detectors(images.into(), 4095, Mask::full(200, 150));
        assert!((1500..2100).contains(&frame.samples[(5, 5)][0]));
        frame.detectors.iter().map(Option::is_some).collect()
    }

    #[test]
    fn a_detector_that_is_off_stuck_floating_or_fails_in_mid_scan_is_left_out() {
        assert_eq!(kept(|_, signal, noise| signal / 2 + noise), [true; 3]);
        let faults: [fn(u32, u16, u16) -> u16; 5] = [
            |_, _, noise| noise,
            |_, _, _| 4095,
            |_, _, noise| 1600 + noise,
            |row, signal, noise| if row < 130 { signal + noise } else { noise },
            |row, signal, noise| if row < 130 { signal + noise } else { 900 },
        ];
        for fault in faults {
            assert_eq!(kept(fault), [true, false, true]);
        }
    }
}
