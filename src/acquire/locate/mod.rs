//! Finds where a picture lies among samples that also hold other things.
//!
//! Its two ends give a scan's length to a sample or two, and so its lines. The rhythm of its rows
//! gives the lines only roughly, since a slanting wall looks like shear, but tells a picture from
//! what is none.

mod breaks;
mod edge;
mod finder;
mod gate;
pub mod rhythm;

pub use finder::{Finder, Finding, Precedent};
pub use gate::{Bounds, bounds};
