//! Pictures of an exposure map.

use glam::DVec2;
use image::{Rgba, RgbaImage};

use super::chart::{Chart, Scale, colour_of, round_step, ticks};
use super::figure::{Colour, Figure, Mark};
use super::title;
use crate::image_file::{Packing, Png};
use crate::plan::exposure::ExposureMap;
use crate::plan::path::LayerPath;
use crate::plan::region::Bounds;
use crate::plan::settings::Settings;

/// The colour for a share of the scale.
pub fn heat_colour(share: f64) -> Colour {
    colour_of(colorous::INFERNO, share)
}

/// The top of a scale that serves a whole build: two tracks on top of each other, and a little more.
pub fn heat_scale_j_mm2(settings: &Settings) -> f64 {
    2.5 * settings.nominal_exposure_j_mm2()
}

/// A chart of the map, or of `area_mm` in it, with a scale up to its peak.
pub fn heat_map(map: &ExposureMap, path: &LayerPath, area_mm: Option<Bounds>) -> Figure {
    let chart = Chart::of(area_mm.unwrap_or(Bounds::from_box(map.grid.fov_mm)));
    let step = round_step(map.peak_j_mm2().max(1e-9) / 10.0);
    let top = (map.peak_j_mm2() / step).ceil().max(1.0) * step;
    let (view, size) = (chart.view, chart.view.px.size().as_uvec2());
    let image = RgbaImage::from_fn(size.x, size.y, |x, y| {
        let place_mm = view.mm_of(view.px.min + DVec2::new(x.into(), y.into()) + 0.5);
        Rgba(heat_colour(map.at(place_mm) / top))
    });
    let labels = ticks(0.0, top, step).map(|(j_mm2, label)| (j_mm2 / top, label));
    let scale = Scale {
        title: "J/mm²",
        colour_at: heat_colour,
        labels: labels.collect(),
        keys: Vec::new(),
    };
    let (at, [cell_mm, _]) = (view.px.min, map.grid.pixel_mm());
    let caption = format!("{:.1} J in cells of {} mm", map.energy_j(), cell_mm as f32);
    let titles = [title("Exposure", path), caption];
    chart.finish(vec![Mark::Image { image, at }], titles, scale)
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
