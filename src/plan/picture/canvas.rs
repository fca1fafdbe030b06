//! Paints marks into pixels: lines are anti-aliased by each pixel's distance from them.
//!
//! imageproc's lines and polygons end on whole pixels, which would turn an even hatch into an uneven
//! one. Its polygons also have no holes, and its text needs a font file.

use glam::{DVec2, Vec2Swizzles};
use image::{Pixel, Rgba, RgbaImage};
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::mark::Colour;
use crate::plan::fill::Lines;
use crate::plan::region::{Ring, Segment, distance_to};

const TEXT_HEIGHT: RasterHeight = RasterHeight::Size20;
const LETTER_WIDTH_PX: usize = get_raster_width(FontWeight::Regular, TEXT_HEIGHT);

/// An image that starts transparent. A pixel's centre is half a pixel from its whole coordinates.
pub struct Canvas(RgbaImage);

impl Canvas {
    pub fn new([width, height]: [u32; 2]) -> Self {
        Self(RgbaImage::new(width, height))
    }

    pub fn into_image(self) -> RgbaImage {
        self.0
    }

    pub fn line(&mut self, segment: Segment, width_px: f64, colour: Colour) {
        let reach_px = width_px / 2.0 + 0.5;
        let extent = (segment[1] - segment[0]).abs();
        // Walk along the longer axis, with the axes swapped if that is Y.
        let is_steep = extent.y > extent.x;
        let turned = |point: DVec2| if is_steep { point.yx() } else { point };
        let [a, b] = segment.map(turned);
        let limit = turned(DVec2::new(self.0.width().into(), self.0.height().into()));
        let slope = if a.x == b.x {
            0.0
        } else {
            (b.y - a.y) / (b.x - a.x)
        };
        let pixels = |low: f64, high: f64, limit: f64| low as u32..high.min(limit).ceil() as u32;
        for x in pixels(a.x.min(b.x) - reach_px, a.x.max(b.x) + reach_px, limit.x) {
            let middle = a.y + (f64::from(x) + 0.5 - a.x) * slope;
            for y in pixels(middle - 1.5 * reach_px, middle + 1.5 * reach_px, limit.y) {
                let pixel = DVec2::new(x.into(), y.into());
                let cover = reach_px - distance_to(pixel + 0.5, [a, b]);
                self.blend(turned(pixel), colour, cover.min(width_px));
            }
        }
    }

    pub fn area(&mut self, rings: &[Ring], colour: Colour) {
        let rows = Lines {
            direction: DVec2::X,
            spacing_mm: 1.0,
            phase: 0.5,
        };
        for span in rows.spans(rings) {
            for x in span.start_mm.round() as u32..span.end_mm.round() as u32 {
                self.blend(DVec2::new(x.into(), span.line.into()), colour, 1.0);
            }
        }
    }

    /// `start` is at the text's left end, halfway up. A letter that the font lacks becomes `?`.
    pub fn text(&mut self, text: &str, start: DVec2, colour: Colour) {
        let corner = (start - DVec2::Y * TEXT_HEIGHT.val() as f64 / 2.0).round();
        let raster = |letter| get_raster(letter, FontWeight::Regular, TEXT_HEIGHT);
        let glyphs = text.chars().filter_map(|c| raster(c).or(raster('?')));
        for (index, glyph) in glyphs.enumerate() {
            for (y, row) in glyph.rows().enumerate() {
                for (x, &ink) in row.iter().enumerate() {
                    let offset = DVec2::new((index * LETTER_WIDTH_PX + x) as f64, y as f64);
                    self.blend(corner + offset, colour, f64::from(ink) / 255.0);
                }
            }
        }
    }

    pub fn image(&mut self, image: &RgbaImage, at: DVec2) {
        image::imageops::overlay(&mut self.0, image, at.x as i64, at.y as i64);
    }

    fn blend(&mut self, pixel: DVec2, mut colour: Colour, cover: f64) {
        if cover <= 0.0 || pixel.min_element() < 0.0 {
            return;
        }
        if let Some(under) = self.0.get_pixel_mut_checked(pixel.x as u32, pixel.y as u32) {
            colour[3] = (f64::from(colour[3]) * cover.min(1.0)).round() as u8;
            // Blending rounds down, and would wear an opaque pixel thin.
            let opacity = under[3];
            under.blend(&Rgba(colour));
            under[3] = under[3].max(opacity);
        }
    }
}

pub fn text_width_px(text: &str) -> f64 {
    (text.chars().count() * LETTER_WIDTH_PX) as f64
}

#[cfg(test)]
mod tests {
    use imageproc::drawing::draw_line_segment_mut;

    use super::*;

    #[test]
    fn a_line_between_pixel_centres_agrees_with_imageproc() {
        let black = [0, 0, 0, 255];
        for (x, y) in [(17.0, 3.0), (2.0, 18.0), (14.0, 15.0)] {
            let mut ours = Canvas::new([20, 20]);
            ours.line([DVec2::new(2.5, 3.5), DVec2::new(x, y) + 0.5], 1.0, black);
            let mut theirs = RgbaImage::new(20, 20);
            draw_line_segment_mut(&mut theirs, (2.0, 3.0), (x as f32, y as f32), Rgba(black));
            let mut pairs = ours.0.pixels().zip(theirs.pixels());
            assert!(pairs.all(|(ours, theirs)| (ours[3] > 127) == (theirs[3] > 127)));
        }
    }
}
