//! Charts of the plate, paths, exposure and heights, and overlays for the operator's page.

mod canvas;
mod chart;
mod figure;
mod heat_map;
mod height_map;
mod mark;
mod plate;
mod preview;

pub use figure::Figure;
pub use heat_map::{exposure_overlay, heat_colour, heat_map, heat_scale_j_mm2};
pub use height_map::height_map;
pub use mark::hex;
pub use plate::plate;
pub use preview::{OVERLAY_LEGEND, path_overlay, preview};

use super::path::LayerPath;

fn title(subject: &str, path: &LayerPath) -> String {
    format!("{subject} of layer {}, Z = {} mm", path.layer, path.top_mm)
}
