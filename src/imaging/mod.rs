//! Turns a frame into a binary image on the reference's grid.
//!
//! ```text
//! condition ─ median ─ register ─ levels ─ flat field ─ marks ─ threshold
//! ```
//!
//! An imager runs these in order for each field, and [`Mosaic`] joins the fields.
//! [`Chain`] is the papers' shorter way.

mod baseline;
mod condition;
pub mod detectors;
mod equalise;
mod expected;
mod filter;
mod flat_field;
mod fringe;
mod imager;
mod levels;
mod marks;
mod median;
mod mosaic;
mod observed;
mod papers;
mod probe;
mod pyramid;
pub mod rectify;
mod register;
mod signal_fault;
pub mod stats;
mod threshold;
mod unfiltered;
mod warp;

pub use equalise::equalised;
pub use expected::{Class, Expected};
use imager::Imager;
pub use imager::Memory;
pub use mosaic::Mosaic;

pub use observed::{
    FieldResult, Grey, Observed, ObservedField, SensorNoise, Signal, Transform, levelled_value,
    melt_share,
};
pub use papers::Chain;
