//! A chart of a height map.

use glam::DVec2;
use image::{Rgba, RgbaImage};

use super::chart::{Chart, Scale, colour_of, round_step, ticks};
use super::figure::Figure;
use super::mark::Mark;
use crate::plan::region::Bounds;
use crate::raster::{Grid, Plane};

/// Red is above zero and blue below, on a scale that reaches the furthest of `heights` either way.
pub fn height_map(heights: &Plane, grid: &Grid, unit: &'static str, titles: [String; 2]) -> Figure {
    const STEPS_EACH_WAY: f64 = 5.0;
    let furthest = (heights.values.iter()).fold(f32::EPSILON, |most, value| most.max(value.abs()));
    let step = round_step(f64::from(furthest) / STEPS_EACH_WAY);
    let top = (f64::from(furthest) / step).ceil() * step;
    let share_of = |height: f64| (height / top + 1.0) / 2.0;
    let colour_at = |share: f64| colour_of(colorous::RED_BLUE, 1.0 - share);
    let chart = Chart::of(Bounds::from_box(grid.fov_mm));
    let (view, size) = (chart.view, chart.view.px.size().as_uvec2());
    let image = RgbaImage::from_fn(size.x, size.y, |x, y| {
        let place_mm = view.mm_of(view.px.min + DVec2::new(x.into(), y.into()) + 0.5);
        let [column, row] = grid.px_of(place_mm.into()).map(|px| px as f32);
        Rgba(colour_at(share_of(heights.sample(column, row).into())))
    });
    let labels = ticks(-top, top, step).map(|(height, label)| (share_of(height), label));
    let scale = Scale {
        title: unit,
        colour_at,
        labels: labels.collect(),
        keys: Vec::new(),
    };
    let at = view.px.min;
    chart.finish(vec![Mark::Image { image, at }], titles, scale)
}
