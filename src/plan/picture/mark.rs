//! The things that a drawing is made of.

use glam::DVec2;
use image::RgbaImage;

use crate::format;
use crate::plan::region::{Ring, Segment};

/// Red, green, blue and opacity.
pub type Colour = [u8; 4];

/// Something drawn. Places are in pixels from the top left corner.
pub enum Mark {
    Lines {
        segments: Vec<Segment>,
        colour: Colour,
        width_px: f64,
    },
    Area {
        rings: Vec<Ring>,
        colour: Colour,
    },
    /// `anchor` is the share of the text that lies left of `at`, which is halfway up it.
    Text {
        text: String,
        at: DVec2,
        anchor: f64,
        colour: Colour,
    },
    Image {
        image: RgbaImage,
        at: DVec2,
    },
}

pub fn lines(segments: Vec<Segment>, colour: Colour, width_px: f64) -> Mark {
    Mark::Lines {
        segments,
        colour,
        width_px,
    }
}

pub fn text(text: String, at: DVec2, anchor: f64, colour: Colour) -> Mark {
    Mark::Text {
        text,
        at,
        anchor,
        colour,
    }
}

/// A colour as CSS writes it, without its opacity if that is full.
pub fn hex(colour: Colour) -> String {
    let channels = if colour[3] == u8::MAX { 3 } else { 4 };
    format!("#{}", format::hex(&colour[..channels]))
}
