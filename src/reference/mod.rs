//! What each layer should look like.

mod bitmaps;
mod fill;
mod masks;
mod overlaps;
mod stack;
#[cfg(test)]
mod tests;
mod top;
mod warnings;

use std::sync::Arc;

pub use crate::image_file::SUPPORT_GREY;
pub use fill::Fill;
pub use masks::Masks;
pub use overlaps::overlap_warnings;
pub use stack::Stack;
pub use top::top_surface;

use crate::config::Role;
use crate::geometry::Edge;
use crate::raster::Runs;

/// An index into the build's parts, in the order of the configuration.
pub type PartId = u16;

/// One layer as designed. Each solid pixel is labelled with its part.
pub type ReferenceLayer = Runs<PartId>;

/// What the gauge needs to know of a part.
#[derive(Clone, Debug, PartialEq)]
pub struct PartInfo {
    pub name: String,
    pub role: Role,
}

/// An edge of a section.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    /// The part of the configuration whose file it is from.
    pub part: PartId,
    /// False for a support's.
    pub is_judged: bool,
    pub edge: Edge,
}

/// The design that frames are judged against.
pub trait Design: Send + Sync {
    fn parts(&self) -> &[PartInfo];
    /// The number of the last layer that has anything solid.
    fn layer_count(&self) -> u32;
    /// The height of a layer's top. Layer 0 is the plate.
    fn top_mm(&self, layer: u32) -> f64;
    /// Empty past the last layer. An error if the layer cannot be sliced.
    fn layer(&self, layer: u32) -> anyhow::Result<Arc<ReferenceLayer>>;
    /// The section at any height, in view or not. A design that is only pixels has none.
    fn outline(&self, _z_mm: f64) -> anyhow::Result<Vec<Cut>> {
        Ok(Vec::new())
    }
    /// The height of the lowest point of a part of the configuration.
    fn bottom_mm(&self, _part: PartId) -> f64 {
        0.0
    }
}
