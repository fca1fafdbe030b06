//! Turns a frame into a binary image on the reference's grid.
//!
//! ```text
//! condition ─ median ─ register ─ levels ─ level ─ marks ─ threshold
//! ```
//!
//! An imager runs these in order for each field, and [`Mosaic`] joins the fields.
//! [`Chain`] is the papers' shorter way.

mod baseline;
mod condition;
pub mod detectors;
mod doubt;
mod equalise;
mod expected;
mod filter;
mod fringe;
mod imager;
mod level;
mod levels;
mod marks;
mod median;
mod mosaic;
mod papers;
mod probe;
pub mod rectify;
mod register;
mod scene;
pub mod stats;
mod threshold;
mod view;

pub use equalise::equalised;
pub use expected::{Class, Expected};
use imager::Imager;
pub use imager::Memory;
pub use mosaic::Mosaic;

pub use papers::Chain;
pub use view::{
    FieldResult, FieldView, Grey, SensorNoise, Signal, Transform, View, levelled_value, melt_share,
};
