//! Where the design lies in a frame.

use glam::{Affine2, DAffine2, DMat2, DVec2, Vec2};
use serde::{Deserialize, Serialize};

use crate::raster::Grid;

/// A turn and a change of each axis's scale about the middle of the field of view, and then a shift.
///
/// Each point moves in proportion to these five numbers, which makes fitting them linear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Pose {
    pub shift_mm: [f64; 2],
    /// The scale times the cosine of the angle, less one.
    pub stretch: f64,
    /// The scale times the sine of the angle.
    pub turn: f64,
    /// How much more than `stretch` X is stretched, and how much less Y is.
    #[serde(default)]
    pub squeeze: f64,
}

impl Pose {
    pub fn from_numbers([x_mm, y_mm, stretch, turn, squeeze]: [f64; 5]) -> Self {
        Self {
            shift_mm: [x_mm, y_mm],
            stretch,
            turn,
            squeeze,
        }
    }

    pub fn numbers(&self) -> [f64; 5] {
        let [x_mm, y_mm] = self.shift_mm;
        [x_mm, y_mm, self.stretch, self.turn, self.squeeze]
    }

    pub fn rotation_deg(&self) -> f64 {
        self.turn.atan2(1.0 + self.stretch).to_degrees()
    }

    pub fn scale(&self) -> f64 {
        self.turn.hypot(1.0 + self.stretch)
    }

    /// The scale along X over that along Y.
    pub fn aspect(&self) -> f64 {
        (self.scale() + self.squeeze) / (self.scale() - self.squeeze)
    }

    /// How far each point moves for each millimetre from the middle.
    fn linear(&self) -> DMat2 {
        DMat2::from_cols(
            DVec2::new(self.stretch + self.squeeze, self.turn),
            DVec2::new(-self.turn, self.stretch - self.squeeze),
        )
    }

    /// How far it moves the point that lies `from_middle_mm`.
    pub fn movement_mm(&self, from_middle_mm: DVec2) -> DVec2 {
        DVec2::from(self.shift_mm) + self.linear() * from_middle_mm
    }

    /// The map from a pixel of the reference to its place in the frame.
    pub fn in_pixels(&self, grid: &Grid) -> Affine2 {
        let in_mm =
            DAffine2::from_mat2_translation(DMat2::IDENTITY + self.linear(), self.shift_mm.into());
        let map = px_to_mm(grid).inverse() * in_mm * px_to_mm(grid);
        Affine2::from_cols_array(&map.to_cols_array().map(|entry| entry as f32))
    }
}

/// Where a pixel lies from the middle of the field of view.
pub fn from_middle_mm(grid: &Grid, point: Vec2) -> DVec2 {
    px_to_mm(grid).transform_point2(point.as_dvec2())
}

/// The millimetres that one step across and one step down make.
pub fn mm_per_px(grid: &Grid) -> DVec2 {
    DVec2::from(grid.pixel_mm()) * DVec2::new(1.0, -1.0)
}

fn px_to_mm(grid: &Grid) -> DAffine2 {
    let middle_px = DVec2::new(grid.width as f64 - 1.0, grid.height as f64 - 1.0) / 2.0;
    DAffine2::from_scale(mm_per_px(grid)) * DAffine2::from_translation(-middle_px)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turn_is_anticlockwise_on_the_bed_and_y_runs_up() {
        let grid = Grid::new([0.0, 0.0, 10.1, 20.2], [101, 101]).unwrap();
        let pose = Pose {
            shift_mm: [0.1, 0.2],
            turn: 0.04,
            ..Pose::default()
        };
        let moved = pose
            .in_pixels(&grid)
            .transform_point2(Vec2::new(100.0, 50.0));
        assert!(moved.distance(Vec2::new(101.0, 48.0)) < 1e-3, "{moved}");
    }
}
