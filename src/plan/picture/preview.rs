//! Pictures of a layer's path.

use glam::DVec2;

use super::canvas::text_width_px;
use super::chart::{Chart, INK, Legend, colour_of, label};
use super::figure::Figure;
use super::mark::{Colour, Mark, lines};
use super::title;
use crate::chart::Viewport;
use crate::config::Pattern;
use crate::geometry::{Rect, ring_edges};
use crate::plan::fill::{HatchBlock, seams};
use crate::plan::path::LayerPath;
use crate::plan::region::{Region, Segment};
use crate::plan::settings::{Strategy, VectorKind};
use crate::raster::Grid;

const SECTION: Colour = [236, 238, 241, 255];
const OUTLINE: Colour = [160, 165, 174, 255];
const CONTOURS: [(VectorKind, &str, Colour); 2] = [
    (VectorKind::InnerContour, "inner contour", [213, 94, 0, 255]),
    (VectorKind::OuterContour, "outer contour", INK),
];

/// The overlay's lines and their colours, which differ from the deviation image's.
pub const OVERLAY_LEGEND: [(&str, Colour); 3] = [
    ("hatch", [0, 200, 150, 120]),
    ("contour", [0, 255, 190, 255]),
    ("seam", [255, 225, 60, 255]),
];

/// Lines closer than this would merge into one tone, and hide their direction.
const LEAST_PITCH_PX: f64 = 4.5;
/// Lines closer than this have no room for arrow heads.
const ARROW_PITCH_PX: f64 = 9.0;
/// The width of lines, as a share of their pitch. Contours are bolder, to stand out from the hatch.
const HATCH_WIDTH_SHARE: f64 = 0.4;
const CONTOUR_WIDTH_SHARE: f64 = 0.6;
/// The scan order is shown in this many colours.
const SHADES: usize = 128;

/// A chart of the path, or of `area_mm` in it. Colours, numbers and arrows give the scan order.
///
/// A figure that can be enlarged has `every_line`; otherwise dense lines are thinned out.
pub fn preview(
    path: &LayerPath,
    strategy: &Strategy,
    area_mm: Option<Rect>,
    every_line: bool,
) -> Figure {
    let chart = area_mm.map_or_else(|| Chart::around(path.bounds()), Chart::of);
    let viewport = chart.viewport;
    let pitch_px = strategy.hatch_mm * viewport.px_per_unit();
    let stride = if every_line { 1 } else { stride(pitch_px) };
    let mut caption = describe(path, strategy);
    if stride > 1 {
        caption += &format!("; 1 line in {stride} shown");
    }
    let width_px = (pitch_px * stride as f64 * HATCH_WIDTH_SHARE).min(2.5);
    let blocks: Vec<&HatchBlock> = path.parts.iter().flat_map(|part| &part.blocks).collect();

    let mut marks = sections(path, viewport);
    let arrows = pitch_px >= ARROW_PITCH_PX;
    marks.extend(hatch_in_order(&blocks, viewport, stride, width_px, arrows));
    let mut keys = Vec::new();
    for (kind, name, colour) in CONTOURS {
        let contours = path.vectors().filter(|&(other, _)| other == kind);
        let segments = viewport.project(contours.map(|(_, vector)| vector));
        keys.extend((!segments.is_empty()).then_some((name, colour)));
        let width_px = (pitch_px * CONTOUR_WIDTH_SHARE).clamp(0.8, 2.0);
        marks.push(lines(segments, colour, width_px));
    }
    marks.extend(block_numbers(&blocks, viewport));
    let legend = Legend {
        title: "hatch order",
        colour_at: order_colour,
        labels: vec![(0.0, "first".into()), (1.0, "last".into())],
        keys,
    };
    chart.finish(marks, [title("Path", path), caption], legend)
}

/// A transparent PNG of the path on `grid`, with the seams between stripes or islands marked.
pub fn path_overlay(path: &LayerPath, strategy: &Strategy, grid: Grid) -> Vec<u8> {
    let viewport = Viewport::new(grid.fov_mm, [grid.width as f64, grid.height as f64]);
    let stride = stride(strategy.hatch_mm * viewport.px_per_unit());
    let blocks = path.parts.iter().flat_map(|part| &part.blocks);
    let hatch = blocks.flat_map(|block| block.iter().step_by(stride).copied());
    let contours = path.parts.iter().flat_map(|part| &part.contours);
    let contours = contours.flat_map(|(_, ring)| ring_edges(ring));
    let seams = path.regions().flat_map(|r| seams(r, strategy, path.layer));
    let [hatch_colour, contour_colour, seam_colour] = OVERLAY_LEGEND.map(|(_, colour)| colour);
    let figure = Figure {
        size_px: [grid.width as u32, grid.height as u32],
        marks: vec![
            lines(viewport.project(hatch), hatch_colour, 1.0),
            lines(viewport.project(contours), contour_colour, 1.0),
            lines(viewport.project(seams), seam_colour, 1.5),
        ],
    };
    figure.png()
}

fn describe(path: &LayerPath, strategy: &Strategy) -> String {
    let block_mm = strategy.block_mm;
    let pattern = match strategy.pattern {
        Pattern::Meander => "meander".into(),
        Pattern::Stripes => format!("{block_mm} mm stripes"),
        Pattern::Islands => format!("{block_mm} mm islands"),
    };
    let (hatch_mm, angle_deg) = (strategy.hatch_mm, strategy.angle_deg_in(path.layer));
    format!("{pattern}, {hatch_mm} mm hatch at {angle_deg:.1}°")
}

fn stride(pitch_px: f64) -> usize {
    (LEAST_PITCH_PX / pitch_px).ceil().max(1.0) as usize
}

fn order_colour(share: f64) -> Colour {
    /// The gradient's last yellows are too pale for thin lines.
    const USED_SHARE: f64 = 0.92;
    colour_of(colorous::VIRIDIS, share * USED_SHARE)
}

fn sections(path: &LayerPath, viewport: Viewport) -> Vec<Mark> {
    let shown = Region::union_of(path.regions()).within(&Region::new(&[viewport.shown.ring()]));
    let to_px = |&point: &[f64; 2]| viewport.px_of(point).into();
    let rings = shown.rings().map(|ring| ring.iter().map(to_px).collect());
    let area = Mark::Area {
        rings: rings.collect(),
        colour: SECTION,
    };
    let outlines = viewport.project(path.regions().flat_map(Region::edges));
    vec![area, lines(outlines, OUTLINE, 1.0)]
}

fn hatch_in_order(
    blocks: &[&HatchBlock],
    viewport: Viewport,
    stride: usize,
    width_px: f64,
    with_arrows: bool,
) -> Vec<Mark> {
    let shown = blocks.iter().flat_map(|block| block.iter().step_by(stride));
    let shown: Vec<Segment> = shown.copied().collect();
    let shades = shown.chunks(shown.len().div_ceil(SHADES).max(1));
    let last = shades.len().max(2) - 1;
    let shade = |(index, vectors): (usize, &[Segment])| {
        let mut segments = viewport.project(vectors.iter().copied());
        if with_arrows {
            segments.extend(segments.iter().flat_map(arrow_head).collect::<Vec<_>>());
        }
        lines(segments, order_colour(index as f64 / last as f64), width_px)
    };
    shades.enumerate().map(shade).collect()
}

fn arrow_head(&[start, end]: &Segment) -> [Segment; 2] {
    let back = (start - end).clamp_length_max(6.0);
    [0.6, -0.6].map(|side| [end, end + back + back.perp() * side])
}

/// Each block's place in the scan order, where there is room to write it.
fn block_numbers(blocks: &[&HatchBlock], viewport: Viewport) -> Vec<Mark> {
    let mut taken: Vec<Rect> = Vec::new();
    let mut marks = Vec::new();
    for (number, block) in (1..).zip(blocks).filter(|_| blocks.len() > 1) {
        let [start, end] = block[block.len() / 2].map(|end| viewport.px_of(end));
        let [first, last] = [block[0][0], block[block.len() - 1][1]].map(|end| viewport.px_of(end));
        let (number, at) = (format!("{number}"), start.midpoint(end));
        let half = DVec2::new(text_width_px(&number) / 2.0 + 3.0, 9.0);
        let backing = Rect::of([at - half, at + half]);
        let fits = start.distance(end).min(first.distance(last)) > 2.0 * half.x + 12.0;
        if fits && backing.meets(&viewport.px) && !taken.iter().any(|other| other.meets(&backing)) {
            marks.extend(label(number, backing));
            taken.push(backing);
        }
    }
    marks
}
