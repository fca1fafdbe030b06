//! A picture as a scan of the bed.

use serde::{Deserialize, Serialize};

use super::picture::{Depth, Picture};
use crate::raster::{Frame, Gray16, Mask, Plane};

const TOP: f32 = u16::MAX as f32;
/// The share of the pixels at each end that may be clipped, such as hot pixels and no-data marks.
const OUTLYING_SHARE: f32 = 0.0005;
/// A build's first image may show only powder, so room is left for this many times its spread.
const HEADROOM_SPREADS: f32 = 16.0;
/// A scale is too coarse for an image whose spread would cover fewer levels.
const MIN_LEVELS: f32 = 128.0;

/// How values that do not fit in 16 bits are brought into them.
///
/// It is kept from one image of a build to the next, so that their levels can be compared.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct SampleScale {
    zero: f32,
    step: f32,
}

impl Picture {
    /// The values as they are shown, for taking ratios: none is rescaled, and signed ones start at zero.
    pub fn into_signal(self) -> Plane {
        let Self { values, depth, .. } = self.shown();
        let zero = match depth {
            Depth::Signed(_) if values.iter().any(|&value| value < 0.0) => -depth.white() - 1.0,
            _ => 0.0,
        };
        Plane::new(
            values.width() as usize,
            values.iter().map(|value| value - zero),
        )
    }

    /// The image as it is shown. Whole numbers from 0 to 65,535 are kept as they are, signed ones are
    /// raised by half of their range, and others go through `scale`, which is replaced if it does not fit.
    pub fn into_frame(self, scale: &mut Option<SampleScale>) -> Frame {
        let Self { values, depth, .. } = self.shown();
        let from = |zero| SampleScale { zero, step: 1.0 };
        let fits = |value: &f32| value.is_nan() || f32::from(*value as u16) == *value;
        let (SampleScale { zero, step }, top) = match depth {
            Depth::Unsigned(bits @ ..8) => {
                let step = Depth::Unsigned(bits).white() / 255.0;
                (SampleScale { zero: 0.0, step }, 255.0)
            }
            Depth::Unsigned(_) => (from(0.0), depth.white()),
            Depth::Signed(_) => (from(-depth.white() - 1.0), 2.0 * depth.white() + 1.0),
            Depth::Wide if values.iter().all(fits) => (from(0.0), TOP),
            Depth::Wide => {
                let ends = usual_ends(&values);
                let kept = scale.filter(|scale| scale.suits(ends));
                (
                    *scale.insert(kept.unwrap_or(SampleScale::around(ends))),
                    TOP,
                )
            }
        };
        // The cast clips at both ends, and makes NaN zero.
        let level = |value: &f32| ((value - zero) / step + 0.5) as u16;
        let (width, height) = values.dimensions();
        let samples = Gray16::from_raw(width, height, values.iter().map(level).collect());
        let mut frame = Frame::whole(samples.expect("a level for each pixel"), top as u16);
        if values.iter().any(|value| value.is_nan()) {
            frame.received = Mask::from_fn(width as usize, height as usize, |column, row| {
                (!values[(column as u32, row as u32)][0].is_nan()).then_some(())
            });
        }
        frame
    }
}

impl SampleScale {
    fn around([low, high]: [f32; 2]) -> Self {
        let spread = if high > low { high - low } else { high.abs() };
        let room = HEADROOM_SPREADS * spread;
        // Where zero is within reach it stays zero, as that is what a dead sensor gives.
        let zero = (low - room).max(if low >= 0.0 { 0.0 } else { f32::MIN });
        let step = ((high + room - zero) / TOP).clamp(f32::MIN_POSITIVE, f32::MAX);
        Self { zero, step }
    }

    fn suits(self, ends: [f32; 2]) -> bool {
        let [low, high] = ends.map(|value| (value - self.zero) / self.step);
        low >= 0.0 && high <= TOP && high - low >= MIN_LEVELS
    }
}

/// The lowest and highest values but for outliers. There must be a value.
fn usual_ends(values: &[f32]) -> [f32; 2] {
    let mut known: Vec<f32> = values.iter().copied().filter(|v| !v.is_nan()).collect();
    let outliers = (OUTLYING_SHARE * known.len() as f32) as usize;
    [outliers, known.len() - 1 - outliers]
        .map(|rank| *known.select_nth_unstable_by(rank, f32::total_cmp).1)
}
