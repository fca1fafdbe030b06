//! The picture types that every stage shares: the pixel grid, frames, and images held as runs.

mod frame;
mod grid;
mod mask;
mod runs;

pub use frame::{Frame, Gray16};
pub use grid::Grid;
pub use mask::Mask;
pub use runs::{Run, Runs, RunsBuilder};
