//! Planning a build: layer schedules, beam and tool paths, exposure, build time and repairs.
//!
//! ```text
//! job ─ region ─ fill ─ path ─┬─ output (Common Layer Interface, Open Beam Path, G-code)
//!  └─ profile ─ adaptive      ├─ exposure ─ picture
//!                             └─ estimate ─ forecast
//! ```
//!
//! Nothing here commands a machine, and the monitor's core does not depend on it.

mod adaptive;
mod estimate;
mod exposure;
mod fill;
mod forecast;
mod job;
mod limits;
pub mod output;
mod path;
pub mod picture;
mod plate;
mod print;
mod profile;
mod region;
mod repair;
mod settings;

pub use adaptive::{Stacks, Tangents};
pub use estimate::Estimate;
pub use exposure::{ExposureMap, exposure_points};
pub use forecast::{Remaining, Sighting, planned_layer_times_s};
pub use job::Job;
pub use path::{LayerPath, Totals};
pub use plate::Plate;
pub use print::{Print, Raft};
pub use repair::{Repair, RepairFormat};
pub use settings::{Settings, Strategy};
