//! Wang's adaptive layers: slice at the finest thickness, and stack neighbours where the profile
//! is steep enough that a thicker layer does no harm.

use std::ops::Range;

use rayon::prelude::*;

use super::job::Job;
use super::profile::Profile;

/// A ratio of thicknesses this near to a whole number is that number.
const RATIO_ROUNDING: f64 = 1e-6;
/// Keeps rounding from splitting at random a face that is drawn at exactly the limiting angle.
const ANGLE_ROUNDING_DEG: f64 = 0.05;

/// The tangent angle between each of the finest layers and the next, in degrees.
pub struct Tangents {
    finest_mm: f64,
    tangents_deg: Vec<f64>,
}

/// Thicker layers, each as the finest layers that it is made of, counted from 0.
pub type Stacks = Vec<Range<usize>>;

impl Tangents {
    /// Measures a job whose layers all have the finest thickness.
    pub fn measure(job: &Job, on_layer: impl Fn() + Sync) -> Self {
        let finest_mm = job.schedule().thickness_mm(1);
        let profile = |layer| Profile::new(&job.solid(layer));
        // Within a block each profile serves twice, and only two are held at a time.
        let measure_block = |upper_layers: &[u32]| {
            let mut latest = profile(upper_layers[0] - 1);
            let tangent_deg = |&layer: &u32| {
                let lower = std::mem::replace(&mut latest, profile(layer));
                on_layer();
                lower.tangent_deg(&latest, finest_mm)
            };
            upper_layers.iter().map(tangent_deg).collect::<Vec<_>>()
        };
        let upper_layers: Vec<u32> = (2..=job.layer_count()).collect();
        Self {
            finest_mm,
            tangents_deg: upper_layers
                .par_chunks(32)
                .flat_map(measure_block)
                .collect(),
        }
    }

    /// Stacks layers from the plate up, to `thickest_mm`, while the tangent is `least_deg` or more.
    pub fn stack(&self, thickest_mm: f64, least_deg: f64) -> Stacks {
        let most = (thickest_mm / self.finest_mm + RATIO_ROUNDING) as usize;
        let is_steep = |tangent_deg: f64| tangent_deg >= least_deg - ANGLE_ROUNDING_DEG;
        let (mut stacks, mut stack) = (Vec::new(), 0..1);
        for (upper, &tangent_deg) in (1..).zip(&self.tangents_deg) {
            if stack.len() >= most || !is_steep(tangent_deg) {
                stacks.push(std::mem::replace(&mut stack, upper..upper));
            }
            stack.end += 1;
        }
        stacks.push(stack);
        stacks
    }

    pub fn top_mm(&self, stack: &Range<usize>) -> f64 {
        stack.end as f64 * self.finest_mm
    }

    /// The highest cusp: how far a stair's corner stands from the surface, at right angles to it.
    /// On a slope at angle θ, that is the layer's thickness times cos θ.
    pub fn worst_step_mm(&self, stacks: &Stacks) -> f64 {
        let step_mm = |stack: &Range<usize>| {
            let cusp_mm = |(lower, tangent_deg): (usize, &f64)| {
                // A slope that runs on into the next stack is cut no worse than by a finest layer.
                let layers = if lower + 1 < stack.end {
                    stack.len()
                } else {
                    1
                };
                layers as f64 * self.finest_mm * tangent_deg.to_radians().cos()
            };
            let tangents = self.tangents_deg.iter().enumerate();
            let ours = tangents.skip(stack.start).take(stack.len());
            ours.map(cusp_mm).fold(0.0, f64::max)
        };
        stacks.iter().map(step_mm).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tangents() -> Tangents {
        Tangents {
            finest_mm: 0.1,
            tangents_deg: vec![90.0, 90.0, 90.0, 90.0, 0.0, 60.0, 40.0],
        }
    }

    #[test]
    fn layers_stack_up_to_the_thickest_and_never_across_a_shallow_slope() {
        assert_eq!(tangents().stack(0.3, 30.0), [0..3, 3..5, 5..8]);
        assert_eq!(tangents().stack(0.39, 45.0), [0..3, 3..5, 5..7, 7..8]);
        assert_eq!(tangents().stack(0.1, 30.0).len(), 8);
    }

    #[test]
    fn a_flat_face_costs_a_whole_layer_only_when_it_lies_inside_one() {
        let step_mm = |stacks: Stacks| (tangents().worst_step_mm(&stacks) * 1000.0).round();
        assert_eq!(step_mm(vec![0..5, 5..6, 6..7, 7..8]), 100.0);
        assert_eq!(step_mm(vec![0..4, 4..8]), 400.0);
        // 0.3 mm x cos 40°
        assert_eq!(step_mm(vec![0..5, 5..8]), 230.0);
    }
}
