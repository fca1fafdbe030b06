//! Compares a binary image with its reference, and gives the verdict.
//!
//! ```text
//! compare ─ defects ─ classes ─ tracks ─ verdict
//! ```

mod absent;
mod classes;
mod compare;
mod defects;
mod deviation;
mod edges;
mod limits;
mod pores;
mod result;
mod specks;
mod tracks;
mod unseen;
mod verdict;
mod wording;

pub use compare::{Layer, stray_px};
pub use deviation::{Deviation, DeviationImage, DeviationMap};
pub use limits::Limits;
pub use result::*;
pub use tracks::{Height, Tracker};
pub use verdict::{Judgement, judge};
