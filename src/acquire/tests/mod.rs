//! The assembler, tested from bytes to events.

mod bare;
mod channels;
mod faults;
mod gate;
mod layers;
mod lines;
mod machine;
#[cfg(unix)]
mod port;
mod properties;
pub(super) mod rig;
mod signal;
mod watch;
mod writing;
