//! A picture of the plate from above, with each part's name.

use anyhow::Result;
use glam::DVec2;
use image::{Rgba, RgbaImage};

use super::canvas::text_width_px;
use super::chart::{Chart, Legend, bar_labels, colour_of, label};
use super::figure::Figure;
use super::mark::{Colour, Mark, lines};
use crate::chart::{Step, Viewport};
use crate::config::Role;
use crate::geometry::{Rect, ring_edges};
use crate::raster::Grid;
use crate::reference::{Design, Stack};

const FIELD: Colour = [213, 94, 0, 255];
const EXTENTS: Colour = [160, 165, 174, 255];
const SUPPORT: Colour = [205, 208, 214, 255];

/// About how many heights are drawn: more than the eye tells apart on the colour scale.
const HEIGHTS: u32 = 100;

/// Shows the fields that are scanned and every part, within them or not, coloured by its height.
pub fn plate(name: &str, stack: &Stack, fields_mm: &[[f64; 4]]) -> Result<Figure> {
    let fields: Vec<_> = fields_mm.iter().copied().map(Rect::from_box).collect();
    let from_above = stack
        .extents()
        .map(|at| [at.min.truncate(), at.max.truncate()]);
    let extents: Vec<_> = from_above.map(Rect::of).collect();
    let all = Rect::of((extents.iter().chain(&fields)).flat_map(|at| [at.min, at.max]));
    let chart = Chart::around(all);
    let viewport = chart.viewport;
    let outlines = |boxes: &[Rect]| {
        let edges = |at: &Rect| ring_edges(&at.ring()).collect::<Vec<_>>();
        viewport.project(boxes.iter().flat_map(edges))
    };

    let top_mm = stack.top_mm(stack.layer_count().max(1));
    let mut marks = vec![
        lines(outlines(&extents), EXTENTS, 1.0),
        Mark::Image {
            image: heights(stack, viewport, top_mm)?,
            at: viewport.px.min,
        },
        lines(outlines(&fields), FIELD, 2.0),
    ];
    let names = stack.parts().iter().map(|part| part.name.as_str());
    marks.extend(labels(names.zip(&extents), viewport));
    let legend = Legend {
        title: "Z in mm",
        colour_at: height_colour,
        labels: bar_labels(top_mm, Step::at_least(top_mm / 8.0)),
        keys: vec![("scanned", FIELD), ("extents", EXTENTS)],
    };
    let caption = "seen from above; supports are grey".into();
    Ok(chart.finish(marks, [format!("The plate of {name}"), caption], legend))
}

fn height_colour(share: f64) -> Colour {
    colour_of(colorous::VIRIDIS, share)
}

/// Paints sections from the plate up, so that each pixel is left with the highest.
fn heights(stack: &Stack, viewport: Viewport, top_mm: f64) -> Result<RgbaImage> {
    let (fov_mm, size_px) = (viewport.shown.to_box(), viewport.px.size().as_uvec2());
    let grid = Grid::new(fov_mm, size_px.to_array().map(|side| side as usize))?;
    let (schedule, count) = (stack.schedule(), stack.layer_count());
    let mut layers: Vec<_> = (1..=count)
        .step_by((count / HEIGHTS + 1) as usize)
        .collect();
    // A thin part could lie between those.
    layers.extend(
        stack
            .extents()
            .map(|at| schedule.layer_at(at.min.z.midpoint(at.max.z))),
    );
    layers.sort_unstable();
    layers.dedup();

    let mut image = RgbaImage::new(size_px.x, size_px.y);
    for layer in layers {
        let colour = height_colour(stack.top_mm(layer) / top_mm);
        for (row, run) in stack.slice_on(&grid, schedule.plane_mm(layer))?.iter() {
            let is_support = stack.parts()[usize::from(run.label)].role == Role::Support;
            for column in run.columns() {
                let pixel = image.get_pixel_mut(column as u32, row as u32);
                match is_support {
                    true if pixel[3] > 0 => {}
                    true => *pixel = Rgba(SUPPORT),
                    false => *pixel = Rgba(colour),
                }
            }
        }
    }
    Ok(image)
}

/// Each name in the middle of its part, or a line or two off it, if there is room.
fn labels<'a>(parts: impl Iterator<Item = (&'a str, &'a Rect)>, viewport: Viewport) -> Vec<Mark> {
    const LINE_PX: f64 = 22.0;
    let mut taken: Vec<Rect> = Vec::new();
    let mut marks = Vec::new();
    for (name, extents) in parts {
        let half = DVec2::new(text_width_px(name) + 6.0, LINE_PX - 2.0) / 2.0;
        let middle = viewport.px_of(extents.centre());
        let middle = middle
            .min(viewport.px.max - half)
            .max(viewport.px.min + half);
        let places = [0.0, 1.0, -1.0, 2.0, -2.0].map(|line| middle + DVec2::Y * line * LINE_PX);
        let mut backings = places
            .into_iter()
            .map(|at| Rect::of([at - half, at + half]));
        if let Some(backing) = backings.find(|own| !taken.iter().any(|other| other.meets(own))) {
            marks.extend(label(name.into(), backing));
            taken.push(backing);
        }
    }
    marks
}
