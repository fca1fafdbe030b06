//! The top of the finished parts, as the beam would see it with the powder gone.

use super::{Design, Stack};
use crate::config::Config;
use crate::raster::{Mask, Plane};

/// Fine enough for a gentle slope to show no terraces.
const SLICE_MM: f64 = 0.005;
const SMOOTHING_MM: f64 = 0.1;
/// A target is a thin plate; a whole build would take minutes to slice so finely.
const MAX_HEIGHT_MM: f64 = 20.0;

/// Heights in millimetres on the plate's grid, and 0 where there is no part.
pub fn top_surface(config: &Config) -> anyhow::Result<Plane> {
    let mut config = config.clone();
    let build = &mut config.build;
    (
        build.layer_thickness_mm,
        build.layer_heights_mm,
        build.schedule,
    ) = (SLICE_MM, None, None);
    let (stack, grid) = (Stack::open(&config)?, config.imaging.grid());
    let height_mm = stack.top_mm(stack.layer_count());
    anyhow::ensure!(
        height_mm <= MAX_HEIGHT_MM,
        "the target is {height_mm:.1} mm high, and the limit is {MAX_HEIGHT_MM} mm"
    );
    let mut top = Plane::zeros(grid.width, grid.height);
    let mut covered = Mask::empty(grid.width, grid.height);
    for layer in (1..=stack.layer_count()).rev() {
        let fresh = stack.layer(layer)?.mask().without(&covered);
        top.fill(&fresh, stack.top_mm(layer) as f32);
        covered = covered.union(&fresh);
    }
    Ok(top.blurred(grid.radii_px(SMOOTHING_MM)))
}
