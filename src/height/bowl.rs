//! The false bowl that is left on melt when that of the powder has been taken out.
//!
//! The two scatter differently, and shading dilutes them differently. What is known of the rest
//! comes from the calibration, from the tilts of all islands, and from each island's own smooth part.
//! Each is weighted by one over its variance.

use glam::{DVec2, DVec3};

use super::island::Island;

/// As shares of the bowl that was taken out: how far melt's may be from it, or from a calibrated one.
const DOUBT: f64 = 0.1;
const CALIBRATED_DOUBT: f64 = 0.04;
/// How far it may then differ from one place to another.
const LOCAL_DOUBT: f64 = 0.03;
/// Even detectors that are far away leave this much.
const LEAST_DOUBT_PER_MM: f64 = 1e-5;
/// A bowl that is further than this many standard deviations from the false one is real.
const REAL_DEVIATIONS: f64 = 3.0;
/// The share of the doubt that is left on an island that has shown its own bowl: shapes of higher order.
const LEFT_SHARE: f64 = 0.3;

/// Each figure is the growth of the slope for each millimetre.
#[derive(Clone, Copy)]
pub struct Bowl {
    per_mm: f64,
    /// Standard deviations.
    doubt_per_mm: f64,
    local_doubt_per_mm: f64,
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
        let doubt = of_metal_per_mm.map_or(DOUBT, |_| CALIBRATED_DOUBT);
        Self {
            per_mm: of_metal_per_mm.map_or(0.0, |of_metal| of_metal - removed_per_mm),
            doubt_per_mm: (doubt * removed_per_mm).hypot(LEAST_DOUBT_PER_MM),
            local_doubt_per_mm: LOCAL_DOUBT * removed_per_mm.abs(),
        }
    }

    /// A bowl tilts each island by its place, so islands that lie apart measure it. A weighted
    /// regression of their tilts refines what was known.
    pub fn refined(self, islands: &[Island]) -> Self {
        /// Shading alone tilts a flat island by about this much.
        const LEAST_DOUBT: f64 = 0.002;
        let weight = |island: &Island| {
            let squares = island.rim().map(|point| point.height_mm.powi(2));
            let unevenness_mm = (squares.sum::<f64>() / island.rim().count() as f64).sqrt();
            let doubt = 2.0 * unevenness_mm.max(island.noise_mm) / island.reach_mm();
            doubt.hypot(LEAST_DOUBT).powi(-2)
        };
        let weighed = Vec::from_iter(islands.iter().map(|island| (island, weight(island))));
        let total: f64 = weighed.iter().map(|(_, weight)| weight).sum();
        let moments = weighed
            .iter()
            .map(|(island, weight)| island.middle_mm * *weight);
        let middle_mm = moments.sum::<DVec2>() / total;
        let mut certainty = self.doubt_per_mm.powi(-2);
        let mut evidence = self.per_mm * certainty;
        for (island, weight) in weighed {
            let offset_mm = island.middle_mm - middle_mm;
            certainty += weight * offset_mm.length_squared();
            evidence += weight * offset_mm.dot(island.tilt);
        }
        Self {
            per_mm: evidence / certainty,
            doubt_per_mm: certainty.sqrt().recip(),
            ..self
        }
    }

    pub fn take_from(&self, island: &mut Island) -> Uncertainty {
        island.flatten(self.per_mm * DVec3::X);
        let doubt_per_mm = self.doubt_per_mm.hypot(self.local_doubt_per_mm);
        let most_per_mm = REAL_DEVIATIONS * doubt_per_mm;
        let bowl_mm = most_per_mm * island.reach_mm().powi(2) / 2.0;
        let own = (bowl_mm > island.noise_mm).then(|| island.own_bends_per_mm());
        let mut left_share = 1.0;
        if let Some([own_per_mm, own_doubts]) = own.flatten() {
            // Where the false bowl differs from place to place, it also twists an island.
            let doubts =
                DVec3::splat(self.local_doubt_per_mm.max(LEAST_DOUBT_PER_MM)).with_x(doubt_per_mm);
            let is_false = own_per_mm.abs().cmple(REAL_DEVIATIONS * doubts);
            let trust = (1.0 + (own_doubts / doubts).powf(2.0)).recip();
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
