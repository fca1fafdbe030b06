//! Compares a levelled image with its reference, and gives the verdict.
//!
//! ```text
//! compare ─┬─ defects ─ classes ─ sections ─ findings, tracks ─┐
//! surface ─┴─ parts ───────────────────────────────────────────┼─ causes ─ verdict
//! plate, unknown ──────────────────────────────────────────────┘
//! ```

mod absent;
mod baseline;
mod cause;
mod classes;
mod compare;
mod defects;
mod deviation;
mod edges;
mod findings;
mod fixtures;
mod layer;
mod limits;
mod parts;
mod plate;
mod result;
mod rise;
mod sections;
mod specks;
mod surface;
#[cfg(test)]
mod tests;
mod tracks;
mod unknown;
mod verdict;
mod wording;

pub use baseline::Baseline;
pub use cause::{Cause, CauseKind};
pub use compare::stray_px;
pub use deviation::{Deviation, DeviationImage, DeviationMap};
pub use fixtures::Fixtures;
pub use layer::Layer;
pub use limits::Limits;
pub use result::*;
pub use rise::{LayerHeight, PartHeight, RiseHistory};
pub use surface::{SurfaceMap, SurfaceState};
pub use tracks::{LayerSpan, Tracker};
pub use verdict::{Judgement, judge};
