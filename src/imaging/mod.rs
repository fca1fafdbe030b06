//! Turns a frame into a binary image on the reference's grid.

pub mod detectors;
pub mod rectify;
