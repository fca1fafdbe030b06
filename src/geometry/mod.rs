//! Build files: reading them, placing them on the plate, mending them and cutting them.
//!
//! Whatever a file holds, a cut through it is a set of directed [`Edge`]s that form closed loops,
//! and a point is solid where they wind round it. So overlapping shells unite and cavities stay
//! empty with no polygon arithmetic, and a bitmap can be filled straight from the edges.

mod body;
mod bounds;
mod builder;
mod contours;
mod cutter;
mod lattice;
pub mod limits;
mod memory;
mod mesh;
mod model;
mod outline;
mod placement;
mod read;
mod rect;
mod repair;
mod schedule;
#[cfg(test)]
pub mod shapes;
mod slabs;
pub mod solid;
mod soup;
mod z_index;

pub use body::Body;
pub use bounds::Bounds;
pub use model::Model;
pub use outline::{Edge, Ring, Section, clipped, enclosed_area_mm2, ring_edges};
pub use placement::{Placement, Unit};
pub use rect::{Rect, box_round};
pub use repair::Repair;
pub use schedule::Schedule;

/// A face this near a plane counts as on it: files hold 32-bit numbers, and 0.7 is not one.
fn flat_face_tolerance_mm(z_mm: f64) -> f64 {
    /// Near the plate, where the rounding of a 32-bit number alone would allow next to nothing.
    const LEAST_MM: f64 = 1e-5;
    LEAST_MM + z_mm.abs().min(limits::REACH_MM) * 2.0 * f64::from(f32::EPSILON)
}

/// Where a plane is really put, so that one on a flat face gives the section below that face.
fn just_below_mm(z_mm: f64) -> f64 {
    z_mm - flat_face_tolerance_mm(z_mm)
}
