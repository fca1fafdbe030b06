//! Fits a pose to a fraction of a pixel, from where the frame's edges cross the probes.
//!
//! The method is point-to-line registration, by iteratively reweighted least squares with Tukey's
//! biweight and a Gaussian prior. The biweight gives a defect's edges no say at all, and the prior
//! holds still what the edges leave open, such as the turn of a lone disc.

use nalgebra::{Matrix6, Vector6};

use super::matches::Match;
use super::pose::Pose;
use super::{AMPLE_SUPPORT, Registrar};
use crate::imaging::probe::Probe;
use crate::imaging::stats::{biweight, quantile};

/// How much a probe counts where the outline is not straight.
const CORNER_WEIGHT: f64 = 0.05;
/// How far a real edge wanders from its design, as a standard deviation.
const ROUGHNESS_MM: f64 = 0.04;
/// The length of edge over which that wandering is one measurement and not many.
const ROUGHNESS_LENGTH_MM: f64 = 0.5;
/// How much all parts are likely to be over or under size, as a standard deviation.
const OVERSIZE_MM: f64 = 0.1;
/// How much that is likely to change between layers.
const OVERSIZE_DRIFT_MM: f64 = 0.01;

/// The place of the oversize among the unknowns, after the pose's numbers.
const OVERSIZE: usize = 5;
/// The roughness counts as at least this, which is what the pixels' own steps add.
const LEAST_ROUGHNESS_PX: f64 = 0.3;
/// An edge that lies further than this from its fitted place does not match; within a range of pixels.
const MATCH_MM: f64 = 0.18;
const MATCHES_PX: [f64; 2] = [2.0, 20.0];
/// Edges are looked for this much further out, as all parts may be over size, up to so many pixels.
const OVERSIZE_REACH_MM: f64 = 0.25;
const MOST_OVERSIZE_REACH_PX: f64 = 24.0;
/// The share of the start's error that each round allows for: graduated non-convexity.
const SLACK_SHARES: [f32; 8] = [1.0, 1.0, 0.6, 0.3, 0.1, 0.0, 0.0, 0.0];
/// Midway between these quantiles of the residuals, a shift cancels and the oversize is left.
const QUARTILES: [f32; 2] = [0.25, 0.75];

/// What is believed before the frame is looked at.
#[derive(Clone, Copy)]
pub struct Prior {
    pub pose: Pose,
    /// The standard deviation of each of the pose's numbers.
    pub deviations: [f64; 5],
    /// How much all parts are over size, where that is known. A part that has lost one side must not
    /// pass for one that has shrunk and moved.
    pub oversize_mm: Option<f64>,
}

pub struct PoseFit {
    pub pose: Pose,
    pub oversize_mm: f64,
    /// For each probe, how well the frame's edge agrees, from 0 to 1; `None` where it is not seen.
    pub agreement: Vec<Option<f32>>,
}

impl PoseFit {
    /// An agreement of at least this is a match.
    pub const MATCHED: f32 = 0.1;

    /// The share of the probes that match.
    pub fn support(&self) -> f32 {
        self.mean(|agreement| f32::from(u8::from(agreement >= Self::MATCHED)))
    }

    pub fn merit(&self) -> f32 {
        self.mean(|agreement| agreement)
    }

    fn mean(&self, value_of: impl Fn(f32) -> f32) -> f32 {
        let seen = self.agreement.iter().flatten();
        seen.clone()
            .map(|&agreement| value_of(agreement))
            .sum::<f32>()
            / seen.count().max(1) as f32
    }
}

impl Registrar<'_> {
    /// Starts from a pose that may be `slack_px` out. Edges that lie further off are left out of
    /// the fit, so that a part which has moved does not drag the others' pose after it.
    pub(super) fn refine(&self, start: Pose, slack_px: f32, prior: Prior) -> PoseFit {
        let fit = self.fit(start, slack_px, prior);
        // Only a good fit earns a large oversize. In a poor one it is a compromise with a defect.
        let is_large =
            fit.oversize_mm.abs() / self.grid.mean_pixel_mm() > f64::from(self.tight_px()) / 2.0;
        if prior.oversize_mm.is_none() && is_large && fit.support() < AMPLE_SUPPORT {
            return self.fit(
                start,
                slack_px,
                Prior {
                    oversize_mm: Some(0.0),
                    ..prior
                },
            );
        }
        fit
    }

    fn fit(&self, start: Pose, slack_px: f32, prior: Prior) -> PoseFit {
        let tight_px = self.tight_px();
        let reach_px = slack_px
            + tight_px
            + (OVERSIZE_REACH_MM / self.grid.mean_pixel_mm()).min(MOST_OVERSIZE_REACH_PX) as f32;
        let map = start.in_pixels(self.grid);
        let is_seen = |probe: &Probe| {
            [probe.inside(), probe.outside()]
                .iter()
                .all(|&point| self.pyramid.shows(map.transform_point2(point)))
        };
        let mut agreement: Vec<_> = self
            .probes
            .iter()
            .map(|probe| is_seen(probe).then_some(0.0))
            .collect();
        let seen = (0..self.probes.len()).filter(|&probe| agreement[probe].is_some());
        let mut matches = self.matches(seen, &map, reach_px);

        let mut unknowns = with_oversize(start, 0.0);
        let quartile = |share| {
            quantile(
                matches.iter().map(|found| found.residual_px(&unknowns)),
                share,
            )
            .unwrap_or(0.0)
        };
        unknowns[OVERSIZE] = prior.oversize_mm.unwrap_or_else(|| {
            let [low, high] = QUARTILES.map(quartile);
            f64::from(low.midpoint(high)) * self.grid.mean_pixel_mm()
        });
        self.even_out_islands(&mut matches, &unknowns);
        for slack_share in SLACK_SHARES {
            unknowns = self.solve(
                &matches,
                &unknowns,
                tight_px + 2.0 * slack_share * slack_px,
                prior,
            );
        }
        for found in &matches {
            agreement[found.probe] = Some(biweight(found.residual_px(&unknowns), tight_px));
        }
        PoseFit {
            pose: Pose::from_numbers(std::array::from_fn(|number| unknowns[number])),
            oversize_mm: unknowns[OVERSIZE],
            agreement,
        }
    }

    /// [`MATCH_MM`] in pixels.
    pub(super) fn tight_px(&self) -> f32 {
        (MATCH_MM / self.grid.mean_pixel_mm()).clamp(MATCHES_PX[0], MATCHES_PX[1]) as f32
    }

    /// One round of reweighted least squares. The prior holds still what the edges leave open.
    fn solve(
        &self,
        matches: &[Match],
        current: &Vector6<f64>,
        cutoff_px: f32,
        prior: Prior,
    ) -> Vector6<f64> {
        let pixel_mm = self.grid.mean_pixel_mm();
        let roughness_px = (ROUGHNESS_MM / pixel_mm).max(LEAST_ROUGHNESS_PX);
        let independent_share = (self.probe_spacing_px * pixel_mm / ROUGHNESS_LENGTH_MM).min(1.0);
        let [a, b, c, d, e] = prior.deviations;
        let firmness = Vector6::new(
            a,
            b,
            c,
            d,
            e,
            prior.oversize_mm.map_or(OVERSIZE_MM, |_| OVERSIZE_DRIFT_MM),
        )
        .map(|deviation| {
            (roughness_px / deviation.max(f64::from(f32::EPSILON))).powi(2) / independent_share
        });
        // On a lone square only the corners tell scale from oversize, and they tell it wrongly.
        let trust = |found: &Match| {
            if self.probes[found.probe].is_straight {
                1.0
            } else {
                CORNER_WEIGHT
            }
        };
        let mean_trust = matches.iter().map(trust).sum::<f64>() / matches.len() as f64;
        let mut normal = Matrix6::from_diagonal(&firmness);
        let mut moment =
            firmness.component_mul(&with_oversize(prior.pose, prior.oversize_mm.unwrap_or(0.0)));
        for found in matches {
            let weighted = found.gradient
                * (f64::from(biweight(found.residual_px(current), cutoff_px)) * trust(found)
                    / mean_trust);
            normal += weighted * found.gradient.transpose();
            moment += weighted * found.outward_px;
        }
        normal
            .cholesky()
            .map_or(*current, |factors| factors.solve(&moment))
    }
}

fn with_oversize(pose: Pose, oversize_mm: f64) -> Vector6<f64> {
    let [a, b, c, d, e] = pose.numbers();
    Vector6::new(a, b, c, d, e, oversize_mm)
}
