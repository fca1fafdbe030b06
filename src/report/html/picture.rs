//! Images and marks placed in millimetres, as SVG.

use image::{DynamicImage, imageops};

use super::markup::{Html, html};
use crate::chart::{Step, Viewport};
use crate::image_file::{Png, decode_png};
use crate::inspector::ImageKind;
use crate::raster::Grid;
use crate::report::Record;
use crate::report::pixels::{box_mm, pixels_within};
use crate::store::{BuildPart, Slot};

/// The side of a close-up in the drawing's units, and the least that it shows.
const SIDE: f64 = 160.0;
const LEAST_WINDOW_PX: f64 = 64.0;
/// More outlines than this would hide the picture.
const MAX_OUTLINES: usize = 12;

/// The attributes of a box, grown by `margin` on each side.
pub fn rect(viewport: Viewport, [left, bottom, right, top]: [f64; 4], margin: f64) -> Html {
    let corner = viewport.px_of([left, top]) - margin;
    let size = viewport.px_of([right, bottom]) + margin - corner;
    html!(
        r#"x="{:.2}" y="{:.2}" width="{:.2}" height="{:.2}""#,
        corner.x,
        corner.y,
        size.x,
        size.y
    )
}

/// An image that covers `bounds_mm`.
pub fn embedded(viewport: Viewport, image: &DynamicImage, bounds_mm: [f64; 4]) -> Html {
    html!(
        r#"<image {} preserveAspectRatio="none" href="{}"/>"#,
        rect(viewport, bounds_mm, 0.0),
        Png::of(image).data_url()
    )
}

/// A square of one layer's images.
pub struct Closeup<'a> {
    record: &'a Record<'a>,
    slot: Slot,
    viewport: Viewport,
}

impl<'a> Closeup<'a> {
    /// Round `bbox_mm` and `times` as wide, kept within the field of view.
    pub fn new(record: &'a Record<'a>, slot: Slot, bbox_mm: [f64; 4], times: f64) -> Self {
        let grid = record.build.grid();
        let longest =
            |[x_min, y_min, x_max, y_max]: [f64; 4]| f64::max(x_max - x_min, y_max - y_min);
        let side_mm = (longest(bbox_mm) * times)
            .max(LEAST_WINDOW_PX * grid.pixel_mm()[0])
            .min(longest(grid.fov_mm));
        let [left, bottom] = [0, 1].map(|axis| {
            let centred_mm = bbox_mm[axis].midpoint(bbox_mm[axis + 2]) - side_mm / 2.0;
            centred_mm
                .min(grid.fov_mm[axis + 2] - side_mm)
                .max(grid.fov_mm[axis])
        });
        let viewport = Viewport::new([left, bottom, left + side_mm, bottom + side_mm], [SIDE; 2]);
        Self {
            record,
            slot,
            viewport,
        }
    }

    /// Of a part and its surroundings.
    pub fn of_part(record: &'a Record<'a>, slot: Slot, part: &BuildPart) -> Self {
        let window_mm = part.surroundings_mm().unwrap_or(record.build.fov_mm);
        Self::new(record, slot, window_mm, 1.0)
    }

    pub fn draw(&self, kind: ImageKind, outlines_mm: &[[f64; 4]]) -> Html {
        self.draw_as(kind, outlines_mm, |image| image)
    }

    /// The same for an image that must be coloured first.
    pub fn draw_as(
        &self,
        kind: ImageKind,
        outlines_mm: &[[f64; 4]],
        colour: impl Fn(DynamicImage) -> DynamicImage,
    ) -> Html {
        let outline = |&bbox_mm| {
            html!(
                r#"<rect class="outline" {}/>"#,
                rect(self.viewport, bbox_mm, 5.0)
            )
        };
        let content = match self.read(kind) {
            Ok(Some(image)) => html!(
                "{}{}{}",
                self.crop(&colour(image)),
                Html::from_iter(outlines_mm.iter().take(MAX_OUTLINES).map(outline)),
                self.scale_bar()
            ),
            // The verdicts stand without their pictures, so the report does too.
            absent => {
                let why = absent.map_or("the image is damaged", |_| "the image was not kept");
                html!(r#"<text class="middle" x="50%" y="50%">{}</text>"#, why)
            }
        };
        html!(
            r#"<svg viewBox="0 0 {0} {0}" role="img" aria-label="{1}">{2}</svg>"#,
            SIDE,
            kind.file_name(),
            content
        )
    }

    /// What the close-up shows of an image, at no more than twice the drawing's size.
    fn crop(&self, image: &DynamicImage) -> Html {
        let grid = &Grid {
            width: image.width() as usize,
            height: image.height() as usize,
            ..self.record.build.grid()
        };
        let [columns, rows] = pixels_within(grid, self.viewport.shown.to_box());
        if columns.is_empty() || rows.is_empty() {
            return Html::default();
        }
        let [x, y, width, height] =
            [columns.start, rows.start, columns.len(), rows.len()].map(|px| px as u32);
        let mut crop = image.crop_imm(x, y, width, height);
        let max_side = 2 * SIDE as u32;
        if width.max(height) > max_side {
            crop = crop.resize(max_side, max_side, imageops::FilterType::Triangle);
        }
        embedded(self.viewport, &crop, box_mm(grid, &columns, &rows))
    }

    fn scale_bar(&self) -> Html {
        let bar_mm = Step::at_most(self.viewport.shown.size().x / 3.0).size();
        let bar_px = bar_mm * self.viewport.px_per_unit();
        html!(
            r#"<g class="scale" transform="translate(0 {})"><rect y="-14" width="{:.1}" height="14"/><path d="M5-7h{:.1}"/><text x="{:.1}" y="-4">{} mm</text></g>"#,
            SIDE,
            bar_px + 44.0,
            bar_px,
            bar_px + 9.0,
            bar_mm
        )
    }

    fn read(&self, kind: ImageKind) -> anyhow::Result<Option<DynamicImage>> {
        let png = self.record.store.image(self.slot, kind)?;
        png.as_deref().map(decode_png).transpose()
    }
}
