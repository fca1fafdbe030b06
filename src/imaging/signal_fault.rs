//! The reasons why a frame cannot vouch for a layer, whatever the gauge finds in it.

use super::Expected;
use super::levels::{Basis, Levels, SAME_NOISE_FACTORS};
use super::probe::Probe;
use super::unfiltered::Unfiltered;
use crate::config::Polarity;
use crate::raster::Bitmap;

/// The default median erases a smaller section, so its absence says nothing of the sensor.
const SMALLEST_VISIBLE_PX: usize = 21;
/// Blur spreads the thinnest wall, and leaves it about this much of the contrast.
const FAINTEST_MELT: f32 = 0.15;
/// So many pixels of the parts show whether they have that much.
const SAMPLED_PX: usize = 4000;
/// The sensor is saturated if this share of the probes ends in clipped melt.
const SATURATED_SHARE: f32 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SignalFault {
    /// The sensor gives one value, or has lost the noise that it had.
    Dead,
    NoContrast,
    /// There is contrast, but not at the design's edges.
    NoEdges,
    /// The frame is like the last one, but shows no melt where the design has it.
    NoMelt,
    Inverted(Polarity),
    Saturated,
}

impl SignalFault {
    /// `noise_before` is that of the last frame that showed contrast.
    pub fn find(
        levels: &Levels,
        noise_before: Option<f32>,
        expected: &Expected,
        seen: &Bitmap,
        probes: &[Probe],
        unfiltered: &Unfiltered,
    ) -> Option<Self> {
        let parts_in_view = || expected.parts.clone().and(seen);
        let needs_melt = || parts_in_view().area_px() >= SMALLEST_VISIBLE_PX;
        let has_gone_quiet = noise_before
            .is_some_and(|before| levels.summary.noise < SAME_NOISE_FACTORS.start * before);
        match levels.basis {
            Basis::Inverted => Some(Self::Inverted(unfiltered.polarity)),
            Basis::Measured => (!levels.is_noiseless && is_saturated(probes, unfiltered))
                .then_some(Self::Saturated),
            Basis::Remembered => {
                (needs_melt() && !shows_melt(&parts_in_view(), unfiltered)).then_some(Self::NoMelt)
            }
            Basis::Stray => needs_melt().then_some(Self::NoEdges),
            Basis::Guessed if levels.is_noiseless || has_gone_quiet => Some(Self::Dead),
            Basis::Guessed => needs_melt().then_some(Self::NoContrast),
        }
    }

    /// Whether the binary image means nothing, so that no finding may be drawn from it.
    pub fn is_blinding(self) -> bool {
        matches!(self, Self::Dead | Self::NoContrast | Self::Inverted(_))
    }

    pub fn reason(self) -> &'static str {
        match self {
            Self::Dead => "the sensor's signal is flat; it may be dead or saturated",
            Self::NoContrast => {
                "the frame shows no contrast between melt and powder where parts should be"
            }
            Self::NoEdges => {
                "the frame shows no edge of the design, so nothing confirms which level is melt"
            }
            Self::NoMelt => "the frame shows no melt where parts should be",
            Self::Inverted(Polarity::Bright) => {
                "the parts are darker than the powder; if this detector shows melt dark, set the polarity to dark"
            }
            Self::Inverted(Polarity::Dark) => {
                "the parts are brighter than the powder, but the polarity is set to dark"
            }
            Self::Saturated => {
                "the sensor is saturated over the parts, which would hide pores; lower its gain"
            }
        }
    }
}

fn is_saturated(probes: &[Probe], unfiltered: &Unfiltered) -> bool {
    let clipped = probes
        .iter()
        .filter(|probe| unfiltered.value_at(probe.inside()) >= unfiltered.frame.full_scale);
    clipped.count() as f32 > SATURATED_SHARE * probes.len() as f32
}

fn shows_melt(parts: &Bitmap, unfiltered: &Unfiltered) -> bool {
    let (runs, stride) = (parts.to_mask(), 1 + parts.area_px() / SAMPLED_PX);
    let pixels = runs.iter().flat_map(|(row, run)| {
        run.columns()
            .map(move |column| glam::Vec2::new(column as f32, row as f32))
    });
    pixels
        .step_by(stride)
        .map(|at| unfiltered.melt_share(at) - FAINTEST_MELT)
        .sum::<f32>()
        > 0.0
}
