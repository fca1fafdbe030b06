//! Refuses a path that is too long to make, before it is begun.

use anyhow::{Result, ensure};

use super::region::Region;
use super::settings::Strategy;

/// A layer's path is held in memory. A 350 mm bed full of 5 mm islands has 250,000 vectors.
const VECTORS_IN_A_LAYER: f64 = 5e6;
const VECTORS_IN_A_BUILD: f64 = 500e6;

/// Roughly how many vectors melt `regions`, from their size alone. An error past a layer's limit.
pub fn layer_vectors<'a>(
    regions: impl IntoIterator<Item = &'a Region>,
    strategy: &Strategy,
) -> Result<f64> {
    let vectors = |region: &Region| {
        let widened = 1.0 + strategy.overlap_mm / strategy.block_mm;
        // Over all directions, lines cross an outline 2/π times for each spacing of its length.
        let from_outline = region.perimeter_mm() / std::f64::consts::PI * widened.powi(2);
        let from_seams = region.area_mm2() / strategy.block_mm * widened;
        let on_contours = region.corners().count() * strategy.contours.len();
        (from_outline + from_seams) / strategy.hatch_mm + on_contours as f64
    };
    let count = regions.into_iter().map(vectors).sum();
    require_at_most(count, VECTORS_IN_A_LAYER, "one layer")?;
    Ok(count)
}

pub fn require_build_vectors(count: f64) -> Result<()> {
    require_at_most(count, VECTORS_IN_A_BUILD, "the path")
}

fn require_at_most(vectors: f64, limit: f64, subject: &str) -> Result<()> {
    ensure!(
        vectors <= limit,
        "{subject} would have about {:.0} million vectors, and the limit is {} million; check the \
         hatch distance, the layer thickness and the model's units",
        vectors / 1e6,
        limit / 1e6
    );
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::path::LayerPath;
    use crate::plan::settings::Settings;

    #[test]
    fn the_rough_count_is_near_the_true_one() {
        let region = Region::random(&mut fastrand::Rng::with_seed(6));
        for text in ["", "pattern = 'islands'\nisland_mm = 1\noverlap_mm = 0.5"] {
            let strategy = Settings::parse(text).strategy;
            let vectors = LayerPath::of(region.clone(), &strategy).totals().vectors;
            let ratio = layer_vectors([&region], &strategy).unwrap() / vectors as f64;
            assert!((0.7..1.3).contains(&ratio), "{ratio}");
        }
    }
}
