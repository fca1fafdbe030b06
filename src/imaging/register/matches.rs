//! Finds the frame's edge along each probe, with a difference-of-boxes edge detector in one dimension.
//!
//! A parabola through the peak places it between pixels. Sums need no threshold, and so no levels.

use std::collections::BTreeMap;

use glam::{Affine2, DVec2, Mat3, Vec3};
use nalgebra::Vector6;

use super::pose::{from_middle_mm, mm_per_px};
use super::{EXACT_SHARE, Registrar};
use crate::imaging::stats::{peak_offset, quantile};

/// Pixels averaged on either side of a step.
const STEP_PX: usize = 3;
/// Each probe lies in other lines of the cache, so they are fetched this many probes ahead.
const AHEAD_PROBES: usize = 2;
/// Weaker edges than this share of the strong ones' are noise where a feature is missing.
const WEAKEST_SHARE: f32 = 0.3;
const STRONG_QUANTILE: f32 = 0.9;
/// In a lattice the next strut's edge is as steep, so one at the end of the reach loses this share.
const DISTANCE_PENALTY: f32 = 0.4;
/// Keeps an island's fit solvable where all of its edges face one way.
const RIDGE: f32 = 0.1;

/// An edge that was found, as one linear equation in the pose's numbers and the oversize.
pub struct Match {
    pub probe: usize,
    pub gradient: Vector6<f64>,
    /// How far outside its designed place the edge lies.
    pub outward_px: f64,
    strength: f32,
}

impl Match {
    pub fn residual_px(&self, unknowns: &Vector6<f64>) -> f32 {
        (self.outward_px - self.gradient.dot(unknowns)) as f32
    }
}

impl Registrar<'_> {
    /// The strong edges within `reach_px` of where `map` puts each of some probes.
    pub(super) fn matches(
        &self,
        probes: impl Iterator<Item = usize>,
        map: &Affine2,
        reach_px: f32,
    ) -> Vec<Match> {
        let mut profile = Vec::new();
        let mut matches: Vec<Match> = probes
            .filter_map(|probe| self.match_edge(probe, map, reach_px, &mut profile))
            .collect();
        let weakest = WEAKEST_SHARE
            * quantile(matches.iter().map(|found| found.strength), STRONG_QUANTILE).unwrap_or(0.0);
        matches.retain(|found| found.strength >= weakest);
        matches
    }

    /// Looks along a probe for the steepest fall in brightness.
    fn match_edge(
        &self,
        probe: usize,
        map: &Affine2,
        reach_px: f32,
        profile: &mut Vec<f32>,
    ) -> Option<Match> {
        let edge = self.probes[probe].edge;
        let centre = map.transform_point2(edge.at);
        let half_length = reach_px as usize + STEP_PX;
        let along_px =
            (0..2 * half_length as i32).map(|index| index as f32 + 0.5 - half_length as f32);
        let later = self
            .probes
            .get(probe + AHEAD_PROBES)
            .map_or(edge, |later| later.edge);
        let later_centre = map.transform_point2(later.at);
        // A running sum makes each step's two means two subtractions.
        profile.clear();
        profile.push(0.0);
        let mut sum = 0.0;
        profile.extend(along_px.map(|px| {
            self.pyramid.fetch(later_centre + later.outward * px);
            sum += self.pyramid.sample(centre + edge.outward * px);
            sum
        }));
        let fall = |at: usize| 2.0 * profile[at] - profile[at - STEP_PX] - profile[at + STEP_PX];
        let merit = |at: usize| {
            fall(at)
                * (1.0
                    - DISTANCE_PENALTY
                        * ((at as i32 - half_length as i32) as f32 / reach_px).powi(2))
        };
        let (at, _) = (STEP_PX + 1..2 * half_length - STEP_PX)
            .map(|at| (at, merit(at)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let beyond_px =
            at as f32 - half_length as f32 + peak_offset([fall(at - 1), fall(at), fall(at + 1)]);

        let outward: DVec2 = edge.outward.as_dvec2() / mm_per_px(self.grid);
        let arm_mm = from_middle_mm(self.grid, edge.at);
        let per_oversize_mm = 1.0 / self.grid.mean_pixel_mm();
        let gradient = Vector6::new(
            outward.x,
            outward.y,
            outward.dot(arm_mm),
            outward.dot(arm_mm.perp()),
            outward.x * arm_mm.x - outward.y * arm_mm.y,
            per_oversize_mm,
        );
        let outward_px = f64::from(edge.outward.dot(centre - edge.at) + beyond_px);
        (fall(at) > 0.0).then_some(Match {
            probe,
            gradient,
            outward_px,
            strength: fall(at),
        })
    }

    /// Takes from each island's edges the amount by which it is evenly swollen or shrunk beside
    /// the others. The fit would otherwise settle on one of its sides.
    pub(super) fn even_out_islands(&self, matches: &mut [Match], unknowns: &Vector6<f64>) {
        const FEWEST_MATCHES: usize = 16;
        const EVEN_SHARE: f32 = 0.8;
        let tight_px = self.tight_px();
        let mut islands: BTreeMap<u32, Vec<&mut Match>> = BTreeMap::new();
        matches.iter_mut().for_each(|found| {
            islands
                .entry(self.probes[found.probe].island)
                .or_default()
                .push(found)
        });
        if islands.len() < 2 {
            return;
        }
        for island in islands
            .into_values()
            .filter(|island| island.len() >= FEWEST_MATCHES)
        {
            // Each residual is a shift along the edge's normal, and the swelling.
            let rows: Vec<(Vec3, f32)> = island
                .iter()
                .map(|found| {
                    (
                        self.probes[found.probe].edge.outward.extend(1.0),
                        found.residual_px(unknowns),
                    )
                })
                .collect();
            let normal: Mat3 = rows
                .iter()
                .map(|&(row, _)| Mat3::from_cols(row * row.x, row * row.y, row))
                .sum();
            let own = (normal + Mat3::IDENTITY * RIDGE).inverse()
                * rows
                    .iter()
                    .map(|&(row, residual)| row * residual)
                    .sum::<Vec3>();
            let even = rows
                .iter()
                .filter(|&&(row, residual)| (residual - row.dot(own)).abs() < tight_px / 2.0)
                .count();
            if own.z.abs() > EXACT_SHARE * tight_px && even as f32 >= EVEN_SHARE * rows.len() as f32
            {
                island
                    .into_iter()
                    .for_each(|found| found.outward_px -= f64::from(own.z));
            }
        }
    }
}
