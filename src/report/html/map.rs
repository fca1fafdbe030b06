//! Where the findings lie: the build from above and from the front.

use image::{DynamicImage, GrayImage, Luma, imageops};

use super::markup::{self, Html, aside, html};
use super::picture::View;
use super::words::ticks;
use super::{Report, findings};
use crate::gauge::Track;
use crate::report::sample::{self, Slab};
use crate::report::word;

const SIZE: [f64; 2] = [296.0, 236.0];
/// More marks than this would hide the parts.
const MAX_MARKS: usize = 1000;

/// One side of the build.
struct Side<'a> {
    caption: &'a str,
    /// How much solid lies behind each pixel.
    shadow: DynamicImage,
    /// Left, bottom, right and top of the shadow.
    bounds_mm: [f64; 4],
    window_mm: [f64; 4],
    box_of: &'a dyn Fn(&Track) -> [f64; 4],
}

pub fn section(report: &Report) -> anyhow::Result<Html> {
    let record = report.record;
    let slabs = match sample::slabs(record, &report.ledger) {
        Ok(slabs) if slabs.is_empty() => return Ok(Html::default()),
        Ok(slabs) => slabs,
        // The verdicts stand without their pictures, so the report does too.
        Err(error) => {
            return Ok(aside(format!(
                "There is no map of the findings: {error:#}."
            )));
        }
    };
    let fov_mm @ [x_min, _, x_max, _] = record.build.fov_mm;
    let front_mm = [
        x_min,
        slabs[0].span_mm[0],
        x_max,
        slabs[slabs.len() - 1].span_mm[1],
    ];
    let plan_mm = undistorted(fov_mm);
    let above = Side {
        caption: "From above: X across, Y up, mm",
        shadow: shadow_from_above(&slabs, record.build.size_px),
        bounds_mm: fov_mm,
        window_mm: plan_mm,
        box_of: &|track| track.bbox_mm,
    };
    let front = Side {
        caption: "From the front: X across, Z up, mm",
        shadow: shadow_from_front(&slabs, record.build.size_px[0]),
        bounds_mm: front_mm,
        window_mm: [
            plan_mm[0],
            front_mm[1],
            plan_mm[2],
            front_mm[3] + (front_mm[3] - front_mm[1]) * 0.05,
        ],
        box_of: &|track| {
            let [bottom, top] = record.span_mm(&(track.first_layer..=track.last_layer));
            [track.bbox_mm[0], bottom, track.bbox_mm[2], top]
        },
    };
    let body = html!(
        r#"<div class="pairs">{}{}</div><p class="aside">The parts as far as they were seen, with the bounds of
each finding: <i class="key missing"></i>missing <i class="key excess"></i>excess. Numbered ones are pictured below.</p>"#,
        above.draw(&report.tracks)?,
        front.draw(&report.tracks)?
    );
    Ok(html!(
        "<div class=\"together\">{}</div>",
        markup::section("Where the findings lie", body)
    ))
}

impl Side<'_> {
    fn draw(&self, tracks: &[Track]) -> anyhow::Result<Html> {
        let view = View {
            window_mm: self.window_mm,
            size: SIZE,
        };
        let marks = tracks.iter().take(MAX_MARKS).rev().map(|track| {
            html!(
                r#"<rect class="{}" {}/>"#,
                word(track.kind),
                view.frame((self.box_of)(track), 0.6)
            )
        });
        Ok(html!(
            r#"<figure class="map"><figcaption><b>{0}</b></figcaption><svg viewBox="-36 -4 340 258" role="img" aria-label="{0}">{1}{2}{3}{4}</svg></figure>"#,
            self.caption,
            view.image(&self.shadow, self.bounds_mm)?,
            axes(view),
            Html::from_iter(marks),
            self.numbers(view, tracks),
        ))
    }

    /// Each number stands at its finding's upper right, or as far beside that as it must to be read.
    fn numbers(&self, view: View, tracks: &[Track]) -> Html {
        let mut taken: Vec<[f64; 2]> = Vec::new();
        let number = |track: &Track| {
            let [_, _, right, top] = (self.box_of)(track);
            let [x, y] = view.place([right, top]);
            let is_free = |[x, y]: &[f64; 2]| {
                taken
                    .iter()
                    .all(|other| (other[0] - x).abs() > 22.0 || (other[1] - y).abs() > 12.0)
            };
            let mut spots = (0..).map(|step| {
                [
                    (x + 13.0).min(SIZE[0] - 10.0),
                    (y - 9.0).max(7.0) + f64::from(step) * 6.5,
                ]
            });
            let spot = spots.find(is_free).unwrap_or([x, y]);
            taken.push(spot);
            html!(
                r#"<g class="number"><path d="M{0:.1} {1:.1}L{2:.1} {3:.1}"/><text class="middle" x="{2:.1}" y="{3:.1}" dy="3">{4}</text></g>"#,
                x,
                y,
                spot[0],
                spot[1],
                track.id
            )
        };
        tracks.iter().take(findings::PICTURED).map(number).collect()
    }
}

fn axes(view: View) -> Html {
    let ([left, bottom, right, top], [width, height]) = (view.window_mm, view.size);
    let across = ticks([left, right], 4.0).map(|mm| {
        html!(
            r#"<path class="axis" d="M{0:.1} {1}v3"/><text class="middle" x="{0:.1}" y="{1}" dy="13">{2}</text>"#,
            view.place([mm, 0.0])[0], height, mm
        )
    });
    let up = ticks([bottom, top], 4.0).map(|mm| {
        html!(
            r#"<path class="axis" d="M0 {0:.1}h-3"/><text class="end" x="-5" y="{0:.1}" dy="3">{1}</text>"#,
            view.place([0.0, mm])[1], mm
        )
    });
    html!(
        r#"<rect class="axis" width="{}" height="{}"/>{}"#,
        width,
        height,
        Html::from_iter(across.chain(up))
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

fn shadow_from_above(slabs: &[Slab], [width, height]: [usize; 2]) -> DynamicImage {
    let mut depths = vec![0; width * height];
    for (row, run) in slabs.iter().flat_map(|slab| slab.body.iter()) {
        depths[row * width..][run.columns()]
            .iter_mut()
            .for_each(|depth| *depth += 1);
    }
    shade(&depths, width)
}

fn shadow_from_front(slabs: &[Slab], width: usize) -> DynamicImage {
    let mut depths = vec![0; width * slabs.len()];
    for (slab, depths) in slabs.iter().rev().zip(depths.chunks_mut(width)) {
        for (_, run) in slab.body.iter() {
            depths[run.columns()]
                .iter_mut()
                .for_each(|depth| *depth += 1);
        }
    }
    shade(&depths, width)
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
