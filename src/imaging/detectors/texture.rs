//! The adaptive texture filter, for beds where melt and powder are equally bright.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::training::{REACH, SIDE, most_telling_mask, windows};
use crate::config::DetectorsConfig;
use crate::raster::{Bitmap, Frame, Gray16, Grid, Mask, Plane, add_scaled};

/// A spike lies this many mean steps between rows beyond all of its neighbours.
const SPIKE_STEPS: f32 = 3.0;
/// Responses are cut at this multiple of the geometric mean of the two textures' responses. That
/// evens out the livelier one, whose strength varies from place to place.
const MAX_RESPONSE: f64 = 2.0;
/// The energy is pooled over about a ridge before it is cut, or it would depend on where in the ridge
/// the pixels fall.
const POOLING_PX: f64 = 0.7;
const POWDER_LEVEL: f32 = 24_000.0;
const MELT_LEVEL: f32 = 40_000.0;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct TextureFilter {
    /// Row after row. They sum to zero, so brightness and shading give no response.
    weights: Vec<f32>,
    /// The largest size that a response counts for.
    ceiling: f32,
    /// The mean size of the response to each sample.
    melt_response: f32,
    powder_response: f32,
}

impl TextureFilter {
    /// `None` if either sample is too small, or their textures are alike.
    pub fn train(frame: &Frame, melt_sample: &Mask, powder_sample: &Mask) -> Option<Self> {
        let image = despiked(frame);
        let windows_of =
            |sample: &Mask| windows(&image, &whole_windows(&sample.within(&frame.received)));
        let (melt, powder) = (windows_of(melt_sample)?, windows_of(powder_sample)?);
        let mask = most_telling_mask(&melt, &powder)?;
        let [melt, powder] = [melt, powder].map(|windows| windows.tr_mul(&mask).abs());
        // A sample with no noise at all would put the ceiling at zero.
        let ceiling = (MAX_RESPONSE * (melt.mean() * powder.mean()).sqrt()).max(1.0);
        let [melt_response, powder_response] =
            [melt, powder].map(|sizes| sizes.map(|size| size.min(ceiling)).mean() as f32);
        (melt_response != powder_response).then(|| Self {
            weights: mask.iter().map(|&weight| weight as f32).collect(),
            ceiling: ceiling as f32,
            melt_response,
            powder_response,
        })
    }

    /// The smoothed size of the response, as a frame in which melt is bright.
    ///
    /// The size is used and not its square, so that an edge lies within the mask's reach of its place.
    pub fn apply(&self, frame: &Frame, config: &DetectorsConfig, grid: &Grid) -> Frame {
        let (width, height) = frame.samples.dimensions();
        let sigma_px = grid.radii_px(config.texture_smoothing_mm);
        let trusted = whole_windows(&frame.received);
        let mut energies = self.energies(frame);
        energies.fill(&trusted.complement(), 0.0);
        let mut sizes = energies.blurred([POOLING_PX; 2]);
        sizes
            .values
            .iter_mut()
            .for_each(|size| *size = size.sqrt().min(self.ceiling));
        // Near a hole or the border, the smoothing takes its value from the windows that are whole.
        sizes.fill(&trusted.complement(), 0.0);
        let mut weights = Plane::zeros(sizes.width, sizes.height);
        weights.fill(&trusted, 1.0);
        let (sizes, weights) = (sizes.blurred(sigma_px), weights.blurred(sigma_px));
        let gain = (MELT_LEVEL - POWDER_LEVEL) / (self.melt_response - self.powder_response);
        let levels = sizes
            .values
            .iter()
            .zip(&weights.values)
            .map(|(size, &weight)| {
                let size = if weight > 0.0 {
                    size / weight
                } else {
                    self.powder_response
                };
                (POWDER_LEVEL + gain * (size - self.powder_response)) as u16
            });
        Frame {
            samples: Gray16::from_vec(width, height, levels.collect()).expect("one level a pixel"),
            full_scale: u16::MAX,
            received: frame.received.clone(),
            detectors: Vec::new(),
        }
    }

    fn energies(&self, frame: &Frame) -> Plane {
        let image = despiked(frame);
        let mut energies = Plane::zeros(image.width, image.height);
        if image.width.min(image.height) < SIDE {
            return energies;
        }
        let rows = energies
            .values
            .par_chunks_mut(image.width)
            .skip(REACH)
            .take(image.height - 2 * REACH);
        rows.enumerate().for_each(|(top, line)| {
            let line = &mut line[REACH..image.width - REACH];
            for (tap, &weight) in self.weights.iter().enumerate() {
                add_scaled(line, &image.row(top + tap / SIDE)[tap % SIDE..], weight);
            }
            line.iter_mut().for_each(|response| *response *= *response);
        });
        energies
    }
}

/// The pixels whose whole window lies in `mask`, and in the image.
fn whole_windows(mask: &Mask) -> Mask {
    let (width, height) = (mask.width(), mask.height());
    let inside = Mask::from_rows(width, height, |row, out| {
        if row >= REACH && row + REACH < height {
            out.push(REACH..width.saturating_sub(REACH), ());
        }
    });
    let half_diagonal_px = REACH as f64 * std::f64::consts::SQRT_2;
    Bitmap::of_mask(mask)
        .eroded([half_diagonal_px; 2])
        .to_mask()
        .within(&inside)
}

/// The frame with its spikes cut down, since the mask would make a blob of each.
///
/// Resampling spreads a spike along its row, so only the rows above and below are a guide.
fn despiked(frame: &Frame) -> Plane {
    let raw = Plane::new(
        frame.received.width(),
        frame.samples.iter().map(|&sample| sample.into()),
    );
    let (width, height) = (raw.width, raw.height);
    let steps = raw
        .values
        .iter()
        .zip(&raw.values[width..])
        .map(|(above, below)| f64::from((above - below).abs()));
    let slack = SPIKE_STEPS * (steps.sum::<f64>() / raw.values.len() as f64) as f32;
    let mut image = raw.clone();
    for (row, line) in image.rows_mut().take(height - 1).skip(1) {
        let guides = raw.row(row - 1).windows(3).zip(raw.row(row + 1).windows(3));
        for (value, (above, below)) in line[1..].iter_mut().zip(guides) {
            let (least, most) = (above.iter().chain(below))
                .fold((f32::MAX, f32::MIN), |(least, most), &near| {
                    (least.min(near), most.max(near))
                });
            *value = value.clamp(least - slack, most + slack);
        }
    }
    image
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE_PX: usize = 160;

    fn is_melt(column: usize, _row: usize) -> bool {
        column < 80
    }

    fn is_defect(column: usize, row: usize) -> bool {
        (25..55).contains(&column) && (65..95).contains(&row)
    }

    /// A shaded, noisy bed whose melt and powder have one mean and the given textures.
    fn bed(melt: fn(f32, f32) -> f32, powder: fn(f32, f32) -> f32) -> Frame {
        let mut rng = fastrand::Rng::with_seed(3);
        let samples = Gray16::from_fn(SIDE_PX as u32, SIDE_PX as u32, |x, y| {
            let (column, row) = (x as usize, y as usize);
            let texture = if is_melt(column, row) && !is_defect(column, row) {
                melt
            } else {
                powder
            };
            [
                (1000.0 + 3.0 * y as f32 + 200.0 * rng.f32() + 80.0 * texture(x as f32, y as f32))
                    as u16,
            ]
            .into()
        });
        Frame::whole(samples, 4095)
    }

    fn train(frame: &Frame) -> Option<TextureFilter> {
        let melt = Mask::from_fn(SIDE_PX, SIDE_PX, |x, y| is_melt(x, y).then_some(()));
        TextureFilter::train(frame, &melt, &melt.complement())
    }

    /// The pixels that read wrongly, and are further from an edge than the mask reaches.
    fn wrong_px(frame: &Frame) -> usize {
        let grid = Grid::new([0.0, 0.0, 8.0, 8.0], [SIDE_PX; 2]).unwrap();
        let energy = train(frame)
            .unwrap()
            .apply(frame, &DetectorsConfig::default(), &grid);
        let pixels = |is_in: &dyn Fn(usize, usize) -> bool| {
            Bitmap::of_mask(&Mask::from_fn(SIDE_PX, SIDE_PX, |x, y| {
                is_in(x, y).then_some(())
            }))
        };
        let read = pixels(&|x, y| energy.samples[(x as u32, y as u32)][0] > 32_000);
        let melt = pixels(&|x, y| is_melt(x, y) && !is_defect(x, y));
        let reach_px = [REACH as f64; 2];
        melt.eroded(reach_px).without(&read).area_px()
            + read.without(&melt.dilated(reach_px)).area_px()
    }

    fn ridges(x: f32, y: f32) -> f32 {
        (1.1 * x + 0.5 * y).sin()
    }

    #[test]
    fn melt_is_bright_whichever_texture_is_livelier() {
        assert_eq!(wrong_px(&bed(ridges, |_, _| 0.0)), 0);
        assert_eq!(wrong_px(&bed(|_, _| 0.0, ridges)), 0);
    }

    #[test]
    fn textures_that_differ_only_in_direction_are_told_apart() {
        assert_eq!(wrong_px(&bed(ridges, |x, y| ridges(y, -x))), 0);
    }

    #[test]
    fn one_texture_trains_no_filter() {
        assert_eq!(train(&bed(ridges, ridges)), None);
        assert_eq!(train(&Frame::whole(Gray16::new(160, 160), 4095)), None);
    }
}
