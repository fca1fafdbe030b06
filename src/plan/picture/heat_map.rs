//! Pictures of an exposure map.

use image::RgbaImage;

use super::chart::{Chart, Legend, bar_labels, colour_of};
use super::figure::Figure;
use super::mark::Colour;
use super::title;
use crate::chart::Step;
use crate::geometry::Rect;
use crate::image_file::{Packing, Png};
use crate::plan::exposure::ExposureMap;
use crate::plan::path::LayerPath;
use crate::plan::settings::Settings;

/// The colour for a share of the scale.
pub fn heat_colour(share: f64) -> Colour {
    colour_of(colorous::INFERNO, share)
}

/// The top of a scale that serves a whole build.
pub fn heat_scale_j_mm2(settings: &Settings) -> f64 {
    /// Two tracks on top of each other, and a little more.
    const HEADROOM: f64 = 2.5;
    HEADROOM * settings.nominal_exposure_j_mm2()
}

/// A chart of the map, or of `area_mm` in it, with a scale up to its peak.
pub fn heat_map(map: &ExposureMap, path: &LayerPath, area_mm: Option<Rect>) -> Figure {
    let chart = Chart::of(area_mm.unwrap_or(Rect::from_box(map.grid.fov_mm)));
    let step = Step::at_least(map.peak_j_mm2().max(1e-9) / 10.0);
    let top = (map.peak_j_mm2() / step.size()).ceil().max(1.0) * step.size();
    let plot = chart.painted(|place_mm| heat_colour(map.at(place_mm) / top));
    let legend = Legend {
        title: "J/mm²",
        colour_at: heat_colour,
        labels: bar_labels(top, step),
        keys: Vec::new(),
    };
    let [cell_mm, _] = map.grid.pixel_mm();
    let caption = format!("{:.1} J in cells of {} mm", map.energy_j(), cell_mm as f32);
    let titles = [title("Exposure", path), caption];
    chart.finish(vec![plot], titles, legend)
}

/// A PNG with a pixel for each cell of the map, transparent where no energy falls.
pub fn exposure_overlay(map: &ExposureMap, top_j_mm2: f64) -> Vec<u8> {
    let palette: Vec<_> = (0..256)
        .map(|i| heat_colour(f64::from(i) / 255.0))
        .collect();
    let colour = |&j_mm2: &f64| match (j_mm2 / top_j_mm2 * 255.0).round() as u8 {
        0 => [0; 4],
        level => palette[usize::from(level)],
    };
    let pixels = map.j_mm2.iter().flat_map(colour).collect();
    let image = RgbaImage::from_vec(map.grid.width as u32, map.grid.height as u32, pixels);
    Png::rgba(&image.expect("the map has a value for each pixel")).encode(Packing::Noisy)
}
