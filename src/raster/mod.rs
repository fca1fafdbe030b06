//! The picture types that every stage shares: the pixel grid, frames, runs and bitmaps.

mod bitmap;
mod bits;
mod blocks;
mod boxes;
mod detectors;
mod frame;
mod grid;
mod inset;
mod mask;
mod morphology;
mod outline;
mod plane;
mod prefetch;
mod regions;
mod rough;
mod runs;

pub use bitmap::{Bitmap, nearest_pixel};
pub use blocks::BlockGrid;
pub use boxes::{BoxSums, sum_of_first};
pub use frame::{Frame, Gray16};
pub use grid::{Grid, GridError};
pub use inset::Inset;
pub use mask::Mask;
pub use outline::EdgePoint;
pub use plane::{Plane, add_scaled, mix, neighbours};
pub use prefetch::{LINE_PX, prefetch};
pub use regions::{Bounds, Region, Span, numbered_regions, regions};
pub use rough::Rough;
pub use runs::{Run, Runs};
