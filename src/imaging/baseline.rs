//! How a build's frames looked at its start: contrast, shading and pose.
//!
//! Each is learnt from the first sound frames and then held, so that a fault cannot become the
//! baseline by lasting, or by coming a little at a time.

use serde::{Deserialize, Serialize};

use super::levels::{Basis, Levels};
use super::register::ConfirmedPose;
use super::stats::EarlyMean;

/// A frame with less of the baseline's contrast teaches it nothing.
const SOUND_CONTRAST: f32 = 0.85;

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Baseline {
    /// Blur takes from the contrast of thin features, so frames with nothing else have their own.
    of_wide_melt: ContrastBaseline,
    of_thin_features: ContrastBaseline,
    /// The powder's level at each node of the shading, and how many frames it is the mean of.
    shading: Vec<f32>,
    shading_frames: u32,
    origin: Option<ConfirmedPose>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
struct ContrastBaseline {
    step: EarlyMean,
    /// The step over the powder's signal, which a change of gain leaves as it is.
    relative_step: EarlyMean,
}

impl Baseline {
    pub fn shading(&self) -> &[f32] {
        &self.shading
    }

    /// A frame's contrast as a share of the baseline's. `black` is the value of no signal.
    pub fn compare_and_learn(&mut self, levels: &Levels, black: f32) -> Option<f32> {
        if levels.basis != Basis::Measured {
            return None;
        }
        let contrast = match levels.has_wide_melt {
            true => &mut self.of_wide_melt,
            false => &mut self.of_thin_features,
        };
        let step = levels.summary.step;
        let relative_step = step / (levels.summary.powder - black).abs().max(step);
        let share = Option::zip(contrast.step.get(), contrast.relative_step.get())
            .map_or(1.0, |(first, first_relative)| {
                (step / first).max(relative_step / first_relative)
            });
        if share >= SOUND_CONTRAST {
            contrast.step.learn(step);
            contrast.relative_step.learn(relative_step);
            self.learn_shading(levels);
        }
        Some(share)
    }

    fn learn_shading(&mut self, levels: &Levels) {
        if levels.has_bright_powder || self.shading_frames >= EarlyMean::VALUES {
            return;
        }
        let nodes = &levels.shading.powder.nodes.values;
        self.shading.resize(nodes.len(), 0.0);
        self.shading_frames += 1;
        for (mean, node) in self.shading.iter_mut().zip(nodes) {
            *mean += (node - *mean) / self.shading_frames as f32;
        }
    }

    pub fn forget_pose(&mut self) {
        self.origin = None;
    }

    /// How far the parts have crept since the first frame. A jump, which is reported by itself,
    /// starts the sum again.
    pub fn drift_mm(&mut self, confirmed: &ConfirmedPose, has_jumped: bool) -> f64 {
        if has_jumped {
            self.forget_pose();
        }
        let origin = self.origin.get_or_insert_with(|| confirmed.clone());
        // Each pose is sure only near its own edges, so a drift must show at both.
        origin.jump_mm(confirmed).min(confirmed.jump_mm(origin))
    }
}
