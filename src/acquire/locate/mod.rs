//! Finds where a picture lies among samples that also hold other things.
//!
//! The picture's two ends give its length to a sample or two, and so the length of its lines. The
//! rhythm of its rows gives that only roughly, since a slanting wall looks like a wrong line length.
//! But the rhythm is what tells a picture from any other signal.

mod breaks;
mod edge;
mod finder;
mod gate;
pub mod rhythm;

pub use finder::{Finder, Located, Precedent};
pub use gate::{Bounds, bounds};
