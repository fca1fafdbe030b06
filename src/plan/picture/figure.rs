//! A drawing as a list of marks, which can be written as SVG or painted into pixels.

use std::fmt::Write as _;

use glam::DVec2;

use super::canvas::{self, Canvas};
use super::mark::{Mark, hex};
use crate::image_file::{Packing, Png};

pub struct Figure {
    pub size_px: [u32; 2],
    /// From the back to the front.
    pub marks: Vec<Mark>,
}

impl Figure {
    pub fn png(&self) -> Vec<u8> {
        let mut canvas = Canvas::new(self.size_px);
        for mark in &self.marks {
            match mark {
                Mark::Lines {
                    segments,
                    colour,
                    width_px,
                } => segments
                    .iter()
                    .for_each(|&s| canvas.line(s, *width_px, *colour)),
                Mark::Area { rings, colour } => canvas.area(rings, *colour),
                Mark::Text {
                    text,
                    at,
                    anchor,
                    colour,
                } => canvas.text(text, text_start(text, *at, *anchor), *colour),
                Mark::Image { image, at } => canvas.image(image, *at),
            }
        }
        Png::rgba(&canvas.into_image()).encode(Packing::Noisy)
    }

    pub fn svg(&self) -> String {
        let [width, height] = self.size_px;
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"monospace\" font-size=\"15\" stroke-linecap=\"round\">\n"
        );
        svg.extend(self.marks.iter().map(svg_element));
        svg + "</svg>\n"
    }
}

fn text_start(text: &str, at: DVec2, anchor: f64) -> DVec2 {
    at - DVec2::X * anchor * canvas::text_width_px(text)
}

fn svg_element(mark: &Mark) -> String {
    match mark {
        Mark::Lines {
            segments,
            colour,
            width_px,
        } => {
            let data = path_data(segments.iter().map(|segment| segment.iter().copied()));
            let stroke = format!("stroke=\"{}\" stroke-width=\"{width_px:.3}\"", hex(*colour));
            format!("<path fill=\"none\" {stroke} d=\"{data}\"/>\n")
        }
        Mark::Area { rings, colour } => {
            let data = path_data(rings.iter().map(|ring| ring.iter().map(|&p| p.into())));
            format!("<path fill=\"{}\" d=\"{data}\"/>\n", hex(*colour))
        }
        Mark::Text {
            text,
            at,
            anchor,
            colour,
        } => {
            let DVec2 { x, y } = text_start(text, *at, *anchor) + DVec2::Y * 5.0;
            let text = text.replace(char::is_control, " ");
            let (text, fill) = (quick_xml::escape::escape(&text), hex(*colour));
            format!("<text x=\"{x:.1}\" y=\"{y:.1}\" fill=\"{fill}\">{text}</text>\n")
        }
        Mark::Image { image, at } => {
            let url = Png::rgba(image).data_url();
            let (DVec2 { x, y }, (width, height)) = (at, image.dimensions());
            format!(
                "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
                 href=\"{url}\"/>\n"
            )
        }
    }
}

fn path_data(lines: impl Iterator<Item = impl Iterator<Item = DVec2>>) -> String {
    let mut data = String::new();
    for (index, DVec2 { x, y }) in lines.flat_map(Iterator::enumerate) {
        let command = if index == 0 { 'M' } else { 'L' };
        write!(data, "{command}{x:.2} {y:.2}").expect("a string takes any text");
    }
    data
}
