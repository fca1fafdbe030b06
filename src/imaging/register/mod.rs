//! Finds where the design lies in a frame, without explaining a defect away.
//!
//! The last layer's pose is tried first. Only if it leaves edges unmatched is the whole range
//! searched, and a pose found that way must account for the parts that did not move.

mod confirmed;
mod matches;
mod pose;
mod refine;
mod search;

use std::collections::BTreeMap;

use glam::{DVec2, Mat2};
use rayon::prelude::*;

pub use confirmed::ConfirmedPose;
pub use pose::Pose;
use pose::from_middle_mm;
use refine::{PoseFit, Prior};

use super::probe::Probe;
use super::pyramid::Pyramid;
use crate::config::RegistrationLimits;
use crate::raster::Grid;

/// A pose that matches this share of the outline needs no rival. A lattice one pitch off comes close.
const FULL_SUPPORT: f32 = 0.97;
/// A pose that matches this share is no compromise with a defect.
const AMPLE_SUPPORT: f32 = 0.85;
/// A pose that matches less of it may be chance.
const LEAST_SUPPORT: f32 = 0.45;
/// An outline of fewer probes is a speck, which any speck of noise would match.
const FEWEST_PROBES: usize = 16;
/// An island whose edges constrain it by fewer probes says too little of where it is.
const FIRM_CONSTRAINT: f32 = 3.0;
/// How much a pose is likely to change between layers: shift in mm twice, stretch, turn and squeeze.
const DRIFT: [f64; 5] = [0.2, 0.2, 0.001, 0.001, 0.0003];
/// A rival must have this much more merit than the carried pose, which is more than noise gives.
const LEAST_GAIN_IN_MERIT: f32 = 0.02;
/// Without ample support, it must also match this much more of the outline.
const LEAST_GAIN_IN_SUPPORT: f32 = 0.3;
/// A fit may pass the limits of the search by this factor.
const FIT_ROOM: f64 = 1.1;
/// An edge within this share of the distance for a match lies too exactly for chance.
const EXACT_SHARE: f32 = 1.0 / 3.0;
/// A pose holds an island if it matches the first share of it, and has lost it under the second.
const HELD_SHARE: f32 = 0.75;
const LOST_SHARE: f32 = 0.5;

/// The limits in the units of a [`Pose`], with room for a frame that lies right at them.
struct PoseLimits {
    shift_mm: f64,
    stretch: f64,
    turn: f64,
}

impl PoseLimits {
    fn of(limits: &RegistrationLimits) -> Self {
        const ROOM: f64 = 1.15;
        Self {
            shift_mm: ROOM * limits.max_shift_mm,
            stretch: ROOM * limits.max_scale_percent / 100.0,
            turn: ROOM * limits.max_rotation_deg.to_radians(),
        }
    }

    /// The furthest that a point can be moved along each axis.
    fn movement_mm(&self, from_middle_mm: DVec2) -> DVec2 {
        self.shift_mm
            + self.stretch * from_middle_mm.abs()
            + self.turn * from_middle_mm.perp().abs()
    }

    /// Any pose within the limits.
    fn prior(&self) -> Prior {
        Prior {
            pose: Pose::default(),
            deviations: [
                self.shift_mm,
                self.shift_mm,
                self.stretch,
                self.turn,
                self.stretch / 2.0,
            ]
            .map(|limit| limit / 2.0),
            oversize_mm: None,
        }
    }
}

/// Whether a pose fits so much better than the carried one that it is no compromise with a defect.
fn clearly_beats(rival: &PoseFit, carried: &PoseFit) -> bool {
    rival.support() >= AMPLE_SUPPORT.min(carried.support() + LEAST_GAIN_IN_SUPPORT)
}

pub struct Registrar<'a> {
    pyramid: &'a Pyramid,
    grid: &'a Grid,
    probes: &'a [Probe],
    /// The length of outline that each probe stands for.
    probe_spacing_px: f64,
    limits: PoseLimits,
}

impl<'a> Registrar<'a> {
    pub fn new(
        pyramid: &'a Pyramid,
        grid: &'a Grid,
        probes: &'a [Probe],
        limits: &RegistrationLimits,
    ) -> Self {
        let probe_spacing_px = probes
            .first()
            .map_or(1.0, |probe| probe.edge.stands_for_px.into());
        Self {
            pyramid,
            grid,
            probes,
            probe_spacing_px,
            limits: PoseLimits::of(limits),
        }
    }

    /// The pose that the frame confirms, if it confirms any. It stays near `last` unless it `may_jump`.
    pub fn register(&self, last: Option<&ConfirmedPose>, may_jump: bool) -> Option<ConfirmedPose> {
        let _stage = tracing::trace_span!("register").entered();
        if self.probes.len() < FEWEST_PROBES {
            return None;
        }
        let anywhere = self.limits.prior();
        let carried = last.map_or(anywhere, |confirmed| Prior {
            pose: confirmed.pose,
            oversize_mm: Some(confirmed.oversize_mm),
            deviations: std::array::from_fn(|number| {
                DRIFT[number].min(anywhere.deviations[number])
            }),
        });
        let mut best = self.refine(carried.pose, 0.0, carried);
        if (last.is_none() || may_jump && best.support() < FULL_SUPPORT)
            && let Some(rival) = self.best_anywhere()
            && rival.merit() > best.merit() + LEAST_GAIN_IN_MERIT
            && last.is_none_or(|_| clearly_beats(&rival, &best))
            && !self.hides_a_moved_part(&rival, &best, last)
        {
            best = rival;
        }
        (best.support() >= LEAST_SUPPORT && self.is_allowed(&best.pose))
            .then(|| self.confirmed(&best))
    }

    /// Refines the search's best peaks, and then those next to the best fit for as long as that
    /// helps: only its outermost struts tell where a lattice is, which cells are too coarse to show.
    fn best_anywhere(&self) -> Option<PoseFit> {
        const FIRST_PEAKS: usize = 2;
        const NEXT_PEAKS: usize = 9;

        let (anywhere, middle_mm) = (self.limits.prior(), self.middle_mm());
        let best_of = |starts: Vec<Pose>| {
            let fits = starts
                .into_par_iter()
                .map(|start| {
                    self.refine(
                        start,
                        search::STEP_CELLS as f32 * self.pyramid.cell_px as f32,
                        anywhere,
                    )
                })
                .map(|rough| self.refine(rough.pose, 0.0, anywhere));
            fits.filter(|fit| self.is_allowed(&fit.pose))
                .max_by(|a, b| a.merit().total_cmp(&b.merit()))
        };
        let mut peaks = self.search();
        let mut best = best_of(peaks.iter().take(FIRST_PEAKS).copied().collect())?;
        while best.support() < FULL_SUPPORT && peaks.len() > 1 {
            let offset_mm =
                |peak: &Pose| peak.movement_mm(middle_mm) - best.pose.movement_mm(middle_mm);
            peaks.sort_by(|a, b| offset_mm(a).length().total_cmp(&offset_mm(b).length()));
            let moved_to = |peak: Pose| Pose {
                shift_mm: (DVec2::from(best.pose.shift_mm) + offset_mm(&peak)).into(),
                ..best.pose
            };
            match best_of(
                peaks
                    .drain(..NEXT_PEAKS.min(peaks.len()))
                    .map(moved_to)
                    .collect(),
            ) {
                Some(next) if next.merit() > best.merit() => best = next,
                _ => break,
            }
        }
        Some(best)
    }

    fn middle_mm(&self) -> DVec2 {
        self.probes
            .iter()
            .map(|probe| from_middle_mm(self.grid, probe.edge.at))
            .sum::<DVec2>()
            / self.probes.len() as f64
    }

    /// A small part cannot tell a shift from a turn about a far point, so its movement is judged.
    fn is_allowed(&self, pose: &Pose) -> bool {
        const ROUNDING: f64 = 1e-6;
        let middle_mm = self.middle_mm();
        pose.stretch.abs().max(pose.squeeze.abs()) <= FIT_ROOM * self.limits.stretch + ROUNDING
            && pose.turn.abs() <= FIT_ROOM * self.limits.turn + ROUNDING
            && pose
                .movement_mm(middle_mm)
                .abs()
                .cmple(self.limits.movement_mm(middle_mm) + ROUNDING)
                .all()
    }

    /// Whether `rival` follows something that moved, while something else stayed where it was.
    fn hides_a_moved_part(
        &self,
        rival: &PoseFit,
        carried: &PoseFit,
        last: Option<&ConfirmedPose>,
    ) -> bool {
        let tight_mm = f64::from(self.tight_px()) * self.grid.mean_pixel_mm();
        let moved_mm = last.map_or_else(
            || DVec2::from(rival.pose.shift_mm).length(),
            |last| last.jump_mm(&self.confirmed(rival)),
        );
        if moved_mm <= tight_mm {
            return false;
        }
        // Before any pose is confirmed, an island has stayed only if it lies too exactly as designed for chance.
        let is_in_place = |&probe: &usize| {
            carried
                .pose
                .movement_mm(from_middle_mm(self.grid, self.probes[probe].edge.at))
                .length()
                < f64::from(EXACT_SHARE) * tight_mm
        };
        let (mut stayed, mut abandoned, mut gained) = (0, 0, 0);
        for island in &self.islands() {
            let whole = self.constraint(carried, island, 0.0);
            let [by_carried, by_rival] =
                [carried, rival].map(|fit| self.constraint(fit, island, PoseFit::MATCHED) / whole);
            if whole >= FIRM_CONSTRAINT
                && by_carried >= HELD_SHARE
                && (last.is_some() || island.iter().all(is_in_place))
            {
                stayed += 1;
                abandoned += usize::from(by_rival < LOST_SHARE);
            }
            gained += usize::from(by_carried < LOST_SHARE && by_rival >= HELD_SHARE);
        }
        // A turn about one island can reach any other one. It takes two more to show a real turn.
        abandoned > 0 || (stayed > 0 && gained == 1)
    }

    /// The probes of each island.
    fn islands(&self) -> Vec<Vec<usize>> {
        let mut islands = BTreeMap::<_, Vec<usize>>::new();
        for (index, probe) in self.probes.iter().enumerate() {
            islands.entry(probe.island).or_default().push(index);
        }
        islands.into_values().collect()
    }

    /// How many probes' worth of an island agree with a fit, in the direction where the fewest do.
    /// A wall that has moved along itself still matches on both of its sides.
    fn constraint(&self, fit: &PoseFit, island: &[usize], least_agreement: f32) -> f32 {
        let matched = island.iter().filter(|&&probe| {
            fit.agreement[probe].is_some_and(|agreement| agreement >= least_agreement)
        });
        let normals = matched.map(|&probe| self.probes[probe].edge.outward);
        let tensor: Mat2 = normals
            .map(|normal| Mat2::from_cols(normal * normal.x, normal * normal.y))
            .sum();
        let mean = tensor.x_axis.x.midpoint(tensor.y_axis.y);
        mean - (mean * mean - tensor.determinant()).max(0.0).sqrt()
    }
}
