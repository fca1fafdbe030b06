//! Estimates the false bowl on melt, by inverse-variance weighting.
//!
//! The direction to each detector changes across the field, so a flat bed looks like a bowl. The
//! flat field takes out the powder's bowl. Melt scatters differently, so some is left on it. Three
//! things measure that rest: the calibration, the tilts of all islands, and each island's own shape.

use glam::{DVec2, DVec3};

use super::island::Island;

/// The standard deviation of melt's bowl, as a share of the powder's: without a calibration, and with.
const SIGMA_SHARE: f64 = 0.1;
const CALIBRATED_SIGMA_SHARE: f64 = 0.04;
/// The same for how it differs from one place to another.
const LOCAL_SIGMA_SHARE: f64 = 0.03;
/// Even detectors that are far away leave this much.
const LEAST_SIGMA_PER_MM: f64 = 1e-5;
/// A bowl that is further than this many standard deviations from the false one is real.
const REAL_DEVIATIONS: f64 = 3.0;
/// The share of the uncertainty that fitting an island's own bowl leaves, for shapes of higher order.
const LEFT_SHARE: f64 = 0.3;

/// The false bowl on melt. Each figure is the growth of the slope for each millimetre.
#[derive(Clone, Copy)]
pub struct Bowl {
    per_mm: f64,
    /// Standard deviations.
    sigma_per_mm: f64,
    local_sigma_per_mm: f64,
}

/// What is not known of an island's wide shape, as heights.
pub struct Uncertainty {
    /// A bowl or a dome of this height cannot be told from flat.
    pub bowl_mm: f64,
    /// What may be left of the false one.
    pub left_mm: f64,
}

impl Bowl {
    pub fn new(removed_per_mm: f64, of_metal_per_mm: Option<f64>) -> Self {
        let sigma = of_metal_per_mm.map_or(SIGMA_SHARE, |_| CALIBRATED_SIGMA_SHARE);
        Self {
            per_mm: of_metal_per_mm.map_or(0.0, |of_metal| of_metal - removed_per_mm),
            sigma_per_mm: (sigma * removed_per_mm).hypot(LEAST_SIGMA_PER_MM),
            local_sigma_per_mm: LOCAL_SIGMA_SHARE * removed_per_mm.abs(),
        }
    }

    /// A bowl tilts each island by its place, so islands that lie apart measure it. A weighted
    /// regression of their tilts refines what was known.
    pub fn refined(self, islands: &[Island]) -> Self {
        /// Shading alone tilts a flat island by about this much.
        const LEAST_TILT_SIGMA: f64 = 0.002;
        let weight = |island: &Island| {
            let squares = island.rim().map(|point| point.height_mm.powi(2));
            let unevenness_mm = (squares.sum::<f64>() / island.rim().count() as f64).sqrt();
            let sigma = 2.0 * unevenness_mm.max(island.noise_mm) / island.reach_mm();
            sigma.hypot(LEAST_TILT_SIGMA).powi(-2)
        };
        let weighed = Vec::from_iter(islands.iter().map(|island| (island, weight(island))));
        let islands_weight: f64 = weighed.iter().map(|(_, weight)| weight).sum();
        let moments = weighed
            .iter()
            .map(|(island, weight)| island.middle_mm * *weight);
        let middle_mm = moments.sum::<DVec2>() / islands_weight;
        let mut total_weight = self.sigma_per_mm.powi(-2);
        let mut weighted_sum = self.per_mm * total_weight;
        for (island, weight) in weighed {
            let offset_mm = island.middle_mm - middle_mm;
            total_weight += weight * offset_mm.length_squared();
            weighted_sum += weight * offset_mm.dot(island.tilt);
        }
        Self {
            per_mm: weighted_sum / total_weight,
            sigma_per_mm: total_weight.sqrt().recip(),
            ..self
        }
    }

    /// Takes the false bowl out of an island.
    pub fn take_from(&self, island: &mut Island) -> Uncertainty {
        island.flatten(self.per_mm * DVec3::X);
        let sigma_per_mm = self.sigma_per_mm.hypot(self.local_sigma_per_mm);
        let most_per_mm = REAL_DEVIATIONS * sigma_per_mm;
        let bowl_mm = most_per_mm * island.reach_mm().powi(2) / 2.0;
        let own = (bowl_mm > island.noise_mm).then(|| island.own_bends_per_mm());
        let mut left_share = 1.0;
        if let Some([own_per_mm, own_sigmas]) = own.flatten() {
            // Where the false bowl differs from place to place, it also twists an island.
            let sigmas =
                DVec3::splat(self.local_sigma_per_mm.max(LEAST_SIGMA_PER_MM)).with_x(sigma_per_mm);
            let is_false = own_per_mm.abs().cmple(REAL_DEVIATIONS * sigmas);
            let trust = (1.0 + (own_sigmas / sigmas).powf(2.0)).recip();
            let trust = DVec3::select(is_false, trust, DVec3::ZERO);
            island.flatten(trust * own_per_mm);
            left_share = (1.0 - trust.x).sqrt().max(LEFT_SHARE);
        }
        Uncertainty {
            bowl_mm,
            left_mm: left_share * bowl_mm,
        }
    }
}
