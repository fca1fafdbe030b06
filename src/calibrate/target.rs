//! A target that calibrates well: dots all over the field, and an F that no flip or turn repeats.

use glam::{DVec2, Vec2};

use crate::imaging::rectify::half_field_mm;
use crate::raster::Grid;
use crate::simulate::solid::{Solid, circle, rectangle};

const HEIGHT_MM: [f32; 2] = [0.0, 1.0];
/// The distance between dots, as a share of half the field.
const PITCH: f32 = 0.26;
/// The F's strokes as `(middle, sides)`, in pitches.
const STROKES: [([f32; 2], [f32; 2]); 3] = [
    ([-1.0, 0.0], [0.5, 2.5]),
    ([0.0, 1.0], [2.5, 0.5]),
    ([-0.4, 0.0], [1.3, 0.5]),
];

pub fn target(grid: &Grid) -> Solid {
    let centre = DVec2::from(grid.centre_mm()).as_vec2();
    let pitch_mm = half_field_mm(grid).as_vec2() * PITCH;
    let mut solid = Solid::default();
    for dot in (-3..=3).flat_map(|x| (-3..=3).map(move |y| Vec2::new(x as f32, y as f32))) {
        if dot.abs().max_element() > 1.0 {
            solid.add_prism(
                &circle(centre + dot * pitch_mm, pitch_mm.min_element() / 4.0),
                HEIGHT_MM,
            );
        }
    }
    for (middle, sides) in STROKES {
        let stroke = rectangle(
            centre + Vec2::from(middle) * pitch_mm,
            Vec2::from(sides) * pitch_mm,
            0.0,
        );
        solid.add_prism(&stroke, HEIGHT_MM);
    }
    solid
}
