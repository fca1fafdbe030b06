//! Height from the images of three or more detectors, by photometric stereo.
//!
//! ```text
//! frame ─ cells ─ flat field ─ slopes ─ integrate ─┬─ islands ─ bowl ─┬─ relief
//!                                                  └─ powder ─────────┘
//! ```

mod bowl;
mod cells;
mod detectors;
mod flat_field;
mod ground;
mod integrate;
mod island;
mod levels;
mod relief;
mod robust;
mod surveyor;
mod topography;

pub use cells::{FieldCells, cell_grid};
pub use detectors::Detectors;
pub use flat_field::{FlatField, MAX_DEGREE, polynomial_terms};
pub use levels::{height_of, level_of};
pub use relief::{Reference, Relief, Rise, UM_PER_MM};
pub use surveyor::Surveyor;
pub use topography::topography;
