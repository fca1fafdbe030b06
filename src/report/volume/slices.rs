//! A volume cut at even steps in Z, which is all that voxel formats can hold.

use std::io::Write;

use anyhow::ensure;
use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::Volume;
use crate::format::rounded;
use crate::report::Unfit;

/// The most slices that a volume may have.
const MAX_SLICES: f64 = 200_000.0;
/// The step that is chosen for uneven layers gives no more slices than this, if it can.
const USUAL_SLICES: f64 = 20_000.0;
/// That step is the thinnest layer divided by this at most.
const MAX_DIVISOR: u32 = 10;
/// A layer is a whole number of steps if it is within this share of a step of one.
const STEP_ERROR: f64 = 0.01;

/// Each slice shows the layer that its middle lies in.
pub struct Slices<'a> {
    pub(super) volume: Volume<'a>,
    pub(super) step_mm: f64,
    pub(super) count: usize,
}

impl<'a> Slices<'a> {
    /// Without `step_mm`, the step is the largest that keeps every layer's thickness.
    pub fn new(volume: Volume<'a>, step_mm: Option<f64>) -> anyhow::Result<Self> {
        let heights_mm = &volume.heights_mm;
        let height_mm = heights_mm[volume.layer_count()] - heights_mm[0];
        let step_mm = step_mm.unwrap_or_else(|| common_step_mm(heights_mm, height_mm));
        let count = (height_mm / step_mm).round();
        ensure!(
            (1.0..=MAX_SLICES).contains(&count),
            Unfit(format!(
                "a Z step of {step_mm} mm does not cut {height_mm:.3} mm into 1 to {MAX_SLICES} slices"
            ))
        );
        Ok(Self {
            volume,
            step_mm,
            count: count as usize,
        })
    }

    pub(super) fn middle_mm(&self, slice: usize) -> f64 {
        self.volume.heights_mm[0] + (slice as f64 + 0.5) * self.step_mm
    }

    fn layer_of(&self, slice: usize) -> usize {
        let between_mm = &self.volume.heights_mm[1..self.volume.layer_count()];
        between_mm.partition_point(|&top_mm| top_mm < self.middle_mm(slice))
    }

    /// Hands over each slice from the bottom up, as a zlib stream of one byte a pixel.
    pub(super) fn for_each_compressed(
        &self,
        order: RowOrder,
        mut take: impl FnMut(&[u8]) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let layers: Vec<_> = (0..self.count).map(|slice| self.layer_of(slice)).collect();
        for repeats in layers.chunk_by(|a, b| a == b) {
            let pixels = (self.volume.read)(repeats[0])?.to_bytes(|state| state as u8);
            let rows = pixels.chunks(self.volume.grid.width);
            let mut zlib = ZlibEncoder::new(Vec::new(), Compression::new(2));
            match order {
                RowOrder::TopFirst => zlib.write_all(&pixels)?,
                RowOrder::BottomFirst => rows.rev().try_for_each(|row| zlib.write_all(row))?,
            }
            let compressed = zlib.finish()?;
            repeats.iter().try_for_each(|_| take(&compressed))?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub(super) enum RowOrder {
    TopFirst,
    BottomFirst,
}

/// The largest simple fraction of the thinnest layer that every layer is a multiple of.
/// If there is none, the smallest that was tried.
fn common_step_mm(heights_mm: &[f64], height_mm: f64) -> f64 {
    let thicknesses_mm = || heights_mm.windows(2).map(|pair| pair[1] - pair[0]);
    let thinnest_mm = thicknesses_mm().fold(f64::INFINITY, f64::min);
    let last_divisor = ((USUAL_SLICES * thinnest_mm / height_mm) as u32).clamp(1, MAX_DIVISOR);
    let divides = |step_mm: f64| {
        thicknesses_mm().all(|mm| (mm / step_mm - (mm / step_mm).round()).abs() < STEP_ERROR)
    };
    let divisor = (1..last_divisor)
        .find(|&divisor| divides(thinnest_mm / f64::from(divisor)))
        .unwrap_or(last_divisor);
    // To nine places, so that 0.05 is not written as 0.04999999999999716.
    rounded(thinnest_mm / f64::from(divisor), 9)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::{Grid, Runs};

    fn slices(heights_mm: &[f64], step_mm: Option<f64>) -> anyhow::Result<Slices<'static>> {
        let volume = Volume {
            grid: Grid::new([0.0, 0.0, 1.0, 1.0], [1, 1]).unwrap(),
            heights_mm: heights_mm.into(),
            read: Box::new(|_| Ok(Runs::empty(1, 1))),
        };
        Slices::new(volume, step_mm)
    }

    fn layers(slices: &Slices) -> Vec<usize> {
        (0..slices.count)
            .map(|slice| slices.layer_of(slice))
            .collect()
    }

    #[test]
    fn even_layers_are_one_slice_each() {
        let heights_mm: Vec<_> = (200..=3600).map(|n| f64::from(n) * 0.05).collect();
        let slices = slices(&heights_mm, None).unwrap();
        assert_eq!(slices.step_mm, 0.05);
        assert_eq!(layers(&slices), Vec::from_iter(0..3400));
    }

    #[test]
    fn uneven_layers_keep_their_thickness() {
        let slices = slices(&[0.0, 0.05, 0.125, 0.225], None).unwrap();
        assert_eq!(slices.step_mm, 0.025);
        assert_eq!(layers(&slices), [0, 0, 1, 1, 1, 2, 2, 2, 2]);
    }

    #[test]
    fn layers_with_no_common_step_get_a_tenth_of_the_thinnest() {
        assert_eq!(slices(&[0.0, 0.05, 0.1032], None).unwrap().step_mm, 0.005);
    }

    #[test]
    fn impossible_steps_are_refused() {
        for step_mm in [0.0, -1.0, 1e-9, 50.0, f64::NAN] {
            assert!(slices(&[0.0, 1.0], Some(step_mm)).is_err(), "{step_mm}");
        }
    }
}
