//! Turns a frame into a binary image on the reference's grid.
//!
//! ```text
//! condition ─ median ─ register ─ levels ─ level ─ marks ─ threshold
//! ```
//!
//! [`Imager`] runs these in order. [`Chain`] is the papers' shorter way.

mod baseline;
mod condition;
pub mod detectors;
mod doubt;
mod equalise;
mod expected;
mod filter;
mod imager;
mod level;
mod levels;
mod marks;
mod median;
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
pub use imager::{Imager, Memory};

pub use papers::Chain;
pub use view::{Grey, SensorNoise, Signal, Transform, View, levelled_value, melt_share};
