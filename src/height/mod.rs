//! Height from the images of three or more detectors, by photometric stereo.
//!
//! ```text
//! signals ─ flat field ─ slopes ─ integrate ─ heights
//! ```

mod detectors;
mod flat_field;
mod integrate;
mod robust;
mod topography;

pub use detectors::Detectors;
pub use flat_field::MAX_DEGREE;
pub use topography::topography;
