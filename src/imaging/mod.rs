//! Turns a frame into a binary image on the reference's grid.

pub mod detectors;
mod equalise;
mod file;
mod median;
mod papers;
pub mod rectify;
mod threshold;

pub use file::read_frame;
pub use median::median;
pub use papers::Chain;
