//! What changed since the previous layer. Whatever both frames share, such as a mark on the
//! detector or a patch of shading, cancels.

use image::GrayImage;

use crate::config::DetectorsConfig;
use crate::imaging::observed::{MELT, POWDER};
use crate::raster::{Grid, Mask, Plane};

/// A difference has the noise of both frames; this takes most of it out and leaves a pore.
const SMOOTHING_PX: f64 = 1.5;

pub struct Changes {
    pub darker: Mask,
    pub brighter: Mask,
}

/// Compares two images that are registered to `grid` and levelled.
pub fn changes(
    previous: &GrayImage,
    current: &GrayImage,
    config: &DetectorsConfig,
    grid: &Grid,
) -> Changes {
    let steps = current
        .iter()
        .zip(previous.iter())
        .map(|(&now, &before)| f32::from(now) - f32::from(before));
    let rise = Plane::new(grid.width, steps).blurred([SMOOTHING_PX; 2]);
    let least = config.difference_threshold as f32 * f32::from(MELT - POWDER);
    let beyond = |sign: f32| {
        let mask = Mask::from_fn(grid.width, grid.height, |column, row| {
            (sign * rise.row(row)[column] > least).then_some(())
        });
        super::close(&mask, config, grid)
    };
    Changes {
        darker: beyond(-1.0),
        brighter: beyond(1.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_changed_is_marked() {
        let grid = Grid::new([0.0, 0.0, 4.0, 4.0], [80, 80]).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bed = |squares: &[(u32, u32, u8)]| {
            GrayImage::from_fn(80, 80, |x, y| {
                let square = squares.iter().find(|(left, top, _)| {
                    (*left..left + 10).contains(&x) && (*top..top + 10).contains(&y)
                });
                let level = square.map_or(if x < 40 { 192 } else { 64 }, |square| square.2);
                [level - 30 + rng.u8(..=60)].into()
            })
        };
        let stain = (10, 10, 90);
        let (previous, current) = (bed(&[stain]), bed(&[stain, (10, 50, 115), (60, 30, 141)]));
        let Changes { darker, brighter } =
            changes(&previous, &current, &DetectorsConfig::default(), &grid);
        assert!(darker.at(15, 55).is_some() && brighter.at(65, 35).is_some());
        for mask in [darker, brighter] {
            assert!((75..=110).contains(&mask.area_px()), "{}", mask.area_px());
        }
    }
}
