//! Height from several detectors.

mod topography;
