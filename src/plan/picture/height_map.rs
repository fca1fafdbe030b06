//! A chart of a height map.

use super::chart::{Chart, Legend, colour_of};
use super::figure::Figure;
use crate::chart::Step;
use crate::geometry::Rect;
use crate::raster::{Grid, Plane};

/// Red is above zero and blue below, on a scale that reaches the furthest of `heights` either way.
pub fn height_map(heights: &Plane, grid: &Grid, unit: &'static str, titles: [String; 2]) -> Figure {
    const STEPS_EACH_WAY: f64 = 5.0;
    let furthest = (heights.values.iter()).fold(f32::EPSILON, |most, value| most.max(value.abs()));
    let step = Step::at_least(f64::from(furthest) / STEPS_EACH_WAY);
    let top = (f64::from(furthest) / step.size()).ceil() * step.size();
    let share_of = |height: f64| (height / top + 1.0) / 2.0;
    let colour_at = |share: f64| colour_of(colorous::RED_BLUE, 1.0 - share);
    let chart = Chart::of(Rect::from_box(grid.fov_mm));
    let plot = chart.painted(|place_mm| {
        let [column, row] = grid.px_of(place_mm.into()).map(|px| px as f32);
        colour_at(share_of(heights.sample(column, row).into()))
    });
    let labels = (step.ticks(-top, top)).map(|height| (share_of(height), step.label(height)));
    let legend = Legend {
        title: unit,
        colour_at,
        labels: labels.collect(),
        keys: Vec::new(),
    };
    chart.finish(vec![plot], titles, legend)
}
