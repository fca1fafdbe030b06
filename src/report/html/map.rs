//! Which part is which, and where the findings lie: from above and from the front.

use std::ops::{Range, RangeInclusive};

use image::{DynamicImage, GrayImage, Luma, imageops};

use super::chart::{x_axis, y_label};
use super::labels::Labels;
use super::markup::{self, Html, aside, html};
use super::picture::{embedded, rect};
use super::{Report, findings};
use crate::chart::{Viewport, ticks};
use crate::format::counted;
use crate::gauge::Verdict;
use crate::report::pixels::{box_mm, pixels_within};
use crate::report::sample::{self, Slab};
use crate::report::word;

const SIZE: [f64; 2] = [296.0, 236.0];
/// More marks than this would hide the parts.
const MAX_MARKS: usize = 1000;
/// Each mark is grown by this, so that the smallest still shows.
const MARK_MARGIN: f64 = 0.6;
/// The room above the build in the view from the front, as a share of its height.
const HEADROOM: f64 = 0.05;
/// Where a finding's number stands, from its upper right corner.
const NUMBER_OFFSET: [f64; 2] = [11.0, -8.0];

/// The box on a side of something with these bounds in X and Y, and these layers.
type Projection<'a> = &'a dyn Fn([f64; 4], &RangeInclusive<u32>) -> [f64; 4];

/// One side of the build.
struct Side<'a> {
    caption: &'a str,
    /// How much solid lies behind each pixel.
    shadow: DynamicImage,
    /// Left, bottom, right and top of the shadow.
    bounds_mm: [f64; 4],
    window_mm: [f64; 4],
    project: Projection<'a>,
}

pub fn section(report: &Report) -> Html {
    let record = report.record;
    let slabs = match sample::slabs(record, &report.totals) {
        Ok(slabs) if slabs.is_empty() => return Html::default(),
        Ok(slabs) => slabs,
        // The verdicts stand without their pictures, so the report does too.
        Err(error) => {
            return aside(format!("There is no map of the findings: {error:#}."));
        }
    };
    let grid = record.build.grid();
    let own_mm = record.part.as_ref().and_then(|part| part.surroundings_mm());
    let pixels = own_mm.map(|own_mm| pixels_within(&grid, own_mm));
    let pixels = pixels.filter(|ranges| !ranges.iter().any(Range::is_empty));
    let [columns, rows] = pixels.unwrap_or([0..grid.width, 0..grid.height]);
    let [left, near, right, back] = box_mm(&grid, &columns, &rows);
    let (bottom, top) = (slabs[0].span_mm[0], slabs[slabs.len() - 1].span_mm[1]);
    let plan_mm = undistorted([left, near, right, back]);
    let above = Side {
        caption: "From above: X across, Y up, mm",
        shadow: shadow(&slabs, [&columns, &rows], rows.len(), |_, row| row),
        bounds_mm: [left, near, right, back],
        window_mm: plan_mm,
        project: &|bbox_mm, _| bbox_mm,
    };
    let front = Side {
        caption: "From the front: X across, Z up, mm",
        shadow: shadow(&slabs, [&columns, &rows], slabs.len(), |slab, _| {
            slabs.len() - 1 - slab
        }),
        bounds_mm: [left, bottom, right, top],
        window_mm: [
            plan_mm[0],
            bottom,
            plan_mm[2],
            top + (top - bottom) * HEADROOM,
        ],
        project: &|bbox_mm, layers| {
            let [from_mm, to_mm] = record.span_mm(layers);
            [bbox_mm[0], from_mm, bbox_mm[2], to_mm.min(top)]
        },
    };
    let (above, unnamed) = above.draw(report);
    let body = html!(
        r#"<div class="pairs">{}{}</div><p class="aside">What was seen of the design, with the bounds of
each finding: <i class="key missing"></i>missing <i class="key excess"></i>excess. Numbered ones are pictured below.
Also <i class="key surface"></i>a faulty surface and <i class="key unknown"></i>a hole in the frame.{}</p>"#,
        above,
        front.draw(report).0,
        match unnamed {
            0 => String::new(),
            count => format!(
                " Not named: {}, for lack of room or of a stored place.",
                counted(count, "part")
            ),
        }
    );
    html!(
        "<div class=\"together\">{}</div>",
        markup::section("Where the findings lie", body)
    )
}

impl Side<'_> {
    /// Also gives how many parts it could not name.
    fn draw(&self, report: &Report) -> (Html, usize) {
        let viewport = Viewport::new(self.window_mm, SIZE);
        let tracks = report.worst_tracks();
        let mark = |class: &str, bbox_mm: [f64; 4], layers: &RangeInclusive<u32>| {
            let place = rect(viewport, (self.project)(bbox_mm, layers), MARK_MARGIN);
            html!(r#"<rect class="{}" {}/>"#, class, place)
        };
        let marks = tracks.iter().take(MAX_MARKS).rev().map(|track| {
            let class = word(track.peak.largest().kind);
            mark(&class, track.bbox_mm, &track.layers)
        });
        let places = (report.totals.causes.places.iter()).map(|&(layer, kind, bbox_mm)| {
            let is_unknown = kind.verdict() == Verdict::Unknown;
            let class = if is_unknown { "unknown" } else { "surface" };
            mark(class, bbox_mm, &(layer..=layer))
        });
        let mut labels = Labels::new(SIZE);
        let names = report.totals.parts.iter().filter_map(|account| {
            let [x_min, y_min, _, x_max, y_max, _] = account.part.bounds_mm?;
            let [left, bottom, right, top] =
                (self.project)([x_min, y_min, x_max, y_max], &account.part.layers());
            let middle = viewport
                .px_of([left.midpoint(right), bottom.midpoint(top)])
                .to_array();
            let is_shown =
                bottom < top && (0..2).all(|axis| (0.0..=SIZE[axis]).contains(&middle[axis]));
            is_shown.then(|| labels.place("name", &account.part.name, middle, [0.0; 2]))?
        });
        let names = Vec::from_iter(names);
        let numbers = tracks.iter().take(findings::PICTURED).filter_map(|track| {
            let [_, _, right, top] = (self.project)(track.bbox_mm, &track.layers);
            labels.place(
                "number",
                &track.id.to_string(),
                viewport.px_of([right, top]).to_array(),
                NUMBER_OFFSET,
            )
        });
        let numbers = Html::from_iter(numbers);
        let unnamed = report.totals.parts.len() - names.len();
        let figure = html!(
            r#"<figure class="map"><figcaption><b>{0}</b></figcaption><svg viewBox="-36 -4 340 258" role="img" aria-label="{0}">{1}{2}{3}{4}{5}</svg></figure>"#,
            self.caption,
            embedded(viewport, &self.shadow, self.bounds_mm),
            axes(viewport),
            Html::from_iter(places.chain(marks)),
            Html::from_iter(names),
            numbers,
        );
        (figure, unnamed)
    }
}

fn axes(viewport: Viewport) -> Html {
    let [left, bottom, right, top] = viewport.shown.to_box();
    let up = ticks(bottom, top, 4.0).map(|mm| {
        html!(
            r#"<path class="axis" d="M0 {:.1}h-3"/>{}"#,
            viewport.y_px(mm),
            y_label(viewport, mm)
        )
    });
    html!(
        r#"<rect class="axis" width="{}" height="{}"/>{}{}"#,
        SIZE[0],
        SIZE[1],
        x_axis(viewport, ticks(left, right, 4.0)),
        Html::from_iter(up)
    )
}

/// The smallest window of the drawing's shape round `bounds_mm`.
fn undistorted([left, bottom, right, top]: [f64; 4]) -> [f64; 4] {
    let scale = f64::max((right - left) / SIZE[0], (top - bottom) / SIZE[1]);
    let ([x, y], [dx, dy]) = (
        [left.midpoint(right), bottom.midpoint(top)],
        SIZE.map(|side| side * scale / 2.0),
    );
    [x - dx, y - dy, x + dx, y + dy]
}

/// Adds up the solid in some columns and rows. `line_of` puts a slab's row on one of `height` lines.
fn shadow(
    slabs: &[Slab],
    [columns, rows]: [&Range<usize>; 2],
    height: usize,
    line_of: impl Fn(usize, usize) -> usize,
) -> DynamicImage {
    let mut depths = vec![0; columns.len() * height];
    for (index, slab) in slabs.iter().enumerate() {
        for row in rows.clone() {
            let line = &mut depths[line_of(index, row - rows.start) * columns.len()..];
            for run in slab.body.overlapping(row, columns) {
                let [start, end] = [run.columns().start, run.columns().end]
                    .map(|column| column.clamp(columns.start, columns.end) - columns.start);
                line[start..end].iter_mut().for_each(|depth| *depth += 1);
            }
        }
    }
    shade(&depths, columns.len())
}

/// White where there is nothing, and darker with depth, like a radiograph's negative.
fn shade(depths: &[u16], width: usize) -> DynamicImage {
    let deepest = f32::from(depths.iter().copied().max().unwrap_or(0));
    let grey = |x, y| match depths[y as usize * width + x as usize] {
        0 => Luma([255]),
        depth => Luma([(232.0 - 56.0 * f32::from(depth) / deepest) as u8]),
    };
    let image = GrayImage::from_fn(width as u32, (depths.len() / width) as u32, grey);
    let [max_width, max_height] = SIZE.map(|side| 2 * side as u32);
    imageops::resize(
        &image,
        image.width().min(max_width),
        image.height().min(max_height),
        imageops::FilterType::Triangle,
    )
    .into()
}
