//! The frame around a picture of the bed: a title, axes in millimetres and a colour scale.

use colorous::Gradient;
use glam::DVec2;
use image::{Rgba, RgbaImage};

use super::canvas::text_width_px;
use super::figure::Figure;
use super::mark::{Colour, Mark, lines, text};
use crate::chart::{Step, Viewport};
use crate::geometry::Rect;
use crate::plan::region::Region;

const PAPER: Colour = [255, 255, 255, 255];
pub const INK: Colour = [32, 34, 38, 255];
const LABEL_BACKING: Colour = [255, 255, 255, 225];
const FAINT_INK: Colour = [100, 104, 112, 255];

/// The longer and the least side of the plot.
const PLOT_PX: [f64; 2] = [1100.0, 360.0];
const MARGIN_BEFORE_PX: DVec2 = DVec2::new(84.0, 84.0);
const MARGIN_AFTER_PX: DVec2 = DVec2::new(140.0, 68.0);
/// How far the last line of text lies under the plot.
const FOOTER_PX: f64 = 48.0;

/// What the colours of a plot mean.
pub struct Legend {
    pub title: &'static str,
    pub colour_at: fn(f64) -> Colour,
    /// Each label with its height on the bar, from 0 to 1.
    pub labels: Vec<(f64, String)>,
    /// Lines with colours of their own.
    pub keys: Vec<(&'static str, Colour)>,
}

pub struct Chart {
    pub viewport: Viewport,
}

impl Chart {
    /// A chart that shows `area_mm` at one scale on both axes.
    pub fn of(area_mm: Rect) -> Self {
        let px_per_mm = PLOT_PX[0] / area_mm.size().max_element();
        let size_px = (area_mm.size() * px_per_mm)
            .max(DVec2::splat(PLOT_PX[1]))
            .round();
        let half_mm = size_px / px_per_mm / 2.0;
        let viewport = Viewport {
            shown: Rect::of([area_mm.centre() - half_mm, area_mm.centre() + half_mm]),
            px: Rect::of([MARGIN_BEFORE_PX, MARGIN_BEFORE_PX + size_px]),
        };
        Self { viewport }
    }

    /// A chart that shows `area_mm` with a margin round it.
    pub fn around(area_mm: Rect) -> Self {
        const MARGIN_SHARE: f64 = 0.03;
        let margin_mm = area_mm.size().max_element() * MARGIN_SHARE;
        Self::of(Rect::of([area_mm.min - margin_mm, area_mm.max + margin_mm]))
    }

    /// An image over the whole plot, from the colour at each place on the bed.
    pub fn painted(&self, colour_at: impl Fn(DVec2) -> Colour) -> Mark {
        let (at, size) = (self.viewport.px.min, self.viewport.px.size().as_uvec2());
        let image = RgbaImage::from_fn(size.x, size.y, |x, y| {
            Rgba(colour_at(
                self.viewport
                    .place_of(at + DVec2::new(x.into(), y.into()) + 0.5),
            ))
        });
        Mark::Image { image, at }
    }

    pub fn finish(self, plot: Vec<Mark>, [title, caption]: [String; 2], legend: Legend) -> Figure {
        let plot_px = self.viewport.px;
        let mut size = plot_px.max + MARGIN_AFTER_PX;
        let text_px = text_width_px(&title).max(text_width_px(&caption));
        size.x = size.x.max(plot_px.min.x + text_px + 20.0);
        let page = Rect::of([DVec2::ZERO, size]).ring();
        let window: Vec<_> = plot_px.ring().into_iter().rev().collect();
        let paper = |rings| Mark::Area {
            rings,
            colour: PAPER,
        };
        // The margins are painted over the plot, and so trim it.
        let mut marks = vec![paper(vec![page.clone()])];
        marks.extend(plot);
        marks.push(paper(vec![page, window]));
        marks.push(text(title, DVec2::new(plot_px.min.x, 26.0), 0.0, INK));
        marks.push(text(
            caption,
            DVec2::new(plot_px.min.x, 52.0),
            0.0,
            FAINT_INK,
        ));
        marks.extend(self.axes());
        marks.extend(self.keys(&legend.keys));
        marks.extend(self.colour_bar(legend));
        Figure {
            size_px: size.as_uvec2().into(),
            marks,
        }
    }

    fn axes(&self) -> Vec<Mark> {
        let Viewport { shown: mm, px } = self.viewport;
        let mut segments: Vec<_> = Region::new(&[px.ring()]).edges().collect();
        let mut marks = Vec::new();
        let step = Step::at_least(mm.size().max_element() / 10.0);
        for x_mm in step.ticks(mm.min.x, mm.max.x) {
            let at = self.viewport.px_of(DVec2::new(x_mm, mm.min.y));
            segments.push([at, at + DVec2::Y * 6.0]);
            marks.push(text(step.label(x_mm), at + DVec2::Y * 20.0, 0.5, FAINT_INK));
        }
        for y_mm in step.ticks(mm.min.y, mm.max.y) {
            let at = self.viewport.px_of(DVec2::new(mm.min.x, y_mm));
            segments.push([at, at - DVec2::X * 6.0]);
            marks.push(text(step.label(y_mm), at - DVec2::X * 11.0, 1.0, FAINT_INK));
        }
        let below = DVec2::new(px.min.x, px.max.y + FOOTER_PX);
        marks.push(text("X, Y in mm".into(), below, 0.0, FAINT_INK));
        marks.push(lines(segments, FAINT_INK, 1.0));
        marks
    }

    fn keys(&self, keys: &[(&str, Colour)]) -> Vec<Mark> {
        let mut at = DVec2::new(
            self.viewport.px.min.x + 130.0,
            self.viewport.px.max.y + FOOTER_PX,
        );
        let mut marks = Vec::new();
        for &(label, colour) in keys {
            marks.push(lines(vec![[at, at + DVec2::X * 18.0]], colour, 2.0));
            marks.push(text(label.into(), at + DVec2::X * 26.0, 0.0, FAINT_INK));
            at.x += text_width_px(label) + 50.0;
        }
        marks
    }

    fn colour_bar(&self, legend: Legend) -> Vec<Mark> {
        let plot = self.viewport.px;
        let at = DVec2::new(plot.max.x + 24.0, plot.min.y + 36.0);
        let height = plot.max.y - at.y;
        let colour = |_, row| Rgba((legend.colour_at)(1.0 - f64::from(row) / height));
        let image = RgbaImage::from_fn(22, height as u32, colour);
        let mut marks = vec![
            Mark::Image { image, at },
            text(legend.title.into(), at - DVec2::Y * 28.0, 0.0, INK),
        ];
        marks.extend(legend.labels.into_iter().map(|(share, label)| {
            let at = at + DVec2::new(30.0, (1.0 - share) * height);
            text(label, at, 0.0, FAINT_INK)
        }));
        marks
    }
}

/// Words on a pale ground, to be read over anything.
pub fn label(words: String, backing: Rect) -> [Mark; 2] {
    let ground = Mark::Area {
        rings: vec![backing.ring()],
        colour: LABEL_BACKING,
    };
    [ground, text(words, backing.centre(), 0.5, INK)]
}

pub fn colour_of(gradient: Gradient, share: f64) -> Colour {
    let (red, green, blue) = gradient.eval_continuous(share.clamp(0.0, 1.0)).into_tuple();
    [red, green, blue, u8::MAX]
}

/// The labels of a colour bar that runs from 0 to `top`.
pub fn bar_labels(top: f64, step: Step) -> Vec<(f64, String)> {
    let ticks = step.ticks(0.0, top);
    ticks.map(|tick| (tick / top, step.label(tick))).collect()
}
