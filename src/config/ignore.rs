//! `imaging.ignore`: the regions of the bed that are not judged.

use serde::{Deserialize, Serialize};

use super::Invalid;
use crate::geometry::{Rect, ring_edges};
use crate::raster::{Bitmap, Grid, Mask};

/// One shape, in build coordinates.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
pub struct IgnoredRegion {
    /// `[x_min, y_min, x_max, y_max]`
    box_mm: Option<[f64; 4]>,
    /// `[x, y, radius]`
    circle_mm: Option<[f64; 3]>,
    polygon_mm: Option<Vec<[f64; 2]>>,
    /// Whether it is everything outside the shape that is ignored.
    outside: bool,
}

impl IgnoredRegion {
    pub(super) fn validate(&self, key: String) -> Result<(), Invalid> {
        let are_finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
        let cause = match (self.box_mm, self.circle_mm, &self.polygon_mm) {
            (Some(all @ [left, bottom, right, top]), None, None) => {
                (!(are_finite(&all) && left < right && bottom < top)).then_some(
                    "`box_mm` must be x_min, y_min, x_max, y_max, each minimum below its maximum",
                )
            }
            (None, Some(all @ [.., radius]), None) => (!(are_finite(&all) && radius > 0.0))
                .then_some("`circle_mm` must be x, y and a radius above 0"),
            (None, None, Some(corners)) => (corners.len() < 3
                || !are_finite(corners.as_flattened()))
            .then_some("`polygon_mm` must be three or more corners, each [x, y]"),
            _ => Some("a region has one of `box_mm`, `circle_mm` and `polygon_mm`"),
        };
        cause.map_or(Ok(()), |cause| {
            let cause = cause.into();
            Err(Invalid { key, cause })
        })
    }

    /// The pixels whose centres are ignored.
    pub fn pixels(&self, grid: &Grid) -> Bitmap {
        let inside = Mask::from_rows(grid.width, grid.height, |row, out| {
            let [_, y_mm] = grid.mm_of([0.0, row as f64]);
            let column = |x_mm: f64| grid.px_of([x_mm, y_mm])[0].ceil() as usize;
            for &[from, to] in self.crossings_mm(y_mm).as_chunks().0 {
                out.push(column(from)..column(to), ());
            }
        });
        let inside = Bitmap::of_mask(&inside);
        if self.outside {
            inside.inverted()
        } else {
            inside
        }
    }

    /// Where the outline crosses a line along X, in order.
    fn crossings_mm(&self, y_mm: f64) -> Vec<f64> {
        if let Some([x, y, radius]) = self.circle_mm {
            let half_chord = (radius.powi(2) - (y_mm - y).powi(2)).max(0.0).sqrt();
            return vec![x - half_chord, x + half_chord];
        }
        let of_box = self.box_mm.map(|box_mm| Rect::from_box(box_mm).ring());
        let sides = (self.polygon_mm.iter().chain(&of_box)).flat_map(|ring| ring_edges(ring));
        let mut crossings: Vec<f64> = sides
            .filter(|[from, to]| (from.y <= y_mm) != (to.y <= y_mm))
            .map(|[from, to]| from.lerp(to, (y_mm - from.y) / (to.y - from.y)).x)
            .collect();
        crossings.sort_by(f64::total_cmp);
        crossings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shape_covers_its_area() {
        let grid = Grid::new([-5.0, -5.0, 5.0, 5.0], [200, 200]).unwrap();
        for (text, area_mm2) in [
            ("box_mm = [-9, 1, 2, 3]", 14.0),
            ("circle_mm = [1, 1, 2]", 12.57),
            ("circle_mm = [0, 0, 4]\noutside = true", 49.73),
            ("polygon_mm = [[0, 0], [4, 0], [0, -3]]", 6.0),
        ] {
            let region: IgnoredRegion = toml::from_str(text).unwrap();
            assert_eq!(region.validate(String::new()), Ok(()));
            let found_mm2 = region.pixels(&grid).area_px() as f64 * grid.pixel_area_mm2();
            assert!((found_mm2 - area_mm2).abs() < 0.1, "{text}: {found_mm2}");
        }
    }

    #[test]
    fn a_region_without_one_sound_shape_is_refused() {
        for text in [
            "outside = true",
            "box_mm = [2, 0, 1, 1]",
            "circle_mm = [0, 0, nan]",
            "polygon_mm = [[0, 0], [1, 1]]",
        ] {
            let region: IgnoredRegion = toml::from_str(text).unwrap();
            assert!(region.validate(String::new()).is_err(), "{text}");
        }
    }
}
