//! Compares a binary image with its reference, and gives the verdict.

mod deviation;
mod result;

pub use deviation::{Deviation, DeviationImage};
pub use result::*;
