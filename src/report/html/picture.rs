//! Images and marks placed in millimetres, as SVG.

use image::{DynamicImage, imageops};

use super::markup::{Html, html};
use super::words::round_below;
use crate::image_file::Png;
use crate::inspector::ImageKind;
use crate::raster::Grid;
use crate::report::volume::{corner_mm, pixels_within};
use crate::report::{Record, tidy};
use crate::store::Slot;

/// The side of a close-up in the drawing's units, and the least that it shows.
const SIDE: f64 = 160.0;
const LEAST_WINDOW_PX: f64 = 64.0;
/// More outlines than this would hide the picture.
const MAX_OUTLINES: usize = 12;

/// A window on a plane, drawn at `size` with its second axis upwards.
#[derive(Clone, Copy)]
pub struct Viewport {
    /// Left, bottom, right and top.
    pub window_mm: [f64; 4],
    pub size: [f64; 2],
}

impl Viewport {
    pub fn place(&self, [across_mm, up_mm]: [f64; 2]) -> [f64; 2] {
        let [left, bottom, right, top] = self.window_mm;
        [
            (across_mm - left) / (right - left) * self.size[0],
            (top - up_mm) / (top - bottom) * self.size[1],
        ]
    }

    /// The attributes of a box, grown by `margin` on each side.
    pub fn frame(&self, [left, bottom, right, top]: [f64; 4], margin: f64) -> Html {
        let ([x, y], [x_end, y_end]) = (self.place([left, top]), self.place([right, bottom]));
        html!(
            r#"x="{:.2}" y="{:.2}" width="{:.2}" height="{:.2}""#,
            x - margin,
            y - margin,
            x_end - x + 2.0 * margin,
            y_end - y + 2.0 * margin
        )
    }

    /// An image that covers `bounds_mm`, embedded.
    pub fn image(&self, image: &DynamicImage, bounds_mm: [f64; 4]) -> Html {
        html!(
            r#"<image {} preserveAspectRatio="none" href="{}"/>"#,
            self.frame(bounds_mm, 0.0),
            Png::of(image).data_url()
        )
    }

    /// What the window shows of an image on `grid`, at no more than twice the view's size.
    fn crop(&self, image: &DynamicImage, grid: &Grid) -> Html {
        let [columns, rows] = pixels_within(grid, self.window_mm);
        if columns.is_empty() || rows.is_empty() {
            return Html::default();
        }
        let [x, y, width, height] =
            [columns.start, rows.start, columns.len(), rows.len()].map(|px| px as u32);
        let mut crop = image.crop_imm(x, y, width, height);
        let [max_width, max_height] = self.size.map(|side| 2 * side as u32);
        if width > max_width || height > max_height {
            crop = crop.resize(max_width, max_height, imageops::FilterType::Triangle);
        }
        let [left, top] = corner_mm(grid, columns.start, rows.start);
        let [right, bottom] = corner_mm(grid, columns.end, rows.end);
        self.image(&crop, [left, bottom, right, top])
    }

    fn scale_bar(&self) -> Html {
        let width_mm = self.window_mm[2] - self.window_mm[0];
        let bar_mm = round_below(width_mm / 3.0);
        html!(
            r#"<g class="scale" transform="translate(0 {})"><rect y="-14" width="{:.1}" height="14"/><path d="M5-7h{:.1}"/><text x="{:.1}" y="-4">{} mm</text></g>"#,
            self.size[1],
            bar_mm / width_mm * self.size[0] + 44.0,
            bar_mm / width_mm * self.size[0],
            bar_mm / width_mm * self.size[0] + 9.0,
            tidy(bar_mm)
        )
    }
}

/// A square of one layer's images.
pub struct Closeup<'a> {
    record: &'a Record<'a>,
    slot: Slot,
    view: Viewport,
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
        let view = Viewport {
            window_mm: [left, bottom, left + side_mm, bottom + side_mm],
            size: [SIDE; 2],
        };
        Self { record, slot, view }
    }

    pub fn draw(&self, kind: ImageKind, outlines_mm: &[[f64; 4]]) -> Html {
        let outline = |&bbox_mm| {
            html!(
                r#"<rect class="outline" {}/>"#,
                self.view.frame(bbox_mm, 5.0)
            )
        };
        let content = match self.read(kind) {
            Ok(Some(image)) => html!(
                "{}{}{}",
                self.view.crop(&image, &self.record.build.grid()),
                Html::from_iter(outlines_mm.iter().take(MAX_OUTLINES).map(outline)),
                self.view.scale_bar()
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

    fn read(&self, kind: ImageKind) -> anyhow::Result<Option<DynamicImage>> {
        let Some(png) = self.record.store.image(self.slot, kind)? else {
            return Ok(None);
        };
        let mut reader =
            image::ImageReader::with_format(std::io::Cursor::new(png), image::ImageFormat::Png);
        reader.no_limits();
        Ok(Some(reader.decode()?))
    }
}
