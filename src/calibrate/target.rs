//! A target that calibrates well: dots all over the field, and an F that no flip or turn repeats.

use glam::{DVec2, Vec2};

use crate::geometry::solid::{Solid, circle, rectangle};
use crate::imaging::rectify::half_field_mm;
use crate::raster::Grid;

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

/// A plate over the whole field with 16 low cones, whose flanks face every way however it is turned.
pub fn height_target(grid: &Grid) -> Solid {
    /// As steep as a swelling that matters.
    const SLOPE: f32 = 0.18;
    /// As shares of half the field.
    const RADIUS: f32 = 0.16;
    const PLACES: [f32; 4] = [-0.6, -0.2, 0.2, 0.6];
    const TIP_RADIUS_MM: f32 = 0.01;
    let centre = DVec2::from(grid.centre_mm()).as_vec2();
    let half_mm = half_field_mm(grid).as_vec2();
    let (radius_mm, top_mm) = (RADIUS * half_mm.min_element(), HEIGHT_MM[1]);
    let mut solid = Solid::default();
    solid.add_prism(&rectangle(centre, 2.0 * half_mm, 0.0), HEIGHT_MM);
    let row = |y: f32| PLACES.map(|x| centre + Vec2::new(x, y) * half_mm);
    for place in PLACES.into_iter().flat_map(row) {
        solid.add_loft(&[
            (circle(place, radius_mm), top_mm / 2.0),
            (circle(place, radius_mm), top_mm),
            (
                circle(place, TIP_RADIUS_MM),
                top_mm + SLOPE * (radius_mm - TIP_RADIUS_MM),
            ),
        ]);
    }
    solid
}
