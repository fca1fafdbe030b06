//! A pose that a frame confirmed, and how far the next one lies from it.

use glam::{DVec2, Vec2};
use serde::{Deserialize, Serialize};

use super::pose::{Pose, from_middle_mm, mm_per_px};
use super::refine::PoseFit;
use super::{LEAST_SUPPORT, Registrar};

const ANCHORS: usize = 24;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct ConfirmedPose {
    pub pose: Pose,
    pub(super) oversize_mm: f64,
    /// Some of the edges that confirmed it. What they do not show of it is a guess.
    anchors: Vec<Anchor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
struct Anchor {
    from_middle_mm: [f32; 2],
    outward: [f32; 2],
}

impl ConfirmedPose {
    /// How far `next` moves the edges that confirmed this pose: all together, or any one across
    /// itself. A turn about a lone disc moves neither, so learning of it later is no jump.
    pub fn jump_mm(&self, next: &Self) -> f64 {
        let (mut sum_mm, mut across_mm) = (DVec2::ZERO, 0.0_f64);
        for anchor in &self.anchors {
            let [place_mm, outward] =
                [anchor.from_middle_mm, anchor.outward].map(|pair| Vec2::from(pair).as_dvec2());
            let movement_mm = next.pose.movement_mm(place_mm) - self.pose.movement_mm(place_mm);
            sum_mm += movement_mm;
            // On a lone part, what was taken for scale may turn out to have been oversize.
            let by_pose_mm = movement_mm.dot(outward);
            across_mm = across_mm.max(
                by_pose_mm
                    .abs()
                    .min((by_pose_mm + next.oversize_mm - self.oversize_mm).abs()),
            );
        }
        across_mm.max(sum_mm.length() / self.anchors.len().max(1) as f64)
    }
}

impl Registrar<'_> {
    pub(super) fn confirmed(&self, fit: &PoseFit) -> ConfirmedPose {
        let agrees = |&probe: &usize| {
            fit.agreement[probe].is_some_and(|agreement| agreement >= PoseFit::MATCHED)
        };
        // Noise matches an edge or two of a part that is not there, and they must not pin the pose.
        let held = self.islands().into_iter().filter_map(|island| {
            let matched = Vec::from_iter(island.iter().copied().filter(agrees));
            (matched.len() as f32 >= LEAST_SUPPORT * island.len() as f32).then_some(matched)
        });
        let matched = Vec::from_iter(held.flatten());
        let anchor_at = |&probe: &usize| {
            let edge = self.probes[probe].edge;
            Anchor {
                from_middle_mm: from_middle_mm(self.grid, edge.at).as_vec2().into(),
                outward: (edge.outward.as_dvec2() / mm_per_px(self.grid))
                    .normalize()
                    .as_vec2()
                    .into(),
            }
        };
        let anchors = matched
            .iter()
            .step_by(matched.len().div_ceil(ANCHORS).max(1))
            .map(anchor_at)
            .collect();
        ConfirmedPose {
            pose: fit.pose,
            oversize_mm: fit.oversize_mm,
            anchors,
        }
    }
}
