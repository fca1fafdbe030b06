//! Bytes to frames: the serial link, loss accounting, and the raster's reconstruction.
//!
//! ```text
//! bytes ─ framing ─ Scan ─ sequencer (joiner, numbering, picture) ─ Event
//! ```
//!
//! The [`Assembler`] joins these stages. It has no clock and does no I/O: whatever else bears on it
//! comes as a [`Cue`], so a recording and its cues give the events of the live run again.

mod assembler;
mod channels;
mod coding;
mod counters;
mod diagnosis;
mod event;
mod framing;
mod gatherer;
mod joiner;
mod locate;
mod numbering;
mod picture;
mod scan;
mod sequencer;
pub mod serial;
mod settings;
mod sieve;
#[cfg(test)]
mod tests;
mod watch;

pub use assembler::{Assembler, Cue, ScanProgress, State};
pub use counters::Counters;
pub use diagnosis::{Unreadable, check_format, diagnose};
pub use event::{Event, Notice};
pub use framing::LoggerInfo;
pub use gatherer::{Gatherer, Scans};
pub use settings::Settings;
pub use sieve::{Sieve, Sifted};
pub use watch::{Activity, Watch};
